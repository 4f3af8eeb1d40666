package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func captioned(t Table, caption ...string) string {
	return Summary{Tables: []Table{t}, Notes: []string{strings.Join(caption, " ")}}.Markdown()
}

// cells has a cell for each algorithm of the exhibit. text is called for those with a valid run of the case.
func (e Exhibit) cells(c exhibited, text func(*column) string) (cells []string) {
	for _, a := range e.algorithms() {
		switch col := c.column(labelOf(a)); {
		case !c.shows(a):
			cells = append(cells, "")
		case col == nil:
			cells = append(cells, "not run")
		case len(col.valid) == 0:
			cells = append(cells, "invalid")
		default:
			cells = append(cells, text(col))
		}
	}
	return cells
}

// Full has a row for each figure of each case, with its targets. Misses are bold.
func (e Exhibit) Full() string {
	t := Table{Header: slices.Concat([]string{"Case", "Figure"}, e.properNames(), []string{"Target"}), bold: map[cellAt]bool{}}
	for _, c := range e.cases {
		label := e.rowLabel(c)
		for n, f := range c.scenario.Figures {
			if n > 0 && c.scenario.Figures[n-1].Name() == f.Name() {
				t.Rows[len(t.Rows)-1][len(t.Header)-1] += ", " + f.Target()
			} else {
				cells := e.cells(c, func(col *column) string { return c.sample(f, col).text(f) })
				t.Rows, label = append(t.Rows, slices.Concat([]string{label, f.Name()}, cells, []string{f.Target()})), ""
			}
			for i, a := range e.algorithms() {
				if col := c.column(labelOf(a)); col != nil && c.shows(a) && c.judge(f, col) == missed {
					t.bold[cellAt{len(t.Rows) - 1, 2 + i}] = true
				}
			}
		}
	}
	caption := []string{e.caption("the mean ± half the range")}
	if len(t.bold) > 0 {
		caption = append(caption, "Bold misses its target.")
	}
	return captioned(t.withoutEmptyLastColumn(), caption...)
}

// Compact has a row for each case, with the means of its figures side by side.
func (e Exhibit) Compact() string {
	join := func(c exhibited, text func(scenario.Figure) string) string {
		var parts []string
		for _, f := range c.scenario.Figures {
			parts = append(parts, text(f))
		}
		return strings.Join(parts, ", ")
	}
	legend := func(c exhibited) string { return join(c, scenario.Figure.Name) }
	legends := e.distinct(legend)
	t := Table{Header: slices.Concat([]string{"Case"}, e.properNames(), []string{"Figures"})}
	for _, c := range e.cases {
		row := append([]string{e.rowLabel(c)}, e.cells(c, func(col *column) string {
			return join(c, func(f scenario.Figure) string {
				if values := c.sample(f, col); len(values) > 0 {
					return figure.MetricOf(f).Unit.Format(values.mean())
				}
				return "–"
			})
		})...)
		if row = append(row, ""); len(legends) > 1 {
			row[len(row)-1] = legend(c)
		}
		t.Rows = append(t.Rows, row)
	}
	caption := []string{e.caption("the mean")}
	if len(legends) == 1 {
		caption = append([]string{"Cells: " + legends[0] + "."}, caption...)
	}
	return captioned(t.withoutEmptyLastColumn(), caption...)
}

// parts splits the exhibit by a name of each case, in the order in which the names first come.
func (e Exhibit) parts(name func(exhibited) string) (parts []Exhibit) {
	for _, n := range e.distinct(name) {
		parts = append(parts, Exhibit{slices.DeleteFunc(slices.Clone(e.cases), func(c exhibited) bool { return name(c) != n })})
	}
	return parts
}

func (c exhibited) folder() string {
	folder, _, _ := strings.Cut(c.scenario.Name, "/")
	return folder
}

// Targets counts the targets that were met in each folder, and names the scenarios that missed one.
func (e Exhibit) Targets() string {
	t := Table{Header: []string{"Scenarios", "Runs", "Cases", "Targets met", "Not measured", "Missed in"}}
	for _, part := range e.parts(func(c exhibited) string { return fmt.Sprint(c.folder(), c.job.Simulated) }) {
		counts := map[verdict]int{}
		var misses []string
		for _, c := range part.cases {
			verdicts := c.verdicts()
			for _, v := range verdicts {
				counts[v]++
			}
			if slices.Contains(verdicts, missed) {
				misses = append(misses, strings.TrimPrefix(c.scenario.Name, c.folder()+"/"))
			}
		}
		t.Rows = append(t.Rows, []string{
			part.cases[0].folder(), strings.Join(part.engines(), ", "), fmt.Sprint(len(part.cases)),
			fmt.Sprintf("%d of %d", counts[met], counts[met]+counts[missed]+counts[unmeasured]),
			fmt.Sprint(counts[unmeasured]), strings.Join(slices.Compact(misses), ", "),
		})
	}
	runs, _ := e.runs()
	return captioned(t.withoutEmptyLastColumn(), "Each case is judged on "+runs+".")
}

