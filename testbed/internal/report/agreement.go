package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A simulated run agrees with the kernel's if it is within both of these.
const (
	agreedUtilization = 0.03
	agreedQueueMS     = 2
)

var (
	agreementRule   = fmt.Sprintf("A pair agrees if it is within %g points of utilization and %d ms of mean queue.", 100*agreedUtilization, agreedQueueMS)
	agreementHeader = []string{"Pairs", "Agree", "Utilization off by: median, 9 in 10, worst", "Queue off by"}
)

// A Pair is one job on a kernel and in the simulator.
type Pair struct{ Kernel, Simulated *measure.Result }

// misses returns the simulator's distance from the kernel in utilization and in mean queue.
func (p Pair) misses() (utilization, queueMS float64) {
	return math.Abs(p.Simulated.Utilization - p.Kernel.Utilization), math.Abs(p.Simulated.QueueDelayMS.Mean - p.Kernel.QueueDelayMS.Mean)
}

func (p Pair) agrees() bool {
	utilization, queue := p.misses()
	return utilization <= agreedUtilization && queue <= agreedQueueMS
}

// both writes a metric of the two runs, or nothing if the scenario has no such figure.
func (p Pair) both(metric string) string {
	f := scenario.Figure{Metric: metric}
	if figure.Check(f, &p.Kernel.Scenario) != nil {
		return ""
	}
	format := func(r *measure.Result) string {
		if value, ok := figure.Value(f, r, nil); ok {
			return figure.MetricOf(f).Unit.Format(value)
		}
		return "–"
	}
	return format(p.Kernel) + " → " + format(p.Simulated)
}

// Agreement sets out how far the simulator is from the kernel, run by run and for each algorithm.
func Agreement(pairs []Pair) Summary {
	slices.SortStableFunc(pairs, func(a, b Pair) int { return cmp.Compare(a.Kernel.Scenario.Order, b.Kernel.Scenario.Order) })
	metrics := []string{"utilization", "queue_mean", "loss", "response"}
	runs := Table{Header: slices.Concat([]string{"Kernel → simulated", "Algorithm", "Seed", "Agrees"}, metrics)}
	var names []string
	var kernels []*measure.Result
	byName := map[string][]Pair{}
	for _, p := range pairs {
		row := []string{p.Kernel.Scenario.Title(), p.Kernel.Label(), fmt.Sprint(p.Kernel.Seed), map[bool]string{true: "✓", false: "✗"}[p.agrees()]}
		for _, metric := range metrics {
			row = append(row, p.both(metric))
		}
		name := cmp.Or(p.Kernel.Algorithm.Name, p.Kernel.Label())
		if byName[name] == nil {
			names = append(names, name)
		}
		runs.Rows, byName[name], kernels = append(runs.Rows, row), append(byName[name], p), append(kernels, p.Kernel)
	}
	totals := Table{Header: append([]string{"Algorithm"}, agreementHeader...)}
	for _, name := range names {
		totals.Rows = append(totals.Rows, agreementRow(name, byName[name]))
	}
	if len(names) > 1 {
		totals.Rows = append(totals.Rows, agreementRow("all", pairs))
	}
	return Summary{Tables: []Table{runs.withoutEmptyLastColumn(), totals}, Notes: append([]string{agreementRule}, method(kernels)...)}
}

func agreementRow(name string, pairs []Pair) []string {
	var points, queues []float64
	agreeing := 0
	for _, p := range pairs {
		utilization, queue := p.misses()
		points, queues = append(points, 100*utilization), append(queues, queue)
		if p.agrees() {
			agreeing++
		}
	}
	spread := func(values []float64, unit string) string {
		slices.Sort(values)
		rank := func(tenths int) float64 { return values[(tenths*len(values)+9)/10-1] }
		return fmt.Sprintf("%.1f, %.1f, %.1f %s", rank(5), rank(9), rank(10), unit)
	}
	return []string{name, fmt.Sprint(len(pairs)), fmt.Sprint(agreeing), spread(points, "points"), spread(queues, "ms")}
}
