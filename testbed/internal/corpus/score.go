package corpus

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A case has failed if its Throughput is below Collapse, its Completion above
// Slow, or its Harm above Harmful.
const (
	Collapse = 0.75
	Slow     = 1.15
	Harmful  = 0.15
)

// baseline is the algorithm that completion time and harm are held against.
const baseline = "cubic"

// A Score is one way to judge cases. It applies to some kinds of load only.
type Score struct {
	Name, Help     string
	Unit           figure.Unit
	HigherIsBetter bool
	// A change between two builds counts if it is more than Slack plus a twentieth.
	Slack float64

	loads []string
	// value gets the baseline's run too, or nil. It returns NaN for no value.
	value func(r, base *measure.Result) float64
}

var bulkLoads = []string{loadAlone, loadSeveral, loadRTTs}

// The scores.
var (
	Throughput = &Score{
		Name: "throughput", Help: "goodput over what the path could carry, without rivals", Unit: figure.Percent, HigherIsBetter: true,
		Slack: 0.01, loads: bulkLoads, value: func(r, _ *measure.Result) float64 { return take(r, "carried", "") },
	}
	Queue = &Score{
		Name: "queue", Help: "the mean wait at the bottleneck, in the same cases", Unit: figure.Milliseconds,
		Slack: 2, loads: bulkLoads, value: func(r, _ *measure.Result) float64 { return take(r, "queue_mean", "") },
	}
	Fairness = &Score{
		Name: "fairness", Help: "the largest flow's goodput over the smallest's, up to 1000", Unit: figure.Number,
		Slack: 0.1, loads: []string{loadSeveral, loadRTTs},
		value: func(r, _ *measure.Result) float64 { return min(take(r, "share_ratio", ""), 1000) },
	}
	Completion = &Score{
		Name: "completion", Help: "the time of an application's transfers over CUBIC's", Unit: figure.Number,
		Slack: 0.05, loads: []string{loadApplication},
		value: func(r, base *measure.Result) float64 { return completion(r) / completion(base) },
	}
	Harm = &Score{
		Name: "harm", Help: "what rivals lose of the goodput that they have beside CUBIC", Unit: figure.Percent,
		Slack: 0.05, loads: []string{loadRival},
		value: func(r, base *measure.Result) float64 {
			return max(1-take(r, "goodput", rivalGroup)/take(base, "goodput", rivalGroup), 0)
		},
	}
	Share = &Score{
		Name: "share", Help: "goodput beside rivals over CUBIC's in the same place; low by design for a flow that gives way",
		Unit: figure.Number, HigherIsBetter: true, Slack: 0.05, loads: []string{loadRival},
		value: func(r, base *measure.Result) float64 { return take(r, "goodput", "") / take(base, "goodput", "") },
	}

	// Scores lists them all.
	Scores = []*Score{Throughput, Queue, Fairness, Completion, Harm, Share}
)

func take(r *measure.Result, metric, of string) float64 {
	f := scenario.Figure{Metric: metric, Of: of}
	if r != nil && figure.Check(f, &r.Scenario) == nil {
		if value, ok := figure.Value(f, r, nil); ok {
			return value
		}
	}
	return math.NaN()
}

// completion is the mean time of the transfers in ms. One that never ended counts as the whole run.
func completion(r *measure.Result) float64 {
	if r != nil {
		for _, g := range r.Groups {
			if ended := float64(g.DelayMS.Count); g.Name == ownGroup {
				return (g.DelayMS.Mean*ended + measure.Milliseconds(r.Scenario.Duration.Std())*float64(g.Lost)) / (ended + float64(g.Lost))
			}
		}
	}
	return math.NaN()
}

// An Outcome is a score of one run.
type Outcome struct {
	*measure.Result
	Value float64
}

// A RunID is the same for runs that differ in nothing but the algorithm.
type RunID struct {
	title     string
	drawn     scenario.Drawn
	seed      uint64
	guest     string
	simulated bool
}

// IDOf returns the RunID of a run.
func IDOf(r *measure.Result) RunID {
	return RunID{r.Scenario.Title(), r.Scenario.Drawn, r.Seed, r.Guest, r.Simulated}
}

// Subjects returns the algorithms that were under test in the corpus, and not only its baseline.
func Subjects(results []*measure.Result) (labels []string) {
	for _, r := range results {
		for _, a := range r.Scenario.Compare {
			if r.Scenario.InCorpus() && !slices.Contains(labels, a.String()) {
				labels = append(labels, a.String())
			}
		}
	}
	return slices.DeleteFunc(labels, func(label string) bool {
		return !slices.ContainsFunc(results, func(r *measure.Result) bool { return r.Label() == label })
	})
}

// AppliesTo reports whether the run is valid, and of a case that has this score.
func (s *Score) AppliesTo(r *measure.Result) bool {
	return r.Valid && slices.Contains(s.loads, r.Scenario.Drawn.Load)
}

// Of scores an algorithm's valid runs of the corpus.
func (s *Score) Of(results []*measure.Result, algorithm string) (all Outcomes) {
	results = slices.DeleteFunc(slices.Clone(results), func(r *measure.Result) bool { return !s.AppliesTo(r) })
	baselines := map[RunID]*measure.Result{}
	for _, r := range results {
		if r.Label() == baseline {
			baselines[IDOf(r)] = r
		}
	}
	for _, r := range results {
		if r.Label() != algorithm {
			continue
		}
		if value := s.value(r, baselines[IDOf(r)]); !math.IsNaN(value) && !math.IsInf(value, 0) {
			all = append(all, Outcome{r, value})
		}
	}
	s.Sort(all)
	return all
}

// Sort puts the worst first.
func (s *Score) Sort(all Outcomes) {
	slices.SortFunc(all, func(a, b Outcome) int {
		return cmp.Or(cmp.Compare(s.Gain(b.Value, a.Value), 0), cmp.Compare(a.Scenario.Drawn.Number, b.Scenario.Drawn.Number))
	})
}

// Gain is above zero if the second value is the better.
func (s *Score) Gain(from, to float64) float64 {
	if s.HigherIsBetter {
		return to - from
	}
	return from - to
}

// Outcomes are in order, the worst first.
type Outcomes []Outcome

// Worst returns the value at the edge of the worst share of the outcomes: 0.5
// gives the median, and 0 the very worst. There must be an outcome.
func (all Outcomes) Worst(share float64) float64 { return all[int(share*float64(len(all)))].Value }

// Below counts the outcomes below a value.
func (all Outcomes) Below(value float64) int {
	return len(slices.DeleteFunc(slices.Clone(all), func(o Outcome) bool { return o.Value >= value }))
}

// On returns the outcomes on one kind of path.
func (all Outcomes) On(path string) Outcomes {
	return slices.DeleteFunc(slices.Clone(all), func(o Outcome) bool { return o.Scenario.Drawn.Path != path })
}

// Rerun returns the command that runs a result's case on the kernel.
func Rerun(r *measure.Result) string {
	drawn := r.Scenario.Drawn
	command := fmt.Sprintf("sudo synctcpbench run %s:%d", Name, drawn.Number)
	if drawn.Seed != 1 {
		command += fmt.Sprint(" --seed ", drawn.Seed)
	}
	if r.Seed > drawn.Seed {
		command += fmt.Sprint(" --repeat ", r.Seed-drawn.Seed+1)
	}
	// On the kernel, a build runs only its own core.
	algorithm := r.Algorithm
	if algorithm.Core = ""; algorithm.String() != "synctcp" {
		command += " --compare " + algorithm.String()
	}
	return command
}
