package corpus_test

import (
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// quickPackets is the most that the link of a case may carry for a test to run it.
const quickPackets = 300_000

// simulate runs an algorithm, and its baseline, on the cheap cases of a part of the
// corpus, such as "corpus:1-300", or on any single case. Score.Of then judges the results.
func simulate(t *testing.T, part string, seed uint64, algorithm string) []*measure.Result {
	t.Helper()
	subject, err := scenario.ParseAlgorithm(algorithm)
	if err != nil {
		t.Fatal(err)
	}
	var jobs []measure.Job
	cases := load(t, part, seed)
	for _, s := range cases {
		if len(cases) == 1 || s.Finite() || s.Links[0].Rate.Bytes(s.Duration.Std()) <= quickPackets*scenario.MTU {
			s.Sim, s.Compare = true, []scenario.Algorithm{subject}
			jobs = append(jobs, batch.Plan(s, 1, seed, "")...)
		}
	}
	results, workers := make([]*measure.Result, len(jobs)), runtime.GOMAXPROCS(0)
	var running sync.WaitGroup
	for first := range workers {
		running.Go(func() {
			for i := first; i < len(jobs); i += workers {
				var err error
				if results[i], err = sim.Job(t.Context(), jobs[i]); err != nil {
					t.Errorf("%s: %v", jobs[i].Scenario.Title(), err)
				}
			}
		})
	}
	if running.Wait(); t.Failed() {
		t.FailNow()
	}
	return results
}

// atLeast fails if more than the given share of the outcomes are worse than a bound.
func atLeast(t *testing.T, score *corpus.Score, all corpus.Outcomes, share, bound float64) {
	t.Helper()
	if len(all) == 0 {
		t.Fatalf("no case has a %s", score.Name)
	}
	if got := all.Worst(share); score.Gain(bound, got) < 0 {
		t.Errorf("%s: the worst %g%% of %d runs begin at %s; want %s or better. The very worst, at %s, is\n%s\n%s",
			score.Name, 100*share, len(all), score.Unit.Format(got), score.Unit.Format(bound),
			score.Unit.Format(all[0].Value), all[0].Scenario.Title(), corpus.Rerun(all[0].Result))
	}
}

// CUBIC fills any steady link with enough buffer, so a low score there would be the score's fault.
// A run can end while the receiver waits for a retransmission behind seconds of queue.
func TestCUBICReachesWhatACleanPathCouldCarry(t *testing.T) {
	all := corpus.Throughput.Of(simulate(t, "corpus/clean:1-60", 1, "cubic"), "cubic")
	deep := slices.DeleteFunc(all, func(o corpus.Outcome) bool { return o.Scenario.Links[0].Buffer.Time < o.Scenario.RTT })
	atLeast(t, corpus.Throughput, deep, 0.1, 0.95)
	atLeast(t, corpus.Throughput, deep, 0, 0.85)
}

// The bounds guard what the algorithm reaches against a change for the worse.
func TestSyncTCPOnASample(t *testing.T) {
	results := simulate(t, "corpus:1-300", 1, "synctcp")
	for _, want := range []struct {
		score        *corpus.Score
		share, bound float64
	}{
		{corpus.Throughput, 0.5, 0.96},
		{corpus.Throughput, 0.05, 0.65},
		{corpus.Throughput, 0, 0.15},
		{corpus.Queue, 0.5, 15},
		{corpus.Queue, 0.05, 75},
		{corpus.Fairness, 0.5, 2.5},
		{corpus.Fairness, 0.05, 15},
		{corpus.Completion, 0.5, 1.05},
		{corpus.Completion, 0, 3},
		{corpus.Harm, 0.5, 0.05},
	} {
		atLeast(t, want.score, want.score.Of(results, "synctcp"), want.share, want.bound)
	}
}
