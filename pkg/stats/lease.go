package stats

import (
	"errors"
	"fmt"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

const (
	leaseTime     = 3 * time.Second
	renewInterval = 250 * time.Millisecond
)

// lease is a ring buffer's hold on one of a source's slots. The kernel writes
// to the ring only until the lease's time, so a watcher that dies or stops
// needs no cleaning up after. Slots are taken without a lock: in a rare race a
// watcher is evicted, and takes another when it next renews.
type lease struct {
	source  *source
	ring    *ebpf.Map
	ringID  ebpf.MapID
	slot    uint32
	renewed time.Time
}

// kernelNow reads the clock of bpf_ktime_get_ns.
func kernelNow() uint64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // cannot fail for this clock
	return uint64(now.Nano())
}

func (l *lease) claim() error {
	s := l.source
	s.evictLapsed()
	for l.slot = range s.leases.MaxEntries() {
		if s.occupant(l.slot) != 0 {
			continue
		}
		// The time goes first, or another watcher would evict the ring.
		if err := l.extend(); err != nil {
			return err
		}
		if err := s.rings.Update(l.slot, l.ring, ebpf.UpdateNoExist); !errors.Is(err, ebpf.ErrKeyExist) {
			return err
		}
	}
	return fmt.Errorf("there are %d watchers already, which is the limit; end one of them", s.leases.MaxEntries())
}

func (l *lease) renew() error {
	switch {
	case time.Since(l.renewed) < renewInterval:
		return nil
	case l.held():
		return l.extend()
	default:
		return l.claim()
	}
}

func (l *lease) held() bool { return l.ringID != 0 && l.source.occupant(l.slot) == l.ringID }

func (l *lease) extend() error {
	l.renewed = time.Now()
	return l.source.leases.Put(l.slot, kernelNow()+uint64(leaseTime))
}

// release frees the slot. If that fails, the lease lapses by itself.
func (l *lease) release() {
	if l.held() {
		_ = l.source.rings.Delete(l.slot)
	}
}

// occupant returns the ring in a slot, or zero.
func (s *source) occupant(slot uint32) ebpf.MapID {
	var id uint32
	_ = s.rings.Lookup(slot, &id)
	return ebpf.MapID(id)
}

// evictLapsed frees the slots, and so the memory, of dead watchers.
func (s *source) evictLapsed() {
	for slot := range s.leases.MaxEntries() {
		var until uint64
		if s.occupant(slot) != 0 && s.leases.Lookup(slot, &until) == nil && until < kernelNow() {
			_ = s.rings.Delete(slot) // another process may have come first
		}
	}
}
