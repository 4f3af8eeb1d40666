package instance

import (
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/params"
)

func registerFixed(t *testing.T, owner *Owner) *Instance {
	kerneltest.Root(t)
	i, err := Prepare(Config{Algorithm: bpf.Main, Object: kerneltest.Fixed(t), Scope: kerneltest.Scope(), Owner: owner})
	kerneltest.Must(t, err)
	t.Cleanup(func() {
		_ = i.Unregister() // a sweep may have come first
		i.Close()
	})
	kerneltest.Must(t, i.Register())
	return i
}

// tornReads returns how many callbacks saw first and last differ.
func tornReads(t *testing.T, i *Instance) (total uint64) {
	var perCPU []bpf.Counters
	kerneltest.Must(t, i.programs.Maps[CountersMap].Lookup(onlyKey, &perCPU))
	for _, counters := range perCPU {
		for bit, kind := range bpf.Events {
			if kind == "undo" {
				total += counters.Events[bit]
			}
		}
	}
	return total
}

func TestUpdateIsSeenWhole(t *testing.T) {
	kerneltest.Host(t) // a guest has one CPU
	i := registerFixed(t, nil)
	conn := kerneltest.Connect(t, kerneltest.Namespace(t), "127.0.0.1", i.Name())
	tune := func(first, last int) error {
		return i.Tune(params.Tuning{Overrides: map[string]string{"first": strconv.Itoa(first), "last": strconv.Itoa(last)}})
	}

	var done atomic.Bool
	go func() {
		defer done.Store(true)
		for n := range 50 {
			if err := tune(n, n); err != nil {
				t.Error(err)
			}
		}
	}()
	for !done.Load() {
		conn.Exchange()
	}
	if torn := tornReads(t, i); torn != 0 {
		t.Errorf("%d callbacks saw part of an update", torn)
	}

	kerneltest.Must(t, tune(1, 2))
	if conn.Exchange(); tornReads(t, i) == 0 {
		t.Error("the algorithm does not notice a difference")
	}
}

func TestSweepTakesOnlyOrphans(t *testing.T) {
	kerneltest.Host(t)
	kerneltest.Root(t)
	self, err := Self()
	kerneltest.Must(t, err)
	earlier := *self // a process that had our ID before us
	earlier.StartTime = "0"
	k, err := Running()
	kerneltest.Must(t, err)
	// With links, an instance ends with its process. Every kernel can do without them.
	defer func(links bool) { k.Links = links }(k.Links)
	k.Links = false
	living, orphan := registerFixed(t, self), registerFixed(t, &earlier)

	kerneltest.Must(t, Sweep())
	for i, want := range map[*Instance]bool{living: true, orphan: false} {
		if got, _ := congestion.Available(i.Name()); got != want {
			t.Errorf("owner %+v: registered is %v", i.Owner, got)
		}
	}
}

func TestLaterManifestIsRefused(t *testing.T) {
	kerneltest.Host(t)
	i := registerFixed(t, nil)
	i.Format = manifestFormat + 1
	kerneltest.Must(t, i.Tune(params.Tuning{}))
	if _, err := Find(InScope(i.Scope)); err == nil || !strings.Contains(err.Error(), "use the synctcpctl that loaded it") {
		t.Errorf("in its own scope: %v", err)
	}
	if _, err := Find(InScope(kerneltest.Scope())); err != nil {
		t.Errorf("in another scope: %v", err)
	}
}
