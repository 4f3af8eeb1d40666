package link

import (
	"math"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	ms = time.Millisecond
	// packetPerMS is the rate at which a full packet takes a millisecond.
	packetPerMS = 12e6
)

func testChannel(spec scenario.Channel) *Channel {
	return newChannel(&spec, 0, Run{RTT: 20 * ms, To: time.Hour})
}

// offer sends a full packet every gap until the given time, and returns the totals from 1 s on.
func offer(c *Channel, gap, until time.Duration) measure.Load {
	for now := time.Duration(0); now < until; now += gap {
		if c.Admit(now, scenario.MTU) {
			c.Serve(now, scenario.MTU)
		}
	}
	return measure.Total(measure.Steps(c.Measurements(until).Series, time.Second, until))
}

func near(t *testing.T, what string, got, want, margin float64) {
	t.Helper()
	if math.Abs(got-want) > margin {
		t.Errorf("%s = %g, want %g ± %g", what, got, want, margin)
	}
}

func TestBufferHoldsTheSameInEveryMeasure(t *testing.T) {
	for _, buffer := range []scenario.Buffer{{Time: scenario.Duration(10 * ms)}, {Packets: 10}, {Bytes: 15000}, {BDP: 0.5}} {
		c := testChannel(scenario.Channel{Rate: packetPerMS, Buffer: buffer})
		// One packet is being sent and ten wait.
		for i := range 12 {
			done, ok := c.Serve(0, scenario.MTU)
			if ok != (i < 11) || ok && done != time.Duration(i+1)*ms {
				t.Errorf("%+v: packet %d: done at %v, admitted %v", buffer, i, done, ok)
			}
		}
	}
}

func TestLoadIsMeasuredAsOffered(t *testing.T) {
	spec := scenario.Channel{Rate: packetPerMS, Buffer: scenario.Buffer{Packets: 50}}
	half := offer(testChannel(spec), 2*ms, 5*time.Second)
	near(t, "utilization at half load", half.Utilization(), 0.5, 0.001)
	near(t, "wait at half load", half.MeanWait().Seconds()+half.LossRate(), 0, 0)

	double := offer(testChannel(spec), ms/2, 5*time.Second)
	near(t, "bytes sent at double load", float64(double.SentBytes), 4000*scenario.MTU, 0)
	near(t, "loss at double load", double.DropRate(), 0.5, 0.001)
	near(t, "wait at double load", measure.Milliseconds(double.MeanWait()), 50, 0.5)
	near(t, "burst at double load", float64(double.Burst), 2, 0)
}

func TestRandomLossIsNotADrop(t *testing.T) {
	load := offer(testChannel(scenario.Channel{Rate: packetPerMS, Loss: 0.05}), ms, 100*time.Second)
	near(t, "loss", load.LossRate(), 0.05, 0.003)
	near(t, "drops", load.DropRate(), 0, 0)
}

func TestPolicerDropsWithoutQueueing(t *testing.T) {
	spec := scenario.Channel{Rate: 100 * packetPerMS, Policer: packetPerMS, PolicerBurst: 15000}
	load := offer(testChannel(spec), ms/4, 5*time.Second)
	near(t, "drops", load.DropRate(), 0.75, 0.001)
	near(t, "utilization", load.Utilization(), 1, 0.001)
	near(t, "wait", load.WaitMax.Seconds(), 0, 0)
}

func TestChanges(t *testing.T) {
	delay := scenario.Duration(30 * ms)
	c := testChannel(scenario.Channel{Rate: packetPerMS, Buffer: scenario.Buffer{Packets: 5}, Changes: []scenario.Change{
		{At: scenario.Duration(2 * time.Second), Rate: 2 * packetPerMS},
		{At: scenario.Duration(3 * time.Second), Delay: &delay},
	}})
	load := offer(c, ms/4, 4*time.Second)
	near(t, "packets of capacity", float64(load.CapacityBytes)/scenario.MTU, 5000, 0)
	near(t, "packets sent", float64(load.SentBytes)/scenario.MTU, 5000, 1)
	if before, after := c.Propagate(2999*ms), c.Propagate(3000*ms); before != 2999*ms || after != 3030*ms {
		t.Errorf("packets around the change of delay arrive at %v and %v", before, after)
	}
}

func TestTraceRepeatsAndWastesIdleOpportunities(t *testing.T) {
	c := testChannel(scenario.Channel{Trace: scenario.Trace{2, 2, 5, 10}, Buffer: scenario.Buffer{Packets: 100}})
	for _, p := range []struct {
		arrives int64
		size    int
		leaves  int64
	}{{0, 1500, 2}, {0, 1500, 2}, {6, 1500, 10}, {6, 700, 12}, {6, 700, 12}, {6, 1500, 12}, {6, 1500, 15}, {101, 1500, 102}} {
		if done, _ := c.Serve(time.Duration(p.arrives)*ms, p.size); done.Milliseconds() != p.leaves {
			t.Errorf("%+v left at %v", p, done)
		}
	}
	near(t, "packets of capacity", float64(c.Measurements(2 * time.Second).Series[10].CapacityBytes)/scenario.MTU, 40, 0)
}

func TestDelays(t *testing.T) {
	d := func(n time.Duration) scenario.Duration { return scenario.Duration(n) }
	for name, test := range map[string]struct {
		spec                         scenario.Channel
		meanMS, longestMS, overtaken float64
	}{
		"jitter":  {scenario.Channel{Jitter: d(ms / 2)}, 0.25, 0.5, 0},
		"bunch":   {scenario.Channel{Bunch: d(20 * ms)}, 10.5, 20, 0},
		"swing":   {scenario.Channel{Swing: d(60 * ms), SwingPeriod: d(time.Second)}, 30, 60, 0},
		"reorder": {scenario.Channel{Reorder: 0.02, ReorderDelay: d(5 * ms)}, 0.1, 5, 0.02},
	} {
		const packets = 50_000
		c := testChannel(test.spec)
		var delays measure.Histogram
		var previous time.Duration
		overtaken := 0.0
		for now := time.Duration(0); now < packets*ms; now += ms {
			out := c.Propagate(now)
			delays.Add(out-now, 1)
			if out < previous {
				overtaken++
			}
			previous = out
		}
		near(t, name+": mean", delays.Distribution().Mean, test.meanMS, 0.02)
		near(t, name+": longest", delays.Distribution().Max, test.longestMS, 0.01)
		near(t, name+": overtaken", overtaken/packets, test.overtaken, test.overtaken/10)
	}
}

func TestJitterKeepsOrder(t *testing.T) {
	c := testChannel(scenario.Channel{Jitter: scenario.Duration(50 * ms)})
	for now, previous := time.Duration(0), time.Duration(0); now < time.Second; now += ms {
		out := c.Propagate(now)
		if out < previous {
			t.Fatalf("the packet of %v overtook another", now)
		}
		previous = out
	}
}
