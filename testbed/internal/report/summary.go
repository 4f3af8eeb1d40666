package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Table is a header and rows of plain text.
type Table struct {
	// Title, if set, stands above the table.
	Title  string
	Header []string
	Rows   [][]string
	// runs, if set, has the run that each row is about.
	runs []*measure.Result
	// bold marks cells in Markdown.
	bold map[cellAt]bool
}

type cellAt struct{ row, column int }

func (t *Table) addRowOf(r *measure.Result, row ...string) {
	t.Rows, t.runs = append(t.Rows, row), append(t.runs, r)
}

// A Summary is the figures of a set of results.
type Summary struct {
	Tables []Table
	Notes  []string
}

// Summarize sets out the figures of the valid results. A compact summary has a
// row for each case, and otherwise there is one for each figure.
func Summarize(results []*measure.Result, compact bool) Summary {
	comparisons, runs := splitCorpus(compare(results))
	boards := scoreboards(runs)
	return Summary{
		Tables: append(figureTables(comparisons, compact), corpusTables(boards)...),
		Notes:  append(verdicts(comparisons, boards), method(results)...),
	}
}

func verdicts(comparisons []*comparison, boards []scoreboard) []string {
	notes := scores(comparisons)
	for _, b := range boards {
		notes = append(notes, b.verdict()...)
	}
	return notes
}

func figureTables(comparisons []*comparison, compact bool) (tables []Table) {
	for rest := comparisons; len(rest) > 0; {
		n := 1
		for n < len(rest) && shareTable(rest[0], rest[n]) {
			n++
		}
		switch part := rest[:n]; {
		case part[0].scenario.Sampled:
			tables = append(tables, caseTable(part), extremesTable(part))
		case compact:
			tables = append(tables, caseTable(part))
		default:
			tables = append(tables, figureTable(part))
		}
		rest = rest[n:]
	}
	return tables
}

func shareTable(a, b *comparison) bool {
	if (a.scenario.Sampled || b.scenario.Sampled) && a.scenario.Name != b.scenario.Name {
		return false
	}
	return slices.Equal(a.labels(), b.labels())
}

func figureTable(comparisons []*comparison) Table {
	t := Table{Header: slices.Concat([]string{"Scenario", "Figure"}, comparisons[0].labels(), []string{"Target"})}
	for _, c := range comparisons {
		title := c.title()
		for _, f := range c.scenario.Figures {
			row := []string{title, f.Name()}
			for _, col := range c.columns {
				row = append(row, c.cell(f, col))
			}
			t.Rows, title = append(t.Rows, append(row, f.Target())), ""
		}
	}
	return t.withoutEmptyLastColumn()
}

func caseTable(comparisons []*comparison) Table {
	t := Table{Header: slices.Concat([]string{"Scenario"}, comparisons[0].labels(), []string{"Figures"})}
	previous := ""
	for _, c := range comparisons {
		join := func(text func(scenario.Figure) string) string {
			var parts []string
			for _, f := range c.scenario.Figures {
				parts = append(parts, text(f))
			}
			return strings.Join(parts, " / ")
		}
		row := []string{c.title()}
		for _, col := range c.columns {
			row = append(row, join(func(f scenario.Figure) string { return c.cell(f, col) }))
		}
		legend := join(func(f scenario.Figure) string { return strings.TrimSpace(f.Name() + " " + f.Target()) })
		if legend == previous {
			legend = "as above"
		} else {
			previous = legend
		}
		t.Rows = append(t.Rows, append(row, legend))
	}
	return t
}

