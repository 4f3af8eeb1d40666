package stats

import (
	"errors"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
)

// rig is a private instance, a monitor of it, and a namespace for traffic.
type rig struct {
	*Monitor
	name string
	ns   *kerneltest.Netns
}

func TestMonitor(t *testing.T) {
	ns := kerneltest.Namespace(t)
	private, err := loader.NewPrivate("synctcp")
	kerneltest.Must(t, err)
	defer private.Close()
	monitor, err := Open(private.Name())
	kerneltest.Must(t, err)
	defer monitor.Close()

	r := rig{Monitor: monitor, name: private.Name(), ns: ns}
	t.Run("flows", r.testFlows)
	t.Run("counters", r.testCounters)
	t.Run("every watcher sees every event", r.testWatchers)
	t.Run("lapsed watcher", r.testLapsedWatcher)
	t.Run("full ring", r.testFullRing)

	kerneltest.Must(t, private.Close())
	kerneltest.Eventually(t, "the monitor notices the end", func() bool {
		_, err := monitor.Flows()
		return errors.Is(err, loader.ErrNotLoaded)
	})
}

func (r rig) watch(t *testing.T) *Watcher {
	w, err := r.Watch()
	kerneltest.Must(t, err)
	t.Cleanup(func() { w.Close() })
	return w
}

func (r rig) counters(t *testing.T) Counters {
	all, err := r.Counters()
	kerneltest.Must(t, err)
	return all[0]
}

// cycle makes a socket leave the algorithm and return, which is two events.
func (r rig) cycle(t *testing.T, end *net.TCPConn, times int) {
	for range times {
		kerneltest.Choose(t, end, "reno")
		kerneltest.Choose(t, end, r.name)
	}
}

func kindsOf(t *testing.T, w *Watcher) (kinds []string) {
	events, err := w.Read()
	kerneltest.Must(t, err)
	for _, event := range events {
		if age := time.Since(event.Time); age < -time.Second || age > time.Minute {
			t.Fatalf("an event is %v old", age)
		}
		kinds = append(kinds, event.Kinds...)
	}
	return kinds
}

func (r rig) testFlows(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		ns := kerneltest.Namespace(t)
		conn := kerneltest.Connect(t, ns, host, r.name)
		conn.Exchange()
		file, err := os.Stat(ns.Path())
		kerneltest.Must(t, err)

		flows, err := r.Flows()
		if err != nil || len(flows) != 1 {
			t.Fatalf("got %+v, %v; want one flow", flows, err)
		}
		f := flows[0]
		if f.Src.String() != conn.Client.LocalAddr().String() || f.Dst.String() != conn.Server.LocalAddr().String() ||
			f.Netns != file.Sys().(*syscall.Stat_t).Ino || f.Inode == 0 || f.Algorithm != "synctcp" ||
			f.State != "legacy" || f.Limit != "application" || f.BytesAcked != 2 { // the SYN counts
			t.Errorf("got %+v for %v to %v", f, conn.Client.LocalAddr(), conn.Server.LocalAddr())
		}
		conn.Close()
		kerneltest.Eventually(t, "the flow goes", func() bool {
			flows, err := r.Flows()
			return err == nil && len(flows) == 0
		})
	}
}

func (r rig) testCounters(t *testing.T) {
	samples := func(c Counters) (total uint64) {
		for _, bucket := range c.QueueDelay {
			total += bucket.Count
		}
		return total
	}
	before := r.counters(t)
	conn := kerneltest.Connect(t, r.ns, "127.0.0.1", r.name)
	r.cycle(t, conn.Client, 2)
	kerneltest.Eventually(t, "samples are counted", func() bool {
		conn.Exchange()
		return samples(r.counters(t)) > samples(before)+2
	})
	after := r.counters(t)
	if after.Events["open"] != before.Events["open"]+3 || after.Events["close"] != before.Events["close"]+2 {
		t.Errorf("from %v to %v; want three opens and two closes", before.Events, after.Events)
	}

	var least, most float64 // that the buckets allow the sum to be
	for i, bucket := range after.QueueDelay {
		most += float64(bucket.Count) * bucket.Bound.Seconds()
		if i > 0 {
			least += float64(bucket.Count) * after.QueueDelay[i-1].Bound.Seconds()
		}
	}
	if after.QueueDelaySeconds < least || after.QueueDelaySeconds > most {
		t.Errorf("the sum %v does not fit %v", after.QueueDelaySeconds, after.QueueDelay)
	}
}

func (r rig) testWatchers(t *testing.T) {
	kerneltest.Host(t)
	conn := kerneltest.Connect(t, r.ns, "127.0.0.1", r.name)
	var watchers []*Watcher
	renewAll := func() { // however slow the machine is
		for _, w := range watchers {
			kindsOf(t, w)
		}
	}
	for range 8 {
		watchers = append(watchers, r.watch(t))
		renewAll()
	}
	r.cycle(t, conn.Client, 2)
	if _, err := r.Watch(); err == nil || !strings.Contains(err.Error(), "8 watchers") {
		t.Errorf("a ninth watcher: %v", err)
	}
	for i, w := range watchers {
		if got := kindsOf(t, w); !slices.Equal(got, []string{"close", "open", "close", "open"}) || w.Lost() != 0 {
			t.Errorf("watcher %d got %v and lost %d", i, got, w.Lost())
		}
	}
	watchers[3].Close()
	r.watch(t)
}

func (r rig) testLapsedWatcher(t *testing.T) {
	conn := kerneltest.Connect(t, r.ns, "127.0.0.1", r.name)
	stopped, running := r.watch(t), r.watch(t)
	source := r.sources[0]
	f := stopped.feeds[source]
	kerneltest.Must(t, source.leases.Put(f.slot, kernelNow())) // as after three seconds
	f.renewed = time.Time{}

	r.cycle(t, conn.Client, 5)
	if waiting := f.reader.AvailableBytes(); waiting != 0 {
		t.Errorf("the kernel wrote %d bytes for a stopped watcher", waiting)
	}
	if got := kindsOf(t, running); len(got) != 10 {
		t.Errorf("the other watcher got %v", got)
	}
	if source.evictLapsed(); source.occupant(f.slot) != 0 {
		t.Error("its ring is still in the kernel's slot")
	}

	if got := kindsOf(t, stopped); got != nil || stopped.Lost() != 10 {
		t.Errorf("on resuming it got %v and lost %d; want 10 lost", got, stopped.Lost())
	}
	r.cycle(t, conn.Client, 1)
	if got := kindsOf(t, stopped); len(got) != 2 {
		t.Errorf("after resuming it got %v", got)
	}
}

func (r rig) testFullRing(t *testing.T) {
	kerneltest.Host(t)
	const cycles = ringBytes / 200 // a record takes over 100 bytes
	conn := kerneltest.Connect(t, r.ns, "127.0.0.1", r.name)
	w := r.watch(t)
	kerneltest.Must(t, r.sources[0].leases.Put(w.feeds[r.sources[0]].slot, kernelNow()+uint64(time.Hour)))
	before := r.counters(t).Lost

	r.cycle(t, conn.Client, cycles)
	conn.Exchange()
	got, full := uint64(len(kindsOf(t, w))), r.counters(t).Lost-before
	if full == 0 || w.Lost() != full || got+full != 2*cycles {
		t.Errorf("of %d events it read %d and lost %d; the kernel lost %d", 2*cycles, got, w.Lost(), full)
	}
}
