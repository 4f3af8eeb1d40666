package figure_test

import (
	"math"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const twoAndOne = `version = 1
rtt = "10ms"
duration = "20s"
warmup = "2s"
link = [{ rate = "10mbit" }]
flow = [{ count = 2 }, { name = "other", algorithm = "reno" }]
`

// made returns a result in which a second flow starts at 4 s, gets nothing for
// 1 s, a third of the first's rate until 10 s, and the same from then on.
func made(t *testing.T, otherMbit float64) *measure.Result {
	t.Helper()
	cases, err := catalog.Parse(twoAndOne)
	if err != nil {
		t.Fatal(err)
	}
	first := measure.Flow{Group: "bulk", Stop: 20 * time.Second}
	second := measure.Flow{Group: "bulk", Start: 4 * time.Second, Stop: 20 * time.Second}
	bulk, other := measure.Group{Name: "bulk"}, measure.Group{Name: "other"}
	const oneMbit = 12_500 // bytes in a step
	for step := range 200 {
		var rate int64
		if step >= 100 {
			rate = 3
		} else if step >= 50 {
			rate = 1
		}
		first.AckedBytes, second.AckedBytes = append(first.AckedBytes, 3*oneMbit), append(second.AckedBytes, rate*oneMbit)
		bulk.Bytes, other.Bytes = append(bulk.Bytes, (3+rate)*oneMbit), append(other.Bytes, int64(otherMbit*oneMbit))
	}
	// The signal at 3 s comes before the second flow, which is too late for the one at 12 s.
	first.States, second.States = waitingAt(3000, 8000, 12000, 16000), waitingAt(8400, 12600, 15900)
	return &measure.Result{
		Job: measure.Job{Scenario: cases[0]}, Flows: []measure.Flow{first, second}, Groups: []measure.Group{bulk, other},
	}
}

func waitingAt(milliseconds ...int) (changes []measure.StateChange) {
	for _, ms := range milliseconds {
		at := time.Duration(ms) * time.Millisecond
		changes = append(changes, measure.StateChange{At: at, State: "waiting"}, measure.StateChange{At: at + time.Second, State: "probing"})
	}
	return changes
}

func parse(t *testing.T, text string) (f scenario.Figure) {
	t.Helper()
	if err := f.UnmarshalText([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestValues(t *testing.T) {
	r, besideReno := made(t, 3), made(t, 4)
	for text, want := range map[string]float64{
		"goodput":                3 + 35.0/18,
		"goodput(all)[10s..20s]": 9,
		"flow_goodput[10s..20s]": 3,
		"stolen(other)":          0.25,
		"least_goodput[5s..20s]": 1,
		"least_goodput":          0.5,
		"jain[5s..10s]":          0.8,
		"jain[5s..15s]":          0.9,
		"share_ratio[5s..10s]":   3,
		"converge":               6,
		"stall":                  1,
		"signals":                5,
		"sync":                   0.6,
	} {
		f := parse(t, text)
		if err := figure.Check(f, &r.Scenario); err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got, ok := figure.Value(f, r, besideReno); !ok || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s = %g (%v), want %g", text, got, ok, want)
		}
	}
	for _, text := range []string{"stolen(other)", "sync[17s..20s]", "converge[10s..20s]"} {
		if got, ok := figure.Value(parse(t, text), r, nil); ok {
			t.Errorf("%s = %g, from nothing", text, got)
		}
	}
}

func TestRTTBiasAndOpening(t *testing.T) {
	r := made(t, 3)
	r.Flows[0].RTT, r.Flows[1].RTT = 2*time.Second, time.Second
	r.Flows[0].Cwnd, r.Flows[1].Cwnd = []uint32{10, 20, 5}, []uint32{10, 19, 40}
	if got, ok := figure.Value(parse(t, "opening"), r, nil); ok {
		t.Errorf("opening = %g, without a limit", got)
	}
	r.Scenario.Flows[0].Window = 20 * scenario.MTU
	for text, want := range map[string]float64{"rtt_bias[5s..10s]": 1.0 / 3, "opening": 0.3} {
		if got, ok := figure.Value(parse(t, text), r, nil); !ok || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s = %g (%v), want %g", text, got, ok, want)
		}
	}
}

func TestMeets(t *testing.T) {
	for _, test := range []struct {
		target     string
		meets, not float64
	}{
		{"utilization >= 99%", 0.99, 0.989},
		{"queue_mean ≤ 6.5 ms", 6.5, 6.51},
		{"converge <= 500ms", 0.5, 0.6},
		{"loss <= 0%", 0, 1e-6},
		{"goodput >= 1gbit", 1000, 999},
		{"response <= 1.5 x cubic", 15, 15.1},
	} {
		if f := parse(t, test.target); !figure.Meets(f, test.meets, 10) || figure.Meets(f, test.not, 10) {
			t.Errorf("%s does not fall between %g and %g", test.target, test.meets, test.not)
		}
	}
}
