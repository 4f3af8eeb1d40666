package corpus_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func load(t *testing.T, name string, seed uint64) []scenario.Scenario {
	t.Helper()
	cases, err := catalog.Load(name, &catalog.Overrides{Seed: &seed})
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

func TestEverySeedCoversTheOrdinaryAndNoMore(t *testing.T) {
	const ms = float64(time.Millisecond)
	for seed := range uint64(3) {
		cases := load(t, corpus.Name, seed)
		for name, test := range map[string]struct {
			value     func(s *scenario.Scenario, l *scenario.Link) float64
			low, high float64
		}{
			"rate": {func(_ *scenario.Scenario, l *scenario.Link) float64 { return float64(l.Rate) }, 0.5e6, 10e9},
			"rtt":  {func(s *scenario.Scenario, _ *scenario.Link) float64 { return float64(s.RTT) }, 0.1 * ms, 1000 * ms},
			"loss": {func(_ *scenario.Scenario, l *scenario.Link) float64 { return float64(l.Loss) }, 0, 0.05},
			"extra delay": {func(_ *scenario.Scenario, l *scenario.Link) (sum float64) {
				for _, c := range []scenario.Channel{l.Channel, l.Reverse} {
					sum += float64(c.Jitter + c.Swing + c.Wander + c.Spikes + c.Bunch + c.Thin)
				}
				return sum
			}, 0, 152 * ms},
		} {
			low, high := math.Inf(1), 0.0
			for i := range cases {
				value := test.value(&cases[i], &cases[i].Links[0])
				low, high = min(low, value), max(high, value)
			}
			if low < test.low || low > 1.3*test.low || high > test.high || high < test.high/1.5 {
				t.Errorf("seed %d: %s is from %g to %g; want about %g to %g", seed, name, low, high, test.low, test.high)
			}
		}
	}
}

func TestACaseIsTheSameHoweverItIsAskedFor(t *testing.T) {
	sample, wifi := load(t, "corpus:1-100", 1), load(t, "corpus/wifi:2", 1)[0]
	if !reflect.DeepEqual(wifi, sample[wifi.Drawn.Number-1]) || !reflect.DeepEqual(load(t, "corpus:17", 1)[0], sample[16]) {
		t.Error("a case depends on those beside it")
	}
	if load(t, "corpus:17", 2)[0].Case == sample[16].Case {
		t.Error("another seed gives the same case")
	}
	kinds := map[string]bool{}
	for _, s := range sample {
		kinds[s.Drawn.Path] = true
	}
	if len(kinds) != len(corpus.Kinds) {
		t.Errorf("the first 100 cases have only %v", kinds)
	}
}

// made returns a run of the first case of a load, in which each group delivers the given Mbit/s.
func made(t *testing.T, kind, algorithm string, mbit map[string]float64) *measure.Result {
	t.Helper()
	for _, s := range load(t, "corpus/lossy", 1) {
		if s.Drawn.Load != kind {
			continue
		}
		r := &measure.Result{Valid: true, Job: measure.Job{Scenario: s, Algorithm: scenario.Algorithm{Name: algorithm}, Seed: 1}, Links: make([]measure.Link, 1)}
		steps := s.Duration.Std() / measure.Step
		for range steps {
			r.Links[0].Forward.Series = append(r.Links[0].Forward.Series, measure.Load{CapacityBytes: 150_000})
		}
		for _, g := range s.Flows {
			group := measure.Group{Name: g.Name}
			for range steps {
				group.Bytes = append(group.Bytes, int64(mbit[g.Name]*12_500))
			}
			r.Groups = append(r.Groups, group)
		}
		return r
	}
	t.Fatal("no case of ", kind)
	return nil
}

func TestScores(t *testing.T) {
	alone := made(t, "alone", "synctcp", map[string]float64{"own": 5.5024})
	alone.Scenario.Links[0].Loss = 0.05
	crawls, quick := made(t, "application", "synctcp", nil), made(t, "application", "cubic", nil)
	crawls.Scenario.Duration, crawls.Groups[0].Lost = scenario.Duration(time.Minute), 1
	quick.Groups[0].DelayMS = measure.Distribution{Count: 1, Mean: 2000}
	runs := []*measure.Result{
		alone, crawls, quick,
		made(t, "rival", "synctcp", map[string]float64{"own": 1, "rival": 3}),
		made(t, "rival", "cubic", map[string]float64{"own": 5, "rival": 4}),
	}
	// 12 Mbit/s carry 11.584 of payload, and 11.0048 after the loss. A flow beside a rival has no throughput score.
	for score, want := range map[*corpus.Score]float64{corpus.Throughput: 0.5, corpus.Completion: 30, corpus.Harm: 0.25, corpus.Share: 0.2} {
		if got := score.Of(runs, "synctcp"); len(got) != 1 || math.Abs(got[0].Value-want) > 1e-4 {
			t.Errorf("%s: got %v, want %g", score.Name, got, want)
		}
	}
}

func TestRerunNamesAllThatDecidesARun(t *testing.T) {
	r := &measure.Result{Job: measure.Job{Scenario: load(t, "corpus:17", 5)[0], Algorithm: scenario.Algorithm{Name: "ctcp"}, Seed: 6}}
	if got, want := corpus.Rerun(r), "sudo synctcpbench run corpus:17 --seed 5 --repeat 2 --compare ctcp"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
