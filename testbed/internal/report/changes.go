package report

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// Changes holds two sets of results of the corpus against each other, case by case.
// It pairs the algorithms that both have or, if there are none, the first of each.
func Changes(before, after []*measure.Result) (s Summary, err error) {
	earlier, later := scoreboards(before), scoreboards(after)
	if len(earlier) == 0 || len(later) == 0 {
		return s, errors.New("both sides need results of the corpus; \"synctcpbench run corpus --sim --out DIRECTORY\" makes them")
	}
	var pairs [][2]scoreboard
	for _, a := range earlier {
		if i := slices.IndexFunc(later, func(b scoreboard) bool { return a.label == b.label }); i >= 0 {
			pairs = append(pairs, [2]scoreboard{a, later[i]})
		}
	}
	if pairs == nil {
		pairs = append(pairs, [2]scoreboard{earlier[0], later[0]})
	}
	for _, pair := range pairs {
		pair[0].label, pair[1].label = pair[0].label+" before", pair[1].label+" after"
		s.Tables = append(s.Tables, changeTables(pair[0], pair[1])...)
	}
	if len(s.Tables) == 0 {
		return s, errors.New("the two sides have no case in common; run both with the same --seed, both with --sim or both without")
	}
	s.Notes = slices.Concat(prefixed("Before: ", method(before)), prefixed("After: ", method(after)))
	return s, nil
}

func prefixed(prefix string, notes []string) []string {
	for i := range notes {
		notes[i] = prefix + notes[i]
	}
	return notes
}

// A change is a score of one case, before and after.
type change struct {
	corpus.Outcome
	before float64
	// gain is above 1 for a change for the better that counts, and below -1 for one for the worse.
	gain float64
}

// changesOf pairs the outcomes that both sides have, the worst change first.
func changesOf(score *corpus.Score, before, after corpus.Outcomes) (changes []change) {
	values := map[corpus.RunID]float64{}
	for _, o := range before {
		values[corpus.IDOf(o.Result)] = o.Value
	}
	for _, o := range after {
		if value, ok := values[corpus.IDOf(o.Result)]; ok {
			noise := score.Slack + math.Min(value, o.Value)/20
			changes = append(changes, change{o, value, score.Gain(value, o.Value) / noise})
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.gain, b.gain) })
	return changes
}

func changeRow(score *corpus.Score, changes []change) []string {
	var before, after corpus.Outcomes
	better, worse := 0, 0
	for _, c := range changes {
		before, after = append(before, corpus.Outcome{Result: c.Result, Value: c.before}), append(after, c.Outcome)
		if c.gain > 1 {
			better++
		} else if c.gain < -1 {
			worse++
		}
	}
	score.Sort(before)
	score.Sort(after)
	row, old := distribution(score, after), distribution(score, before)
	for i := 1; i < len(row); i++ {
		row[i] = old[i] + " → " + row[i]
	}
	return append(row, fmt.Sprint(better), fmt.Sprint(worse))
}

// changeTables gives the cases that lost most, and then the change in each
// distribution. It gives nothing if the two have no case in common.
func changeTables(a, b scoreboard) []Table {
	title := a.label + " → " + b.label
	losses := Table{Title: title + ": the largest losses", Header: []string{"Score", "Value", "Case", "On the kernel"}}
	totals := Table{Title: title, Header: slices.Concat([]string{"Score", "Path"}, distributionHeader, []string{"Better", "Worse"})}
	for _, score := range corpus.Scores {
		changes := changesOf(score, a.outcomes[score], b.outcomes[score])
		if len(changes) == 0 {
			continue
		}
		totals.Rows = append(totals.Rows, append([]string{score.Name, "all"}, changeRow(score, changes)...))
		for _, kind := range corpus.Kinds {
			some := slices.DeleteFunc(slices.Clone(changes), func(c change) bool { return c.Scenario.Drawn.Path != kind.Name })
			if len(some) > 0 && (score == corpus.Throughput || score == corpus.Queue) {
				totals.Rows = append(totals.Rows, append([]string{"", kind.Name}, changeRow(score, some)...))
			}
		}
		name := score.Name
		for _, c := range changes[:min(2*fewWorstShown, len(changes))] {
			if c.gain < -1 {
				losses.addRowOf(c.Result, name, score.Unit.Format(c.before)+" → "+score.Unit.Format(c.Value), caseName(c.Result), corpus.Rerun(c.Result))
				name = ""
			}
		}
	}
	return slices.DeleteFunc([]Table{losses, totals}, func(t Table) bool { return len(t.Rows) == 0 })
}
