package test

import (
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/stats"
)

// The way back has a queue that comes and goes, and the peer has nothing installed.
var busyWayBack = []string{`rate = "8mbit"`, `buffer = "100ms"`, `reverse.swing = "60ms"`}

func TestVirtualTimestampsIgnoreTheWayBack(t *testing.T) {
	kerneltest.VirtualTime(t)
	forBothBuilds(t, func(t *testing.T, algorithm string) {
		p := newPath(t, 40*ms, busyWayBack...)
		p.connect(algorithm).flood()
		got := p.measure(3*time.Second, 5*time.Second)
		t.Logf("%+v", got)
		if got.Utilization < 0.9 || got.MeanQueue > 15*ms {
			t.Error("want the link 90% used, with at most 15 ms of queue")
		}
	})
}

func TestVirtualFlowsNameTheirSignal(t *testing.T) {
	kerneltest.VirtualTime(t)
	in := newPrivate(t)
	for keys, timestamps := range map[string]bool{"timestamps = true": true, "timestamps = false": false} {
		t.Run(keys, func(t *testing.T) {
			p := newPathWith(t, keys, 40*ms, `rate = "4mbit"`, `buffer = "100ms"`)
			c := p.connect(in.Name()).flood()
			got := p.measure(2*time.Second, 2*time.Second)
			f, _ := in.flow(c)
			if f.Timestamps != timestamps || f.OneWay || f.Reason != "none" || got.Utilization < 0.9 || got.MeanQueue > 15*ms {
				t.Errorf("want a full link at a short queue, for no reason: %+v, %+v", got, f)
			}
		})
	}
}

func TestVirtualFlowsSayWhyTheyAreSlow(t *testing.T) {
	kerneltest.VirtualTime(t)
	for _, c := range []struct{ reason, algorithm, link, rival string }{
		{"yielding", "synctcp", "", "reno"},
		{"competing", "synctcp_fair", "", "reno"},
		{"loss", "synctcp", `loss = "12%"`, ""},
		{"rough_path", "synctcp", `delay_like = "cellular"`, ""},
	} {
		t.Run(c.reason, func(t *testing.T) {
			in := newPrivateOf(t, c.algorithm)
			p := newPath(t, 40*ms, `rate = "4mbit"`, `buffer = "150ms"`, c.link)
			flow := p.connect(in.Name()).flood()
			if c.rival != "" {
				p.connect(c.rival).flood()
			}
			in.awaitFlow(flow, "slow for that reason", func(f stats.Flow) bool { return f.Reason == c.reason })
		})
	}
}
