package test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/stats"
	"github.com/synctcp/synctcp/testbed"
)

// runScenario runs one flow of an algorithm over the link that the lines describe.
func runScenario(t *testing.T, algorithm string, rtt, warmup, duration time.Duration, link string) *testbed.Result {
	t.Helper()
	r, err := testbed.Run(t.Context(), fmt.Sprintf(
		"version = 1\nrtt = '%dms'\nwarmup = '%dms'\nduration = '%dms'\n[[flow]]\n[[link]]\n%s",
		rtt/ms, warmup/ms, duration/ms, link), algorithm)
	must(t, err)
	return r
}

func TestOtherAlgorithmsCarryDataIntact(t *testing.T) {
	for _, algorithm := range []string{"ctcp", "synctcp_ott", "synctcp_ott_hs"} {
		t.Run(algorithm, func(t *testing.T) {
			in := newPrivateOf(t, algorithm)
			p := newPath(t, 10*ms, `rate = "20mbit"`, `loss = "2%"`, `reorder = "2%"`)
			// Compound TCP forgets its base RTT at a timeout, and only more data brings it back.
			c := p.connect(in.Name()).flood()
			c.await(500_000)
			in.awaitFlow(c, "measured", func(f stats.Flow) bool { return f.BaseRTT >= 9*ms && !f.OneWay })
			kerneltest.Eventually(t, "a loss to reduce the window", func() bool { return in.count("reduce_loss") > 0 })
			c.finish()
		})
	}
}

// A step in rate leaves the window far below the path's 200 segments, where Reno adds one a round trip.
func TestVirtualCompoundOutgrowsRenoAndRetreats(t *testing.T) {
	kerneltest.VirtualTime(t)
	in := newPrivateOf(t, "ctcp", "gamma=10")
	p := newPath(t, 200*ms, `rate = "2mbit"`, `buffer = "300ms"`, `change = [{ at = "4s", rate = "12mbit" }]`)
	p.connect(in.Name()).flood()
	got := p.measure(12*time.Second, 2*time.Second)
	t.Logf("%+v", got)
	if got.Utilization < 0.85 || got.MeanQueue > 25*ms || got.LossRate > 0 || in.count("reduce_delay") == 0 {
		t.Error("want the link 85% used, under 25 ms of queue, no loss, and a retreat")
	}
}

// Reno's slow start overflows this buffer.
func TestVirtualWeigleReactsBeforeLoss(t *testing.T) {
	kerneltest.VirtualTime(t)
	r := runScenario(t, "synctcp_ott+one-way", 40*ms, 0, 3*time.Second, "rate = '10mbit'\nbuffer = '100ms'")
	utilization, loss := figure(t, r, "utilization"), figure(t, r, "loss")
	t.Logf("utilization %.3f, loss %.4f", utilization, loss)
	if utilization < 0.6 || loss > 0 {
		t.Error("want the link 60% used, and no loss")
	}
}

func TestVirtualKhanStartsFaster(t *testing.T) {
	kerneltest.VirtualTime(t)
	goodput := func(algorithm string) float64 {
		return figure(t, runScenario(t, algorithm, 200*ms, 0, 1400*ms, "rate = '20mbit'\nbuffer = '200ms'"), "goodput")
	}
	fast, plain := goodput("synctcp_ott_hs"), goodput("synctcp_ott")
	t.Logf("%.2f against %.2f Mbit/s", fast, plain)
	if fast < 1.3*plain {
		t.Error("want 1.3 times the goodput in the first seven round trips")
	}
}

func TestCommandsHandleEveryAlgorithm(t *testing.T) {
	kerneltest.Root(t)
	scope := kerneltest.Scope()
	t.Setenv(instance.ScopeVariable, scope)
	t.Cleanup(func() { ctl(t, "unload") })

	ctl(t, "load", "--all")
	ctl(t, "set", "ctcp.gamma=20", "synctcp_ott.once_per_rtt=off", "synctcp_ott_hs.alpha0=0.25")
	expect(t, ctl(t, "get", "ctcp.gamma", "synctcp_ott.once_per_rtt", "synctcp_ott_hs.alpha0"), "20", "off", "0.25")
	expect(t, ctlFails(t, "set", "synctcp_ott_hs.c_low=200"), "c_high")
	if out := ctl(t, "status", "--json"); !json.Valid([]byte(out)) {
		t.Errorf("status is not JSON:\n%s", out)
	}

	names := []string{scope + "_ctcp", scope + "_ott", scope + "_ott_hs"}
	ns := kerneltest.Namespace(t)
	for _, name := range names {
		kerneltest.Connect(t, ns, "::1", name).Exchange()
	}
	expect(t, ctl(t, "watch", "--json", "--duration", "300ms"), `"ctcp"`, `"synctcp_ott"`, `"synctcp_ott_hs"`, `"signal":"rtt"`)
	expect(t, ctl(t, "unload"), names...)
}
