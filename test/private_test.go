package test

import (
	"testing"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
	"github.com/synctcp/synctcp/pkg/stats"
)

// private is an instance of an algorithm, and a view of what it does.
type private struct {
	*loader.Private
	t       *testing.T
	monitor *stats.Monitor
}

func newPrivate(t *testing.T, settings ...string) private {
	t.Helper()
	return newPrivateOf(t, "synctcp", settings...)
}

func newPrivateOf(t *testing.T, algorithm string, settings ...string) private {
	t.Helper()
	kerneltest.Root(t)
	loaded, err := loader.NewPrivate(algorithm, settings...)
	must(t, err)
	t.Cleanup(func() { must(t, loaded.Close()) })
	monitor, err := stats.Open(loaded.Name())
	must(t, err)
	t.Cleanup(func() { must(t, monitor.Close()) })
	return private{loaded, t, monitor}
}

// count returns how often an event has happened.
func (in private) count(event string) uint64 {
	in.t.Helper()
	counters, err := in.monitor.Counters()
	must(in.t, err)
	n, known := counters[0].Events[event]
	if !known {
		in.t.Fatalf("no event is called %s", event)
	}
	return n
}

// flow returns the algorithm's view of a connection, if it has one.
func (in private) flow(c *conn) (stats.Flow, bool) {
	in.t.Helper()
	flows, err := in.monitor.Flows()
	must(in.t, err)
	for _, f := range flows {
		if f.Src.String() == c.sender.LocalAddr().String() && f.Dst.String() == c.sender.RemoteAddr().String() {
			return f, true
		}
	}
	return stats.Flow{}, false
}

func (in private) awaitFlow(c *conn, what string, is func(stats.Flow) bool) {
	in.t.Helper()
	var last stats.Flow
	var listed bool
	defer func() {
		if in.t.Failed() {
			in.t.Logf("listed: %t, as %+v", listed, last)
		}
	}()
	kerneltest.Eventually(in.t, "the flow to be "+what, func() bool {
		last, listed = in.flow(c)
		return listed && is(last)
	})
}

// awaitCycle returns when the flow runs Sync-TCP's own rules.
func (in private) awaitCycle(c *conn) {
	in.t.Helper()
	in.awaitFlow(c, "past legacy TCP", func(f stats.Flow) bool { return f.State != "legacy" })
}

func (in private) awaitLimit(c *conn, limit string) {
	in.t.Helper()
	in.awaitFlow(c, "limited by the "+limit, func(f stats.Flow) bool { return f.Limit == limit })
}

// insertModule registers the kernel module, as synctcp, until the test ends.
func insertModule(t *testing.T, parameters ...string) {
	t.Helper()
	kerneltest.Guest(t)
	kerneltest.Run(t, "insmod", append([]string{kerneltest.ModulePath}, parameters...)...)
	t.Cleanup(func() { removeModule(t) })
}

func removeModule(t *testing.T) {
	t.Helper()
	kerneltest.Eventually(t, "the module's last user to go", func() bool {
		return unix.DeleteModule("tcp_synctcp", unix.O_NONBLOCK) == nil
	})
}

// forBothBuilds runs a test with the BPF program and, in a guest, with the module.
func forBothBuilds(t *testing.T, test func(t *testing.T, algorithm string)) {
	t.Run("bpf", func(t *testing.T) { test(t, newPrivate(t).Name()) })
	t.Run("module", func(t *testing.T) {
		insertModule(t)
		test(t, "synctcp")
	})
}
