package link

import (
	"reflect"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func span(from, to time.Duration) scenario.Span {
	return scenario.Span{From: scenario.Duration(from), To: scenario.Duration(to)}
}

// rough has everything that takes capacity away or adds delay.
var rough = scenario.Channel{
	Rate: packetPerMS, Buffer: scenario.Buffer{Packets: 500}, RateLike: "wifi-busy", DelayLike: "cellular",
	Stall: span(20*ms, 200*ms), StallEvery: span(time.Second, 3*time.Second), Cross: packetPerMS / 5, CrossBurst: 30_000,
	Loss: 0.01, LossBurst: milli, Wander: 20 * milli, Spikes: 20 * milli, SpikesFor: span(100*ms, 100*ms), SpikesEvery: span(time.Second, time.Second),
}

func TestAStallHoldsPacketsAndIsNoCapacity(t *testing.T) {
	for name, spec := range map[string]scenario.Channel{"rate": {Rate: packetPerMS}, "trace": {Trace: scenario.Trace{1}}} {
		spec.Buffer, spec.Stall, spec.StallEvery = scenario.Buffer{Packets: 500}, span(250*ms, 250*ms), span(time.Second, time.Second)
		load := offer(testChannel(spec), 2*ms, 5*time.Second)
		near(t, name+": packets of capacity", float64(load.CapacityBytes)/scenario.MTU, 3000, 0)
		near(t, name+": longest wait", measure.Milliseconds(load.WaitMax), 250, 1)
		near(t, name+": loss", load.LossRate(), 0, 0)
	}
	wire := testChannel(scenario.Channel{Stall: span(250*ms, 250*ms), StallEvery: span(time.Second, time.Second)})
	for _, p := range [][2]time.Duration{{749 * ms, 749 * ms}, {750 * ms, time.Second}, {900 * ms, time.Second}, {1001 * ms, 1001 * ms}} {
		if out, _ := wire.Carry(p[0], 52); out != p[1] {
			t.Errorf("without a rate, the packet of %v leaves at %v", p[0], out)
		}
	}
}

func TestBurstsOfLossKeepTheirShareAndLength(t *testing.T) {
	c := testChannel(scenario.Channel{Loss: 0.05, LossBurst: 10 * milli})
	const packets = 2_000_000
	var lost, bursts float64
	previous := true
	for i := range packets {
		ok := c.Admit(time.Duration(i)*ms/10, scenario.MTU)
		if !ok {
			lost++
		}
		if previous && !ok {
			bursts++
		}
		previous = ok
	}
	near(t, "loss", lost/packets, 0.05, 0.006)
	near(t, "milliseconds in a burst", lost/bursts/10, 10, 1)
}

func TestCrossTrafficTakesCapacityAndQueues(t *testing.T) {
	spec := scenario.Channel{Rate: packetPerMS, Buffer: scenario.Buffer{Packets: 5000}, Cross: packetPerMS / 4, CrossBurst: 30_000}
	load := offer(testChannel(spec), 4*ms, 201*time.Second)
	near(t, "share of the link left", float64(load.CapacityBytes)/scenario.MTU/200_000, 0.75, 0.02)
	near(t, "utilization of that", load.Utilization(), 1.0/3, 0.01)
	if load.WaitMax < 50*ms {
		t.Errorf("bursts of 20 packets on average made a queue of only %v", load.WaitMax)
	}
}

func TestCapacityIsWhatAGreedySenderGetsAndOwesNothingToIt(t *testing.T) {
	const length = time.Minute
	greedy, idle := testChannel(rough), testChannel(rough)
	for now := time.Duration(0); now < length; now += ms / 10 {
		if greedy.busyUntil < now+20*ms {
			greedy.Carry(now, scenario.MTU)
		}
	}
	full, empty := measure.Total(greedy.Measurements(length).Series), measure.Total(idle.Measurements(length).Series)
	near(t, "sent over capacity", float64(full.SentBytes)/float64(full.CapacityBytes), 1, 0.02)
	near(t, "capacity when idle", float64(empty.CapacityBytes), float64(full.CapacityBytes), 0)
}

func TestADelayTraceHoldsRepeatsAndKeepsOrder(t *testing.T) {
	c := testChannel(scenario.Channel{DelayTrace: scenario.DelayTrace{ExcessUS: []int64{0, 30_000, 2000}, HoldUS: []int64{10_000, 10_000, 80_000}}})
	for _, p := range [][2]int64{{9, 9}, {10, 40}, {19, 49}, {20, 49}, {60, 62}, {100, 100}, {715, 745}} {
		if out := c.Propagate(time.Duration(p[0]) * ms); out != time.Duration(p[1])*ms {
			t.Errorf("the packet of %d ms arrives at %v", p[0], out)
		}
	}
}

func TestWanderAndSpikesFillTheirHeight(t *testing.T) {
	wandering := describeDelay(wander(50e6, dice{}.roll(forWander)), 10*time.Minute)
	near(t, "median of wander", wandering[0], 25, 8)
	near(t, "p99 of wander", wandering[1], 49, 1)
	spec := scenario.Channel{Spikes: 75 * milli, SpikesFor: span(time.Second, time.Second), SpikesEvery: span(6*time.Second, 6*time.Second)}
	spiky := describeDelay(spikes(&spec, dice{}.roll(forSpikes)), 61*time.Second)
	near(t, "p99 of spikes", spiky[1], 71, 3)
	near(t, "spells a minute", spiky[6], 10, 0.2)
	near(t, "length of a spell", spiky[7], 1000, 0)
}

func TestTheSeedDecidesThePath(t *testing.T) {
	fates := func(seed uint64) (outs []time.Duration) {
		c := New([]scenario.Link{{Channel: rough}}, Run{Seed: seed})[0].Forward
		for now := time.Duration(0); now < 5*time.Second; now += 3 * ms {
			out, _ := c.Carry(now, scenario.MTU)
			outs = append(outs, out)
		}
		return outs
	}
	if !reflect.DeepEqual(fates(1), fates(1)) || reflect.DeepEqual(fates(1), fates(2)) {
		t.Error("want the same path for the same seed only")
	}
}

func BenchmarkCarry(b *testing.B) {
	for name, spec := range map[string]scenario.Channel{"clean": {Rate: packetPerMS, Buffer: rough.Buffer}, "rough": rough} {
		b.Run(name, func(b *testing.B) {
			spec.Rate *= 100
			c := testChannel(spec)
			for now := time.Duration(0); b.Loop(); now += ms / 100 {
				c.Carry(now, scenario.MTU)
			}
		})
	}
}
