package report

import (
	"fmt"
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

func scoreboards(runs []*measure.Result) (boards []scoreboard) {
	for _, label := range corpus.Subjects(runs) {
		b := scoreboard{label, map[*corpus.Score]corpus.Outcomes{}}
		for _, score := range corpus.Scores {
			b.outcomes[score] = score.Of(runs, label)
		}
		boards = append(boards, b)
	}
	return boards
}

func (b scoreboard) verdict() string {
	all := b.outcomes[corpus.Throughput]
	return fmt.Sprintf("%s gets less than %g%% of what the path could carry in %d of %d runs without rivals, less than half in %d, and less than a tenth in %d.",
		b.label, 100*corpus.Collapse, all.Below(corpus.Collapse), len(all), all.Below(0.5), all.Below(0.1))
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
	t := Table{Header: slices.Concat([]string{b.label + ", all paths"}, distributionHeader, []string{"Meaning"})}
	for _, score := range corpus.Scores {
		if all := b.outcomes[score]; len(all) > 0 {
			t.Rows = append(t.Rows, slices.Concat([]string{score.Name}, distribution(score, all), []string{score.Help}))
		}
	}
	return t
}

// byPath has a row for each score on each kind of path.
func (b scoreboard) byPath() Table {
	t := Table{Header: slices.Concat([]string{b.label, "Path"}, distributionHeader, []string{fmt.Sprintf("Below %g%%", 100*corpus.Collapse)})}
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
	t := Table{Header: []string{b.label + ", worst cases", "Value", "Case", "On the kernel"}}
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

func caseName(r *measure.Result) string { return r.Scenario.Drawn.Path + " " + r.Scenario.Case }

// corpusTables sums up each algorithm, and holds each after the first against the first.
func corpusTables(boards []scoreboard) (tables []Table) {
	for _, b := range boards {
		tables = append(tables, b.byPath(), b.worst(), b.overall())
	}
	for _, b := range boards[min(1, len(boards)):] {
		tables = append(tables, changeTables(boards[0], b)...)
	}
	return tables
}
