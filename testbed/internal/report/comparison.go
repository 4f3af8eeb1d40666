// Package report turns results into tables, time series and pages.
package report

import (
	"cmp"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A comparison is the runs of one case of a scenario, by algorithm.
type comparison struct {
	scenario *scenario.Scenario
	job      *measure.Job // of any of the runs
	columns  []*column
}

// A column is the runs of one algorithm.
type column struct {
	label     string
	algorithm scenario.Algorithm
	valid     []*measure.Result
	invalid   []*measure.Result
}

// compare groups results. Only runs of the same experiment come to stand side by side.
func compare(results []*measure.Result) []*comparison {
	var comparisons []*comparison
	byExperiment := map[string]*comparison{}
	for _, r := range results {
		key := r.ExperimentKey()
		if byExperiment[key] == nil {
			byExperiment[key] = &comparison{scenario: &r.Scenario, job: &r.Job}
			comparisons = append(comparisons, byExperiment[key])
		}
		byExperiment[key].add(r)
	}
	slices.SortStableFunc(comparisons, func(a, b *comparison) int { return cmp.Compare(a.scenario.Order, b.scenario.Order) })
	for _, c := range comparisons {
		slices.SortStableFunc(c.columns, func(a, b *column) int { return cmp.Compare(c.rank(a), c.rank(b)) })
	}
	return comparisons
}

func (c *comparison) add(r *measure.Result) {
	col := c.column(r.Label())
	if col == nil {
		col = &column{label: r.Label(), algorithm: r.Algorithm}
		c.columns = append(c.columns, col)
	}
	if r.Valid {
		col.valid = append(col.valid, r)
	} else {
		col.invalid = append(col.invalid, r)
	}
}

// rank orders columns as the scenario lists them, and others after those.
func (c *comparison) rank(col *column) uint {
	return uint(slices.IndexFunc(c.scenario.Compare, func(a scenario.Algorithm) bool { return a.String() == col.label }))
}

func (c *comparison) column(label string) *column {
	if i := slices.IndexFunc(c.columns, func(col *column) bool { return col.label == label }); i >= 0 {
		return c.columns[i]
	}
	return nil
}

func (c *comparison) labels() (labels []string) {
	for _, col := range c.columns {
		labels = append(labels, col.label)
	}
	return labels
}

func (c *comparison) title() string {
	if c.job.Guest != "" {
		return c.scenario.Title() + " (guest)"
	}
	return c.job.Marked(c.scenario.Title())
}

// A sample is the values of one figure in each valid run of a column.
type sample []float64

func (s sample) mean() (mean float64) {
	for _, v := range s {
		mean += v / float64(len(s))
	}
	return mean
}

// text writes the mean, and half the range.
func (s sample) text(f scenario.Figure) string {
	unit := figure.MetricOf(f).Unit
	switch len(s) {
	case 0:
		return "–"
	case 1:
		return unit.Format(s[0])
	}
	return unit.Format(s.mean(), (slices.Max(s)-slices.Min(s))/2)
}

func (c *comparison) sample(f scenario.Figure, col *column) (s sample) {
	if col == nil {
		return nil
	}
	baselines := c.column(figure.MetricOf(f).Baseline().Name)
	for _, r := range col.valid {
		if value, ok := figure.Value(f, r, baselines.withSeed(r.Seed)); ok {
			s = append(s, value)
		}
	}
	return s
}

func (col *column) withSeed(seed uint64) *measure.Result {
	if col != nil {
		if i := slices.IndexFunc(col.valid, func(r *measure.Result) bool { return r.Seed == seed }); i >= 0 {
			return col.valid[i]
		}
	}
	return nil
}

// A verdict says how a column did against a target.
type verdict int

const (
	notJudged verdict = iota
	met
	missed
	unmeasured
)

// judge holds the mean of a column against the figure's target. Where this
// project's algorithms take part, the others are only there for comparison.
func (c *comparison) judge(f scenario.Figure, col *column) verdict {
	bundled := func(col *column) bool { return col.algorithm.Bundled() }
	if f.Relation == "" || col.label == f.Baseline.String() || !bundled(col) && slices.ContainsFunc(c.columns, bundled) {
		return notJudged
	}
	values, baseline := c.sample(f, col), c.sample(f, c.column(f.Baseline.String()))
	switch {
	case c.job.Simulated && !f.Baseline.IsZero() && c.column(f.Baseline.String()) == nil:
		return notJudged // the simulator has no model of that algorithm
	case len(values) == 0 || !f.Baseline.IsZero() && len(baseline) == 0:
		return unmeasured
	case figure.Meets(f, values.mean(), baseline.mean()):
		return met
	}
	return missed
}

// cell writes the mean of a figure, half its range, and the verdict.
func (c *comparison) cell(f scenario.Figure, col *column) string {
	if len(col.valid) == 0 {
		return "invalid"
	}
	return c.sample(f, col).text(f) + map[verdict]string{met: " ✓", missed: " ✗"}[c.judge(f, col)]
}
