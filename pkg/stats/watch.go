package stats

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/ringbuf"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
)

// ringBytes is RING_BYTES of bpf/report.h.
const ringBytes = 4 << 20

// Event is a moment at which something happened to a flow.
type Event struct {
	Time time.Time
	// Kinds says what happened, which may be several things at once:
	//
	//	open, close   the flow began or ceased to use the algorithm
	//	state         it changed state
	//	signal        delay signalled congestion
	//	reduce_delay, reduce_loss, reduce_ecn
	//	              it reduced its window, for that cause
	//	timeout       the retransmission timer fired
	//	undo          a loss or timeout proved spurious
	//	fallback      it was squeezed back to legacy TCP
	//	reroute       it raised its base RTT
	//
	// Later versions may add more.
	Kinds []string
	// Flow is as the event left it.
	Flow
}

// Watcher receives events. Each has its own buffers, so each sees every event.
// It is for one goroutine at a time.
type Watcher struct {
	monitor *Monitor
	feeds   map[*source]*feed
	lost    uint64
}

// feed is a watcher's subscription to one source.
type feed struct {
	lease
	reader *ringbuf.Reader
	// accounted is the source's count of events when the feed began, plus all
	// that has been read or reported lost since.
	accounted uint64
}

// Watch starts to collect events. An algorithm takes eight watchers at once.
func (m *Monitor) Watch() (*Watcher, error) {
	w := &Watcher{monitor: m, feeds: map[*source]*feed{}}
	if err := m.each(w.subscribe); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Watcher) subscribe(s *source) (err error) {
	if w.feeds[s] != nil {
		return w.feeds[s].renew()
	}
	f := &feed{lease: lease{source: s}}
	defer func() {
		if err != nil {
			f.close()
		}
	}()

	if f.ring, err = ebpf.NewMap(&ebpf.MapSpec{Name: "synctcp_ring", Type: ebpf.RingBuf, MaxEntries: ringBytes}); err != nil {
		return fmt.Errorf("create a ring buffer: %w", err)
	}
	if f.ringID, err = instance.MapID(f.ring); err != nil {
		return err
	}
	if f.reader, err = ringbuf.NewReader(f.ring); err != nil {
		return err
	}
	f.reader.SetDeadline(time.Unix(0, 1)) // never wait
	if err := f.claim(); err != nil {
		return err
	}
	if f.accounted, err = s.countEvents(); err != nil {
		return err
	}
	w.feeds[s] = f
	return nil
}

// Read returns the events since the last call, without waiting. Call it every
// 50 to 100 ms. If three seconds pass without a call the kernel takes the
// watcher for dead and stops writing to it, until the next call.
func (w *Watcher) Read() ([]Event, error) {
	var events []Event
	ended := maps.Clone(w.feeds)
	err := w.monitor.each(func(s *source) error {
		delete(ended, s)
		if err := w.subscribe(s); err != nil {
			return err
		}
		// Whatever is counted now is in the ring already, or never will be.
		happened, err := s.countEvents()
		if err != nil {
			return err
		}
		f := w.feeds[s]
		if events, err = f.drain(events); happened > f.accounted {
			w.lost += happened - f.accounted
			f.accounted = happened
		}
		return err
	})
	if err != nil && !errors.Is(err, ErrNotLoaded) {
		return events, err
	}
	for s, f := range ended {
		events, _ = f.drain(events) // the last words of an algorithm that is gone
		f.close()
		delete(w.feeds, s)
	}
	return events, err
}

// Lost counts the events that this watcher missed, because its buffer was full
// or it was taken for dead. An Event counts once for each of its kinds.
func (w *Watcher) Lost() uint64 { return w.lost }

// Close stops the events.
func (w *Watcher) Close() error {
	w.monitor.mu.Lock()
	defer w.monitor.mu.Unlock()
	for _, f := range w.feeds {
		f.close()
	}
	clear(w.feeds)
	return nil
}

func (s *source) countEvents() (total uint64, err error) {
	counters, err := s.readCounters()
	for _, count := range counters.Events {
		total += count
	}
	return total, err
}

func (f *feed) drain(events []Event) ([]Event, error) {
	boot := time.Now().Round(0).Add(-time.Duration(kernelNow()))
	var raw ringbuf.Record
	var record bpf.Record
	// Only what is there now: a busy kernel could keep us here for ever.
	for waiting := f.reader.AvailableBytes(); waiting > 0; {
		if err := f.reader.ReadInto(&raw); errors.Is(err, os.ErrDeadlineExceeded) {
			continue // left over from the previous call
		} else if err != nil {
			return events, fmt.Errorf("read events: %w", err)
		}
		const headerBytes = 8
		waiting -= headerBytes + copy(bytesOf(&record), raw.RawSample)

		event := Event{Time: boot.Add(time.Duration(record.TimeNs)), Flow: flowOf(f.source.algorithm, &record)}
		for bit, kind := range bpf.Events {
			if record.Events&(1<<bit) != 0 {
				event.Kinds = append(event.Kinds, kind)
			}
		}
		f.accounted += uint64(len(event.Kinds))
		events = append(events, event)
	}
	return events, nil
}

// bytesOf gives access to a record's memory, which has the kernel's layout.
func bytesOf(r *bpf.Record) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(r)), unsafe.Sizeof(*r))
}

func (f *feed) close() {
	f.release()
	if f.reader != nil {
		f.reader.Close()
	}
	f.ring.Close()
}
