package test

import (
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// forBothNames is forBothBuilds with synctcp_fair too.
func forBothNames(t *testing.T, test func(t *testing.T, plain, fair string), settings ...string) {
	t.Run("bpf", func(t *testing.T) {
		test(t, newPrivate(t, settings...).Name(), newPrivateOf(t, "synctcp_fair", settings...).Name())
	})
	t.Run("module", func(t *testing.T) {
		insertModule(t, settings...)
		test(t, "synctcp", "synctcp_fair")
	})
}

// share runs two flows on a link, and returns the first one's part of what they deliver.
func share(t *testing.T, first, second string, warmup time.Duration) (part, utilization float64, queue time.Duration) {
	t.Helper()
	p := newPath(t, 40*ms, `rate = "6mbit"`, `buffer = "100ms"`)
	a, b := p.connect(first).flood(), p.connect(second).flood()
	time.Sleep(warmup)
	a0, b0 := a.received.bytes.Load(), b.received.bytes.Load()
	got := p.measure(0, 6*time.Second)
	ofA, ofB := float64(a.received.bytes.Load()-a0), float64(b.received.bytes.Load()-b0)
	t.Logf("%s has %.0f%% beside %s: %+v", first, 100*ofA/(ofA+ofB), second, got)
	return ofA / (ofA + ofB), got.Utilization, got.MeanQueue
}

// Two starts at once end unevenly, and at this rate shares take up to ten cycles to even out.
func TestVirtualBothNamesShareAShortQueue(t *testing.T) {
	kerneltest.VirtualTime(t)
	forBothNames(t, func(t *testing.T, plain, fair string) {
		if part, utilization, queue := share(t, plain, fair, 15*time.Second); part < 0.35 || part > 0.65 || utilization < 0.9 || queue > 15*ms {
			t.Error("want 35 to 65% each, of a link 90% used, at 15 ms at most")
		}
	})
}

// A flow that gave way would keep 4 segments of about 70, which is 6%. Six seconds are too
// few to judge a share by: sharing/compete-slow holds this link to its target.
func TestVirtualFairDoesNotGiveWay(t *testing.T) {
	kerneltest.VirtualTime(t)
	forBothNames(t, func(t *testing.T, _, fair string) {
		if part, _, _ := share(t, fair, "cubic", 5*time.Second); part < 0.13 || part > 0.7 {
			t.Error("want 13 to 70%")
		}
	}, "th_s2t=2", "th_t2s=4")
}
