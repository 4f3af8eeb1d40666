package test

import (
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
)

const cycles = 100

// churn opens, uses and closes connections on the loopback device, with an
// algorithm whenever that is registered.
type churn struct {
	served atomic.Int64 // connections that used it
	stop   func()
}

func startChurn(t *testing.T, algorithm string) *churn {
	listener := listen(t, localhost, "")
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	c := &churn{stop: func() { cancel(); running.Wait(); listener.Close() }}
	t.Cleanup(c.stop)
	running.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(30 * ms) {
			if err := exchange(listener, algorithm); err == nil {
				c.served.Add(1)
			} else if !errors.Is(err, loader.ErrNotLoaded) {
				t.Errorf("a connection broke: %v", err)
			}
		}
	})
	return c
}

func exchange(listener net.Listener, algorithm string) error {
	dialer := net.Dialer{Control: loader.Control(algorithm)}
	client, err := dialer.Dial("tcp", listener.Addr().String())
	if err != nil {
		return err
	}
	defer client.Close()
	server, err := listener.Accept()
	if err != nil {
		return err
	}
	defer server.Close()
	if _, err := client.Write(noise[:8000]); err != nil {
		return err
	}
	_, err = io.ReadFull(server, make([]byte, 8000))
	return err
}

func (c *churn) awaitUse(t *testing.T) {
	before := c.served.Load()
	kerneltest.Eventually(t, "a connection to use the algorithm", func() bool { return c.served.Load() > before })
}

// ids lists the kernel's BPF objects of one kind.
func ids[ID ~uint32](t *testing.T, next func(ID) (ID, error)) (all []ID) {
	for id, err := next(0); !errors.Is(err, os.ErrNotExist); id, err = next(id) {
		must(t, err)
		all = append(all, id)
	}
	return all
}

// newestObjects returns the highest ID of a program, a map and a link. IDs only grow.
func newestObjects(t *testing.T) (newest [3]uint32) {
	for _, id := range ids(t, ebpf.ProgramGetNextID) {
		newest[0] = uint32(id)
	}
	for _, id := range ids(t, ebpf.MapGetNextID) {
		newest[1] = uint32(id)
	}
	var links link.Iterator
	defer links.Close()
	for links.Next() {
		newest[2] = uint32(links.ID)
	}
	must(t, links.Err())
	return newest
}

// ownMaps lists the maps of a scope's instances.
func ownMaps(t *testing.T, scope string) (own []ebpf.MapID) {
	found, err := instance.Find(instance.InScope(scope))
	must(t, err)
	defer found.Close()
	for _, i := range found {
		own = slices.AppendSeq(own, maps.Values(i.Maps))
	}
	return own
}

func TestCyclesLeaveNoBPFObjects(t *testing.T) {
	kerneltest.Root(t)
	scope := kerneltest.Scope()
	t.Setenv(instance.ScopeVariable, scope)
	t.Cleanup(func() { _, _ = loader.Unload() })
	name := instance.KernelName(scope, "synctcp")
	count := cycles
	if testing.Short() {
		count = 5 // in a guest, the verifier takes seconds
	}

	before := newestObjects(t)
	traffic := startChurn(t, name)
	var made []ebpf.MapID
	for range count {
		_, err := loader.Load(loader.Options{})
		must(t, err)
		traffic.awaitUse(t)
		made = append(made, ownMaps(t, scope)...)
		outlasting := loopback(t, name)
		_, err = loader.Unload()
		must(t, err)
		outlasting.send(1000)
		outlasting.abort()
	}
	traffic.stop()
	if len(made) < count {
		t.Fatalf("saw only %d maps in %d cycles", len(made), count)
	}

	// A link holds the programs, and they hold the maps.
	kerneltest.Eventually(t, "our maps to go", func() bool {
		return !slices.ContainsFunc(ids(t, ebpf.MapGetNextID), func(id ebpf.MapID) bool { return slices.Contains(made, id) })
	})
	if kerneltest.InGuest() { // where nobody else loads anything
		kerneltest.Eventually(t, "every new program, map and link to go", func() bool {
			after := newestObjects(t)
			return after[0] <= before[0] && after[1] <= before[1] && after[2] <= before[2]
		})
	}
}

// The kernel refuses to remove a module to which a reference is left.
func TestCyclesLeaveNoModuleReference(t *testing.T) {
	kerneltest.Guest(t)
	image, err := os.ReadFile(kerneltest.ModulePath)
	must(t, err)
	traffic := startChurn(t, "synctcp")
	for range cycles {
		must(t, unix.InitModule(image, ""))
		traffic.awaitUse(t)
		removeModule(t)
	}
	if registered(t, "synctcp") {
		t.Error("still registered")
	}
}