// verdicts holds those of this project's algorithms that are shown against each target.
func (c exhibited) verdicts() (all []verdict) {
	for _, a := range c.Algorithms {
		col := c.column(labelOf(a))
		if col == nil {
			col = &column{label: labelOf(a), algorithm: a}
		}
		for _, f := range c.scenario.Figures {
			if a.Bundled() || a.IsZero() {
				all = append(all, c.judge(f, col))
			}
		}
	}
	return all
}

// board scores an algorithm's runs of the corpus.
func (e Exhibit) board(a scenario.Algorithm) scoreboard {
	var runs []*measure.Result
	for _, c := range e.cases {
		runs = append(runs, c.Runs...)
	}
	return newScoreboard(properName(a), runs, labelOf(a))
}

func (e Exhibit) corpusCaption() string {
	ran := slices.DeleteFunc(slices.Clone(e.cases), func(c exhibited) bool { return len(c.Runs) == 0 })
	return fmt.Sprintf("%d cases of the corpus. %s", len(ran), e.caption("each"))
}

var scoresHeader = []string{
	"Runs without rivals", "Throughput: median", "worst 5%", "worst 1%", "worst", fmt.Sprintf("below %g%%", 100*corpus.Collapse),
	"Queue: median", "worst 5%", "Fairness: worst 5%", "Completion: worst 5%", "Harm: worst 5%",
}

// scoresRow sums up the outcomes under scoresHeader.
func scoresRow(name string, outcomes func(*corpus.Score) corpus.Outcomes) []string {
	worst := func(score *corpus.Score, share float64) string {
		if all := outcomes(score); len(all) > 0 {
			return score.Unit.Format(all.Worst(share))
		}
		return "–"
	}
	throughput := outcomes(corpus.Throughput)
	return []string{
		name, fmt.Sprint(len(throughput)), worst(corpus.Throughput, 0.5), worst(corpus.Throughput, 0.05), worst(corpus.Throughput, 0.01),
		worst(corpus.Throughput, 0), fmt.Sprint(throughput.Below(corpus.Collapse)), worst(corpus.Queue, 0.5), worst(corpus.Queue, 0.05),
		worst(corpus.Fairness, 0.05), worst(corpus.Completion, 0.05), worst(corpus.Harm, 0.05),
	}
}

func (b scoreboard) all(score *corpus.Score) corpus.Outcomes { return b.outcomes[score] }

// Paths has the first algorithm's scores on the corpus, with a row for each kind of path.
func (e Exhibit) Paths() string {
	b := e.board(e.algorithms()[0])
	t := Table{Header: append([]string{"Path"}, scoresHeader...)}
	for _, kind := range corpus.Kinds {
		if slices.ContainsFunc(e.cases, func(c exhibited) bool { return c.scenario.Drawn.Path == kind.Name }) {
			t.Rows = append(t.Rows, scoresRow(kind.Name, func(score *corpus.Score) corpus.Outcomes { return b.all(score).On(kind.Name) }))
		}
	}
	t.Rows = append(t.Rows, scoresRow("all", b.all))
	return captioned(t, b.label, "on", e.corpusCaption())
}

// Settings has the scores on the corpus, with a row for each algorithm.
func (e Exhibit) Settings() string {
	t := Table{Header: append([]string{"Algorithm"}, scoresHeader...)}
	for _, a := range e.algorithms() {
		b := e.board(a)
		t.Rows = append(t.Rows, scoresRow(b.label, b.all))
	}
	return captioned(t, e.corpusCaption())
}

// Agreement holds each run on a kernel against the simulated run of the same case and seed, by folder.
func (e Exhibit) Agreement() string {
	t := Table{Header: append([]string{"Scenarios"}, agreementHeader...)}
	for _, folder := range e.parts(exhibited.folder) {
		var pairs []Pair
		for _, both := range folder.parts(func(c exhibited) string { return c.scenario.Title() }) {
			kernel, simulated := both.cases[0], both.cases[len(both.cases)-1]
			for _, a := range kernel.Algorithms {
				for _, r := range kernel.valid(a) {
					if twin := simulated.column(r.Label()).withSeed(r.Seed); twin != nil && twin.Simulated && !r.Simulated {
						pairs = append(pairs, Pair{r, twin})
					}
				}
			}
		}
		if len(pairs) > 0 {
			t.Rows = append(t.Rows, agreementRow(folder.cases[0].folder(), pairs))
		}
	}
	return captioned(t, "Emulated against simulated runs of", strings.Join(e.properNames(), ", ")+".", agreementRule)
}
