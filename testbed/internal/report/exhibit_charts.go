package report

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Picture is an SVG image, with what stands for it in a text and what stands under it.
type Picture struct{ SVG, Alt, Caption string }

// A sheet is charts in rows, drawn by the template of the same name.
type sheet struct {
	Width, Height float64
	Panels        []panel
}

type panel struct {
	X, Y  float64
	Chart *chart
}

// picture sets charts in rows that are two charts wide.
func picture(charts []*chart, caption string) (Picture, error) {
	if len(charts) == 0 {
		return Picture{}, errors.New("the runs hold nothing to draw")
	}
	var s sheet
	var titles []string
	var x, y float64
	for _, c := range charts {
		if x+c.Width > 2*chartWidth {
			x, y = 0, s.Height
		}
		s.Panels, titles = append(s.Panels, panel{x, y, c}), append(titles, c.Title)
		x += c.Width
		s.Width, s.Height = max(s.Width, x), max(s.Height, y+c.Height)
	}
	var svg strings.Builder
	err := templates.ExecuteTemplate(&svg, "sheet", s)
	return Picture{svg.String(), strings.NewReplacer("[", `\[`, "]", `\]`).Replace(escaped(strings.Join(titles, "; "))), escaped(caption)}, err
}

// overTime draws the first valid run of each algorithm of the only case.
func (e Exhibit) overTime(draw func([]*measure.Result) []*chart) (Picture, error) {
	c := e.cases[0]
	if len(e.cases) > 1 || len(c.scenario.Links) == 0 {
		return Picture{}, fmt.Errorf("a chart over time shows one case with a link, and there are %d cases", len(e.cases))
	}
	var runs []*measure.Result
	for _, a := range c.Algorithms {
		valid := c.valid(a)
		runs = append(runs, valid[:min(len(valid), 1)]...)
	}
	return picture(draw(runs), fmt.Sprintf("%s. One run each, %s.", c.Label, engineOf(c.job)))
}

func runName(r *measure.Result) string { return r.Marked(properName(r.Algorithm)) }

// Queue draws the queue delay over time.
func (e Exhibit) Queue() (Picture, error) {
	return e.overTime(func(runs []*measure.Result) []*chart {
		colors := map[string]string{}
		for i, a := range e.algorithms() {
			colors[labelOf(a)] = color(i)
		}
		return []*chart{queueChart(2*chartWidth, runs, colors, runName)}
	})
}

// Goodput draws the goodput of the flows over time, in a chart for each algorithm.
func (e Exhibit) Goodput() (Picture, error) {
	return e.overTime(func(runs []*measure.Result) []*chart { return goodputCharts(runs, runName) })
}

// States draws the states of the flows over time.
func (e Exhibit) States() (Picture, error) {
	return e.overTime(func(runs []*measure.Result) []*chart { return stateCharts(2*chartWidth, runs, runName) })
}

// Curves draws each figure of the first case across all cases, with a line for each algorithm.
func (e Exhibit) Curves() (Picture, error) {
	if len(e.cases) < 2 {
		return Picture{}, errors.New("a curve needs two cases or more")
	}
	var charts []*chart
	for _, f := range e.cases[0].scenario.Figures {
		unit := figure.MetricOf(f).Unit
		var curves []curve
		for i, a := range e.algorithms() {
			line := curve{name: properName(a), color: color(i)}
			for x, c := range e.cases {
				has := slices.ContainsFunc(c.scenario.Figures, func(g scenario.Figure) bool { return g.Name() == f.Name() })
				if values := c.sample(f, c.column(labelOf(a))); has && len(values) > 0 {
					line.points = append(line.points, point{float64(x), unit.Shown(values.mean())})
				}
			}
			if len(line.points) > 0 {
				curves = append(curves, line)
			}
		}
		title := strings.TrimSuffix(f.Name()+", "+strings.TrimSpace(unit.Symbol), ", ")
		charts = append(charts, e.categoryChart(e.cases[0].job.Marked(title), curves))
	}
	return picture(charts, e.caption("the mean"))
}

// categoryChart draws curves whose x is the index of a case.
func (e Exhibit) categoryChart(title string, curves []curve) *chart {
	const margin = 0.4 // beside the first and the last case, for their labels
	_, highest := extent(curves)
	c := newChart(chartWidth, title, "", float64(len(e.cases)-1)+2*margin, highest)
	c.XTicks = nil
	for i, shown := range e.cases {
		c.XTicks = append(c.XTicks, tick{c.x(float64(i) + margin), shown.Label})
	}
	for _, line := range curves {
		for i, p := range line.points {
			line.points[i].x += margin
			c.Dots = append(c.Dots, shape{Color: line.color, X: c.x(p.x + margin), Y: c.y(p.y), W: 3, Tip: fmt.Sprintf("%s: %.3g", line.name, p.y)})
		}
		c.addLegend(line.name, line.color)
		c.addLine(line.color, line.name, line.points)
	}
	return c
}