// extremesTable sets the worst of a sweep's cases beside their median.
func extremesTable(comparisons []*comparison) Table {
	first := comparisons[0]
	title := first.job.Marked(fmt.Sprintf("%s, %d cases", first.scenario.Name, len(comparisons)))
	t := Table{Header: []string{title, "Algorithm", "Median", "Worst", "Worst case"}}
	type outcome struct {
		value float64
		name  string
	}
	for _, f := range first.scenario.Figures {
		metric, name := figure.MetricOf(f), f.Name()
		for _, label := range first.labels() {
			var outcomes []outcome
			for _, c := range comparisons {
				if values := c.sample(f, c.column(label)); len(values) > 0 {
					outcomes = append(outcomes, outcome{values.mean(), c.scenario.Case})
				}
			}
			n := len(outcomes)
			if n == 0 {
				continue
			}
			slices.SortFunc(outcomes, func(a, b outcome) int { return cmp.Compare(a.value, b.value) })
			median, worst := (outcomes[(n-1)/2].value+outcomes[n/2].value)/2, outcomes[n-1]
			if metric.HigherIsBetter {
				worst = outcomes[0]
			}
			t.Rows = append(t.Rows, []string{name, label, metric.Unit.Format(median), metric.Unit.Format(worst.value), worst.name})
			name = ""
		}
	}
	return t
}

func (t Table) withoutFirstColumn() Table {
	t.Header = t.Header[1:]
	for i := range t.Rows {
		t.Rows[i] = t.Rows[i][1:]
	}
	return t
}

func (t Table) withoutEmptyLastColumn() Table {
	last := len(t.Header) - 1
	if slices.ContainsFunc(t.Rows, func(row []string) bool { return row[last] != "" }) {
		return t
	}
	t.Header = t.Header[:last]
	for i := range t.Rows {
		t.Rows[i] = t.Rows[i][:last]
	}
	return t
}

// scores counts the targets that each algorithm met.
func scores(comparisons []*comparison) (notes []string) {
	var labels []string
	counts := map[string]map[verdict]int{}
	for _, c := range comparisons {
		for _, col := range c.columns {
			label := c.job.Marked(col.label)
			if counts[label] == nil {
				labels, counts[label] = append(labels, label), map[verdict]int{}
			}
			for _, f := range c.scenario.Figures {
				counts[label][c.judge(f, col)]++
			}
		}
	}
	for _, label := range labels {
		n := counts[label]
		note := fmt.Sprintf("%s meets %d of %d targets", label, n[met], n[met]+n[missed]+n[unmeasured])
		if n[unmeasured] > 0 {
			notes = append(notes, fmt.Sprintf("%s; %d could not be measured.", note, n[unmeasured]))
		} else if n[met]+n[missed] > 0 {
			notes = append(notes, note+".")
		}
	}
	return notes
}

// method says what the tables rest on, and what they leave out.
func method(results []*measure.Result) (notes []string) {
	var kernels []string
	var lateness, stall float64
	seeds, valid, simulated := map[uint64]bool{}, 0, 0
	for _, r := range results {
		if !r.Valid {
			notes = append(notes, fmt.Sprintf("Left out: %s, %s, seed %d: %s.", r.Scenario.Title(), r.Label(), r.Seed, r.InvalidReason))
			continue
		}
		if seeds[r.Seed] = true; r.Simulated {
			simulated++
			continue
		}
		valid++
		lateness, stall = max(lateness, r.Emulator.LatenessMS.P99), max(stall, r.Emulator.LongestStallMS)
		if !slices.Contains(kernels, r.Kernel) {
			kernels = append(kernels, r.Kernel)
		}
	}
	if len(seeds) > 1 {
		notes = append(notes, fmt.Sprintf("Cells are the mean ± half the range of up to %d runs.", len(seeds)))
	}
	if simulated > 0 {
		notes = append(notes, fmt.Sprintf("Simulated runs: %d. Their figures come from a model of TCP, not from a kernel.", simulated))
	}
	if valid > 0 {
		notes = append(notes, fmt.Sprintf("Valid runs: %d, on Linux %s. The emulator's lateness was at most %.2f ms at p99, and %.0f ms at worst.",
			valid, strings.Join(kernels, " and "), lateness, stall))
	}
	return notes
}
