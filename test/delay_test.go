package test

import (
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

// Each case is a way in which the paper's rules alone fail. The limits are
// loose: make bench holds the targets.
func TestVirtualDefaultProfile(t *testing.T) {
	kerneltest.VirtualTime(t)
	for _, c := range []struct {
		name, timing, link, flow string
		utilization              float64 // at least
		queueMS, drops           float64 // at most
	}{
		{"bunched ACKs", "duration = '8s'\nwarmup = '3s'", "buffer = '100ms'\nreverse.bunch = '20ms'", "rtt = '40ms'", 0.8, 20, 0.001},
		{"random loss", "duration = '8s'\nwarmup = '3s'", "buffer = '100ms'\nloss = '1%'", "rtt = '80ms'", 0.7, 20, 0.001},
		{"many flows", "duration = '12s'\nwarmup = '7s'", "buffer = '200ms'", "count = 8", 0.9, 25, 0.001},
		{"start-up", "duration = '4s'\nwarmup = '0s'", "buffer = '100ms'", "", 0.7, 20, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			r, err := testbed.Run(t.Context(),
				"version = 1\nrtt = '100ms'\n"+c.timing+"\n[[link]]\nrate = '12mbit'\n"+c.link+"\n[[flow]]\n"+c.flow, "synctcp")
			must(t, err)
			utilization, queue, drops := figure(t, r, "utilization"), figure(t, r, "queue_mean"), figure(t, r, "drops")
			t.Logf("utilization %.3f, queue %.1f ms, drops %.4f", utilization, queue, drops)
			if !r.Valid || utilization < c.utilization || queue > c.queueMS || drops > c.drops {
				t.Errorf("want at least %v, at most %v ms, at most %v. %s", c.utilization, c.queueMS, c.drops, r.InvalidReason)
			}
		})
	}
}
