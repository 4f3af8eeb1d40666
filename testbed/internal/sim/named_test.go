package sim

import (
	"fmt"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func named(t *testing.T, name string) []scenario.Scenario {
	t.Helper()
	cases, err := catalog.Load(name, &catalog.Overrides{Sim: true})
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

func simulateSyncTCP(t *testing.T, s scenario.Scenario, seed uint64) *measure.Result {
	t.Helper()
	return simulate(t, measure.Job{Scenario: s, Algorithm: scenario.Algorithm{Name: "synctcp"}, Seed: seed})
}

// meanOf returns a figure's mean over seeds 1 to n.
func meanOf(t *testing.T, s scenario.Scenario, figure string, n uint64) (mean float64) {
	t.Helper()
	for seed := range n {
		mean += value(t, simulateSyncTCP(t, s, seed+1), figure) / float64(n)
	}
	return mean
}

// Whether these collapse depends on chance, so each runs on several seeds.
func TestNoSeedCollapses(t *testing.T) {
	for _, c := range []struct {
		scenario, figure string
		least            float64
	}{
		{"hard/far-jitter", "utilization", 0.85},
		{"sharing/give-way", "least_goodput", 0.25},
	} {
		cases := named(t, c.scenario)
		for seed := range uint64(4) {
			r := simulateSyncTCP(t, cases[0], seed+1)
			if got := value(t, r, c.figure); got < c.least {
				t.Errorf("%s, seed %d: %s = %g, want at least %g", c.scenario, r.Seed, c.figure, got, c.least)
			}
		}
	}
}

// A flow that recalled the link's best rate after each lapse would take its own queue for a swing.
func TestCrossTrafficThatComesAndGoesLeavesNoStandingQueue(t *testing.T) {
	cases := named(t, "hard/udp")
	r := simulateSyncTCP(t, cases[0], 1)
	if got := value(t, r, "queue_mean"); got > 35 {
		t.Errorf("queue_mean = %g ms, want at most 35", got)
	}
}

// Behind an upload the pace answers late, so the flow's own queue leaps, and then goes.
func TestAQueueThatThePaceEmptiedStillLowersTheRate(t *testing.T) {
	if mean := meanOf(t, named(t, "hard/asymmetric")[0], "queue_mean", 4); mean > 11.5 {
		t.Errorf("queue_mean = %g ms, want at most 11.5", mean)
	}
}

// With these seeds one late sample ends the start, or the flow's own queue dips as a rival's would.
func TestJitterOnALongPathEndsNoStartAndIsNoRival(t *testing.T) {
	cases := named(t, "hard/far-jitter")
	for _, seed := range []uint64{59, 107, 135} {
		if got := value(t, simulateSyncTCP(t, cases[0], seed), "carried"); got < 0.85 {
			t.Errorf("seed %d: carried = %g, want at least 0.85", seed, got)
		}
	}
}

// Jitter often ends this start at a tenth of the link, and then stands between the floor and Th_qd.
func TestAStartThatJitterEndedIsMadeUpFor(t *testing.T) {
	if mean := meanOf(t, named(t, "hard/long-and-rough:2")[0], "carried", 12); mean < 0.8 {
		t.Errorf("carried = %g, want at least 0.8", mean)
	}
}

// A flow that took the queue of a crowd for the path's swing or for a lapse, or that climbed through it,
// would starve the others.
func TestACrowdKeepsItsShares(t *testing.T) {
	cases := named(t, "fast/gigabit:4-6")
	for _, s := range cases {
		for _, seed := range []uint64{1, 3, 4} {
			r := simulateSyncTCP(t, s, seed)
			if got := value(t, r, "jain"); got < 0.75 {
				t.Errorf("%s, seed %d: jain = %g, want at least 0.75", s.Title(), seed, got)
			}
		}
	}
}

// A crowd's start overflows the buffer at a steady beat. With these seeds that looks like a swing to some flows,
// or like a longer path, on which a start may go on.
func TestACrowdsOverflowsAreNoSwing(t *testing.T) {
	cases := named(t, "fast/gigabit:6")
	for _, seed := range []uint64{5, 7, 8} {
		if got := value(t, simulateSyncTCP(t, cases[0], seed), "jain"); got < 0.75 {
			t.Errorf("seed %d: jain = %g, want at least 0.75", seed, got)
		}
	}
}

// Bursts of web traffic make fast flows track. Slow ones that went on cycling beside them would starve.
func TestFlowsBesideWebTrafficKeepTheirShares(t *testing.T) {
	if mean := meanOf(t, named(t, "sharing/beside-web")[0], "jain", 6); mean < 0.68 {
		t.Errorf("jain = %g, want at least 0.68", mean)
	}
}

// Flows that start behind a full buffer never see it empty, unless they all drain at once.
func TestACrowdDoesNotTakeAFullBufferForALossyPath(t *testing.T) {
	cases := named(t, "sharing/crowd")
	for _, seed := range []uint64{2, 4, 5} {
		if got := value(t, simulateSyncTCP(t, cases[0], seed), "loss"); got > 0.05 {
			t.Errorf("seed %d: loss = %g, want at most 0.05", seed, got)
		}
	}
}

// A climb alone takes seconds to find each new rate, and uses three quarters of this link.
func TestAScoutFindsTheRoomOnALongPath(t *testing.T) {
	if mean := meanOf(t, named(t, "hard/long-rates")[0], "utilization", 4); mean < 0.82 {
		t.Errorf("utilization = %g, want at least 0.82", mean)
	}
}

// A few milliseconds more of route make random loss pass for overflow. Without a scout it uses two thirds.
func TestAScoutEndsANeedlessRestraint(t *testing.T) {
	if mean := meanOf(t, named(t, "guards/scout")[0], "utilization", 16); mean < 0.8 {
		t.Errorf("utilization = %g, want at least 0.8", mean)
	}
}

// Reno leaves room after each loss, and the burst that looks for it can cause the next.
// Beside CUBIC it keeps 7.9 Mbit/s.
func TestScoutsLeaveARivalInAShortBufferItsShare(t *testing.T) {
	if mean := meanOf(t, named(t, "harm/reno:3")[0], "goodput(other)", 12); mean < 8.5 {
		t.Errorf("goodput(other) = %g Mbit/s, want at least 8.5", mean)
	}
}

// Reno's start takes no notice of delay. One that the path's own delay ends takes about twice as long.
func TestShortTransfersOnRoughPathsKeepUpWithReno(t *testing.T) {
	var ours, renos float64
	for _, s := range named(t, "apps/rough-files") {
		for seed := range uint64(6) {
			reno := measure.Job{Scenario: s, Algorithm: scenario.Algorithm{Name: "reno"}, Seed: seed + 1}
			renos += value(t, simulate(t, reno), "response")
			ours += value(t, simulateSyncTCP(t, s, reno.Seed), "response")
		}
	}
	if ours > 1.35*renos {
		t.Errorf("response = %g × Reno's, want at most 1.35", ours/renos)
	}
}

// There the first window is already a queue. A start that went on doubling it would make up to 110 ms.
func TestPausesOnAShortSlowPathBuildNoQueue(t *testing.T) {
	for _, mbit := range []int{6, 8, 10, 14} {
		for _, rtt := range []string{"300us", "1ms", "4ms"} {
			job := newJob(t, fmt.Sprintf(`
				rtt = %q
				duration = "60s"
				warmup = "0s"
				[[link]]
				rate = "%dmbit"
				buffer = "400ms"
				[[flow]]
				kind = "script"
				step = [{ size = "600KB", pause = "700ms", repeat = 8 }]`, rtt, mbit), "synctcp")
			if got := value(t, simulate(t, job), "queue_max"); got > 50 {
				t.Errorf("%d Mbit/s, %s: queue_max = %g ms, want at most 50", mbit, rtt, got)
			}
		}
	}
}

// A flow that went back to the least RTT at each overflow would carry 68%.
func TestAFloorThatWandersIsFollowed(t *testing.T) {
	s := newJob(t, `
		rtt = "5ms"
		duration = "40s"
		warmup = "8s"
		link = [{ rate = "12mbit", buffer = "20ms", wander = "120ms" }]
		flow = [{}]`, "synctcp").Scenario
	if got := meanOf(t, s, "carried", 40); got < 0.7 {
		t.Errorf("carried = %g, want at least 0.7", got)
	}
}

// Flows that took each other's queue for the floor, or for a rival, would keep about 250 ms of it.
func TestACrowdOnASlowLinkDoesNotClimbTheBuffer(t *testing.T) {
	cases := named(t, "sharing/slow-crowd")
	if mean := (meanOf(t, cases[0], "queue_mean", 16) + meanOf(t, cases[1], "queue_mean", 16)) / 2; mean > 130 {
		t.Errorf("queue_mean = %g ms, want at most 130", mean)
	}
}

// A margin for a swing that costs no rate would let 15 ms of queue stand.
func TestAHarmlessSwingEarnsNoMargin(t *testing.T) {
	if mean := meanOf(t, named(t, "hard/swing:2")[0], "queue_mean", 8); mean > 8 {
		t.Errorf("queue_mean = %g ms, want at most 8", mean)
	}
}

// crowd returns so many flows on a clean link, which start within some time.
func crowd(t *testing.T, flows int, within, rate, rtt, buffer string) scenario.Scenario {
	t.Helper()
	return newJob(t, fmt.Sprintf(`
		rtt = %q
		duration = "40s"
		warmup = "18s"
		link = [{ rate = %q, buffer = %q }]
		flow = [{ count = %d, start = "0s..%s" }]`, rtt, rate, buffer, flows, within), "synctcp").Scenario
}

// Flows that went on yielding to each other would keep 40 ms.
func TestACrowdIsNotItsOwnRival(t *testing.T) {
	if mean := meanOf(t, crowd(t, 24, "5s", "20mbit", "10ms", "300ms"), "queue_mean", 12); mean > 25 {
		t.Errorf("queue_mean = %g ms, want at most 25", mean)
	}
}

// Flows that stayed restrained would keep the buffer full, and lose nearly 4%.
func TestARestrainedCrowdEmptiesADeepBuffer(t *testing.T) {
	if mean := meanOf(t, crowd(t, 15, "1s", "5mbit", "15ms", "110ms"), "loss", 12); mean > 0.015 {
		t.Errorf("loss = %g, want at most 0.015", mean)
	}
}

// Flows that forgot their start's overflow would learn the next as the path's background, and lose a tenth.
func TestACrowdInARackDoesNotKeepItsBufferFull(t *testing.T) {
	if got := value(t, simulateSyncTCP(t, named(t, "fast/short-10g:2")[0], 1), "loss"); got > 0.01 {
		t.Errorf("loss = %g, want at most 0.01", got)
	}
}

// Whatever a peer says of the queue, its flow must take no more from a rival than Reno would.
func TestAPeerThatHidesTheQueueGainsNothingOverReno(t *testing.T) {
	s := named(t, "one-way/lying-peer")[0]
	kept := func(algorithm string, seed uint64) float64 {
		a, err := scenario.ParseAlgorithm(algorithm)
		if err != nil {
			t.Fatal(err)
		}
		return value(t, simulate(t, measure.Job{Scenario: s, Algorithm: a, Seed: seed}), "goodput(other)")
	}
	for seed := uint64(1); seed <= 3; seed++ {
		if got, least := kept("synctcp+one-way", seed), kept("reno", seed); got < least {
			t.Errorf("seed %d: CUBIC keeps %g Mbit/s, and %g beside Reno", seed, got, least)
		}
	}
}
