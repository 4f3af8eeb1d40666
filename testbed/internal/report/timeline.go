package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// maxPoints and maxChartFlows keep a page of hundreds of runs quick to open.
const (
	maxPoints     = 300
	maxChartFlows = 16
)

// timeline returns the rows of charts of one case, by the first valid run of each algorithm.
func timeline(c *comparison, colors map[string]string) (rows [][]*chart) {
	runs := c.firstRuns()
	if len(c.scenario.Links) > 0 && len(runs) > 0 {
		rows = append(rows, []*chart{queueChart(chartWidth, runs, colors, markedLabel), utilizationChart(runs, colors), distributionChart(runs, colors)})
	}
	return append(rows, slices.Concat(goodputCharts(runs, (*measure.Result).Label), stateCharts(chartWidth, runs, (*measure.Result).Label)))
}

// overTime evaluates value for each stretch of a run. A stretch is at least as long as shortest.
func overTime(r *measure.Result, shortest time.Duration, value func(from, to time.Duration) float64) (points []point) {
	duration := r.Length()
	step := max((duration / maxPoints).Truncate(measure.Step), shortest)
	for t := time.Duration(0); t+step <= duration; t += step {
		points = append(points, point{(t + step).Seconds(), value(t, t+step)})
	}
	return points
}

func firstLink(r *measure.Result, from, to time.Duration) measure.Load {
	return measure.Total(measure.Steps(r.Links[0].Forward.Series, from, to))
}

// A namer says what a chart calls a run.
type namer func(*measure.Result) string

func markedLabel(r *measure.Result) string { return r.Marked(r.Label()) }

func queueChart(width float64, runs []*measure.Result, colors map[string]string, nameOf namer) *chart {
	var curves []curve
	for _, r := range runs {
		name := fmt.Sprintf("%s: %.1f ms, link %.0f%% used", nameOf(r), r.QueueDelayMS.Mean, 100*r.Utilization)
		curves = append(curves, curve{name, colors[r.Label()], overTime(r, measure.Step, func(from, to time.Duration) float64 {
			return measure.Milliseconds(firstLink(r, from, to).MeanWait())
		})})
	}
	return lineChart(width, "Queue delay at the bottleneck, ms", "seconds", curves, 0)
}

func utilizationChart(runs []*measure.Result, colors map[string]string) *chart {
	var curves []curve
	for _, r := range runs {
		curves = append(curves, curve{r.Label(), colors[r.Label()], overTime(r, 5*measure.Step, func(from, to time.Duration) float64 {
			return 100 * firstLink(r, from, to).Utilization()
		})})
	}
	return lineChart(chartWidth, "Utilization, %", "seconds", curves, 100)
}

func distributionChart(runs []*measure.Result, colors map[string]string) *chart {
	var curves []curve
	for _, r := range runs {
		c := curve{name: r.Label(), color: colors[r.Label()]}
		for percent, ms := range r.QueueDelayMS.Percentiles {
			c.points = append(c.points, point{ms, float64(percent)})
		}
		curves = append(curves, c)
	}
	return lineChart(chartWidth, "Packets that waited at most this long, %", "queue delay, ms", curves, 100)
}

// goodputCharts returns a chart for each run, all on one scale. A bulk flow has
// its own line, and any other group has one in all.
func goodputCharts(runs []*measure.Result, nameOf namer) (charts []*chart) {
	var sets [][]curve
	for _, r := range runs {
		var curves []curve
		add := func(name, color string, bytes []int64) {
			curves = append(curves, curve{name, color, overTime(r, 5*measure.Step, func(from, to time.Duration) float64 {
				return measure.Mbit(measure.Steps(bytes, from, to))
			})})
		}
		flows := someFlows(r, maxChartFlows)
		for i, g := range r.Groups {
			for n, f := range flows {
				if f.Group == g.Name && len(r.Groups) == 1 && len(flows) <= len(palette) {
					add(fmt.Sprint("flow ", n+1), color(n), f.AckedBytes)
				} else if f.Group == g.Name {
					add(g.Name, color(i), f.AckedBytes)
				}
			}
			if !slices.ContainsFunc(r.Flows, func(f measure.Flow) bool { return f.Group == g.Name }) {
				add(g.Name, color(i), g.Bytes)
			}
		}
		sets = append(sets, curves)
	}
	_, highest := extent(slices.Concat(sets...))
	for i, r := range runs {
		charts = append(charts, lineChart(chartWidth, nameOf(r)+": goodput, Mbit/s", "seconds", sets[i], highest))
	}
	return charts
}

// stateCharts returns a chart for each run whose flows report states, with a band for each flow.
func stateCharts(width float64, runs []*measure.Result, nameOf namer) (charts []*chart) {
	for _, r := range runs {
		flows := slices.DeleteFunc(slices.Clone(someFlows(r, maxChartFlows)), func(f measure.Flow) bool { return len(f.States) == 0 })
		if len(flows) == 0 {
			continue
		}
		c := newChart(width, nameOf(r)+": the state of each flow", "seconds", r.Length().Seconds(), 0)
		colors := map[string]string{}
		band := plotHeight / float64(len(flows))
		for row, f := range flows {
			for i, change := range f.States {
				end := f.Stop
				if i+1 < len(f.States) {
					end = min(end, f.States[i+1].At)
				}
				if colors[change.State] == "" {
					colors[change.State] = cmp.Or(stateColors[change.State], otherStateColors[len(colors)%len(otherStateColors)])
					c.addLegend(change.State, colors[change.State])
				}
				if x := c.x(change.At.Seconds()); end > change.At {
					c.Bars = append(c.Bars, shape{
						Color: colors[change.State], X: x, W: tenths(c.x(end.Seconds()) - x),
						Y: tenths(c.Top + band*float64(row)), H: tenths(band * 0.85),
					})
				}
			}
		}
		charts = append(charts, c)
	}
	return charts
}
