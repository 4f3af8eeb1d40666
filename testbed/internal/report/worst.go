package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// A miss is a target that an algorithm did not meet.
type miss struct {
	run *measure.Result
	row []string
	// by is how far off the value is, as a factor.
	by float64
}

// missesTable lists the targets that were missed, the widest miss first.
func missesTable(comparisons []*comparison) Table {
	var misses []miss
	for _, c := range comparisons {
		for _, f := range c.scenario.Figures {
			for _, col := range c.columns {
				if c.judge(f, col) != missed {
					continue
				}
				limit := figure.Limit(f, c.sample(f, c.column(f.Baseline.String())).mean())
				target := f.Target()
				if !f.Baseline.IsZero() {
					target += " = " + figure.MetricOf(f).Unit.Format(limit)
				}
				row := []string{c.title(), col.label, f.Name(), c.cell(f, col), target}
				misses = append(misses, miss{col.valid[0], row, math.Abs(math.Log(c.sample(f, col).mean() / limit))})
			}
		}
	}
	slices.SortStableFunc(misses, func(a, b miss) int { return cmp.Compare(b.by, a.by) })
	t := Table{Title: "Missed targets, the widest miss first", Header: []string{"Scenario", "Algorithm", "Figure", "Value", "Target"}}
	for _, m := range misses {
		t.addRowOf(m.run, m.row...)
	}
	return t
}

// leastUsedTable stands in for missed targets where there are none.
func leastUsedTable(comparisons []*comparison) Table {
	var runs []*measure.Result
	for _, c := range comparisons {
		runs = append(runs, slices.DeleteFunc(c.firstRuns(), func(r *measure.Result) bool { return len(r.Links) == 0 })...)
	}
	slices.SortStableFunc(runs, func(a, b *measure.Result) int { return cmp.Compare(a.Utilization, b.Utilization) })
	t := Table{Title: "The least used links", Header: []string{"Scenario", "Algorithm", "Utilization", "Mean queue"}}
	for _, r := range runs[:min(worstShown, len(runs))] {
		t.addRowOf(r, r.Scenario.Title(), r.Label(), figure.Percent.Format(r.Utilization), figure.Milliseconds.Format(r.QueueDelayMS.Mean))
	}
	return t
}

// worstTables gives the cases to look at first.
func worstTables(comparisons []*comparison, boards []scoreboard) (tables []Table) {
	for _, b := range boards {
		tables = append(tables, b.worst())
	}
	if misses := missesTable(comparisons); len(misses.Rows) > 0 {
		return append(tables, misses)
	}
	if least := leastUsedTable(comparisons); len(least.Rows) > 0 {
		return append(tables, least)
	}
	return tables
}

// averages is the verdict on runs that have no targets.
func averages(comparisons []*comparison) (notes []string) {
	var labels []string
	used, queued := map[string]sample{}, map[string]sample{}
	for _, c := range comparisons {
		for _, col := range c.columns {
			for _, r := range col.valid {
				if len(r.Links) == 0 {
					continue
				}
				label := r.Marked(col.label)
				if used[label] == nil {
					labels = append(labels, label)
				}
				used[label], queued[label] = append(used[label], r.Utilization), append(queued[label], r.QueueDelayMS.Mean)
			}
		}
	}
	for _, label := range labels {
		notes = append(notes, fmt.Sprintf("%s uses %s of the link on average, with %s of queue.",
			label, figure.Percent.Format(used[label].mean()), figure.Milliseconds.Format(queued[label].mean())))
	}
	return notes
}
