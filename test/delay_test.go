package test

import (
	"fmt"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed"
)

// These two run on the host as well, so their thresholds are far above the
// few milliseconds by which a busy machine delays the emulator.

func TestVirtualThresholdMovesTheQueue(t *testing.T) {
	in := newPrivate(t, "profile=paper", "th_qd=10ms")
	p := newPath(t, 100*ms, `rate = "10mbit"`, `buffer = "300ms"`)
	p.connect(in.Name()).flood()
	low := p.measure(3*time.Second, 3*time.Second)
	must(t, in.Set("th_qd=80ms"))
	high := p.measure(time.Second, 7*time.Second)

	t.Logf("at th_qd=10ms: %+v\nat th_qd=80ms: %+v", low, high)
	if low.MeanQueue > 20*ms || high.MeanQueue < 2*low.MeanQueue || high.MaxQueue < 60*ms {
		t.Error("want a mean queue under 20 ms, then twice that mean and a peak over 60 ms")
	}
}

func TestVirtualFlowsWaitTogether(t *testing.T) {
	kerneltest.Root(t)
	r, err := testbed.Run(t.Context(), `
		version = 1
		duration = "20s"
		warmup = "5s"
		rtt = "50ms"
		[[link]]
		rate = "10mbit"
		buffer = "300ms"
		[[flow]]
		count = 2
		rtt = "50ms..200ms"`, "synctcp+th_qd=30ms")
	must(t, err)
	signals, seenByAll := figure(t, r, "signals"), figure(t, r, "sync")
	t.Logf("%.0f signals, %.0f%% seen by all flows", signals, 100*seenByAll)
	if signals < 3 || seenByAll < 0.6 {
		t.Errorf("want 3 signals or more, most seen by all flows. %s", r.InvalidReason)
	}
}

func figure(t *testing.T, r *testbed.Result, name string) float64 {
	t.Helper()
	value, err := r.Figure(name)
	must(t, err)
	return value
}

// The paper profile fails each case by far. The limits are loose: make bench
// holds the targets.
func TestVirtualDefaultProfile(t *testing.T) {
	kerneltest.VirtualTime(t)
	const scenario = `
		version = 1
		rtt = "%dms"
		warmup = "%ds"
		duration = "%ds"
		[[flow]]
		count = %d
		[[link]]
		rate = "12mbit"
		buffer = "100ms"
		%s`
	const mostQueueMS = 30
	for _, c := range []struct {
		name, link                   string
		rtt, warmup, duration, flows int
		leastUtilization             float64
	}{
		{name: "bunched ACKs", link: `reverse.bunch = "30ms"`, rtt: 45, warmup: 5, duration: 9, flows: 1, leastUtilization: 0.55},
		{name: "random loss", link: `loss = "1%"`, rtt: 80, warmup: 3, duration: 7, flows: 1, leastUtilization: 0.6},
		{name: "many flows", rtt: 60, warmup: 6, duration: 10, flows: 12, leastUtilization: 0.85},
		{name: "start-up", rtt: 100, warmup: 0, duration: 4, flows: 1, leastUtilization: 0.7},
	} {
		t.Run(c.name, func(t *testing.T) {
			r, err := testbed.Run(t.Context(), fmt.Sprintf(scenario, c.rtt, c.warmup, c.duration, c.flows, c.link), "synctcp")
			must(t, err)
			utilization, queue, drops := figure(t, r, "utilization"), figure(t, r, "queue_mean"), figure(t, r, "drops")
			t.Logf("utilization %.3f, mean queue %.1f ms, drops %.4f", utilization, queue, drops)
			if !r.Valid || utilization < c.leastUtilization || queue > mostQueueMS || drops > 0 {
				t.Errorf("want %v or more, at most %d ms, and none. %s", c.leastUtilization, mostQueueMS, r.InvalidReason)
			}
		})
	}
}
