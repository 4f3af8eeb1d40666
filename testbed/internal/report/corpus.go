package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

const (
	// minCorpus is how many cases of the corpus make a distribution. Fewer are shown one by one.
	minCorpus = 20
	// worstShown is how many of the worst cases are listed for throughput, and
	// fewWorstShown for each other score.
	worstShown, fewWorstShown = 12, 4
)

// splitCorpus takes out the comparisons that are summed up as a corpus, and returns their runs.
func splitCorpus(all []*comparison) (others []*comparison, runs []*measure.Result) {
	others = slices.DeleteFunc(slices.Clone(all), func(c *comparison) bool { return c.scenario.InCorpus() })
	if len(all)-len(others) < minCorpus {
		return all, nil
	}
	for _, c := range all {
		if c.scenario.InCorpus() {
			for _, col := range c.columns {
				runs = append(runs, col.valid...)
			}
		}
	}
	return others, runs
}

// A scoreboard is one algorithm's outcomes on the corpus.
type scoreboard struct {
	label    string
	outcomes map[*corpus.Score]corpus.Outcomes
}

func newScoreboard(label string, runs []*measure.Result, algorithm string) scoreboard {
	b := scoreboard{label, map[*corpus.Score]corpus.Outcomes{}}
	for _, score := range corpus.Scores {
		b.outcomes[score] = score.Of(runs, algorithm)
	}
	return b
}

// scoreboards keeps simulated runs apart from a kernel's.
func scoreboards(all []*measure.Result) (boards []scoreboard) {
	for _, simulated := range []bool{false, true} {
		runs := slices.DeleteFunc(slices.Clone(all), func(r *measure.Result) bool { return r.Simulated != simulated })
		for _, label := range corpus.Subjects(runs) {
			boards = append(boards, newScoreboard(runs[0].Marked(label), runs, label))
		}
	}
	return boards
}

// verdict counts the failures by throughput, completion and harm.
func (b scoreboard) verdict() (notes []string) {
	if all := b.outcomes[corpus.Throughput]; len(all) > 0 {
		notes = append(notes, fmt.Sprintf(
			"%s gets less than %g%% of what the path could carry in %d of %d runs without rivals, less than half in %d, and less than a tenth in %d.",
			b.label, 100*corpus.Collapse, all.Below(corpus.Collapse), len(all), all.Below(0.5), all.Below(0.1)))
	}
	if all := b.outcomes[corpus.Completion]; len(all) > 0 {
		notes = append(notes, fmt.Sprintf("%s takes at least %g × CUBIC's time in %d of %d runs of applications, and twice in %d.",
			b.label, corpus.Slow, len(all)-all.Below(corpus.Slow), len(all), len(all)-all.Below(2)))
	}
	if all := b.outcomes[corpus.Harm]; len(all) > 0 {
		notes = append(notes, fmt.Sprintf("%s costs its rivals at least %g%% in %d of %d runs, and half in %d.",
			b.label, 100*corpus.Harmful, len(all)-all.Below(corpus.Harmful), len(all), len(all)-all.Below(0.5)))
	}
	return notes
}

var distributionHeader = []string{"Runs", "Median", "Worst 5%", "Worst 1%", "Worst"}

func distribution(score *corpus.Score, all corpus.Outcomes) []string {
	row := []string{fmt.Sprint(len(all))}
	for _, share := range []float64{0.5, 0.05, 0.01, 0} {
		row = append(row, score.Unit.Format(all.Worst(share)))
	}
	return row
}

// overall has a row for each score.
func (b scoreboard) overall() Table {
	t := Table{Title: b.label + " on all paths", Header: slices.Concat([]string{"Score"}, distributionHeader, []string{"Meaning"})}
	for _, score := range corpus.Scores {
		if all := b.outcomes[score]; len(all) > 0 {
			t.Rows = append(t.Rows, slices.Concat([]string{score.Name}, distribution(score, all), []string{score.Help}))
		}
	}
	return t
}

// byPath has a row for each score on each kind of path.
func (b scoreboard) byPath() Table {
	t := Table{Title: b.label + " by kind of path", Header: slices.Concat([]string{"Score", "Path"}, distributionHeader, []string{fmt.Sprintf("Below %g%%", 100*corpus.Collapse)})}
	for _, score := range corpus.Scores {
		name := score.Name
		for _, kind := range corpus.Kinds {
			all, below := b.outcomes[score].On(kind.Name), ""
			if score == corpus.Throughput {
				below = fmt.Sprint(all.Below(corpus.Collapse))
			}
			if len(all) > 0 {
				t.Rows, name = append(t.Rows, slices.Concat([]string{name, kind.Name}, distribution(score, all), []string{below})), ""
			}
		}
	}
	return t
}

// worst lists the worst cases by each score. A low share is none of them: it is what giving way means.
func (b scoreboard) worst() Table {
	t := Table{Title: "The worst cases of " + b.label, Header: []string{"Score", "Value", "Case", "On the kernel"}}
	for _, score := range corpus.Scores {
		all, name, shown := b.outcomes[score], score.Name, fewWorstShown
		switch score {
		case corpus.Share:
			continue
		case corpus.Throughput:
			shown = worstShown
		}
		for _, o := range all[:min(shown, len(all))] {
			t.addRowOf(o.Result, name, score.Unit.Format(o.Value), caseName(o.Result), corpus.Rerun(o.Result))
			name = ""
		}
	}
	return t
}

// cases has a row for each run, in the order of the corpus.
func (b scoreboard) cases() Table {
	t := Table{Title: b.label, Header: []string{"Name"}}
	rows := map[*measure.Result][]string{}
	for i, score := range corpus.Scores {
		t.Header = append(t.Header, score.Name)
		for _, o := range b.outcomes[score] {
			if rows[o.Result] == nil {
				rows[o.Result] = make([]string, len(corpus.Scores))
			}
			rows[o.Result][i] = score.Unit.Format(o.Value)
		}
	}
	t.Header = append(t.Header, "Case")
	for _, r := range slices.SortedFunc(maps.Keys(rows), func(a, b *measure.Result) int {
		return cmp.Or(cmp.Compare(a.Scenario.Order, b.Scenario.Order), cmp.Compare(a.Seed, b.Seed))
	}) {
		t.addRowOf(r, slices.Concat([]string{fmt.Sprint(corpus.Name, ":", r.Scenario.Drawn.Number)}, rows[r], []string{caseName(r)})...)
	}
	return t
}

func caseName(r *measure.Result) string { return r.Scenario.Drawn.Path + " " + r.Scenario.Case }

// corpusTables sums up each algorithm, and holds each after the first against the first.
func corpusTables(boards []scoreboard) (tables []Table) {
	for _, b := range boards {
		tables = append(tables, b.byPath(), b.worst(), b.overall())
	}
	return append(tables, changesFromFirst(boards)...)
}

func changesFromFirst(boards []scoreboard) (tables []Table) {
	for _, b := range boards[min(1, len(boards)):] {
		tables = append(tables, changeTables(boards[0], b)...)
	}
	return tables
}
