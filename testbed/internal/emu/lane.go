package emu

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/workload"
)

// A path is one direction of a route.
type path struct {
	hops  []*channel
	delay time.Duration
}

// A lane carries packets in one direction. It shares nothing with the other lane.
type lane struct {
	in, out  Device
	paths    []*path // by port
	fallback *path
	epoch    time.Time
	warmup   time.Duration
	mtu      int // of the first hop, or 0

	longestStall atomic.Int64 // nanoseconds

	mu             sync.Mutex
	channels       []*channel // by link
	agenda         agenda
	pool           pool
	thinner        thinner
	inbox, scratch []byte
	lateness       measure.Histogram
	refused        uint64 // packets that a device did not take
}

func newLane(in, out Device, warmup time.Duration) *lane {
	return &lane{in: in, out: out, warmup: warmup, thinner: thinner{}, inbox: make([]byte, maxFrame), scratch: make([]byte, maxFrame)}
}

func (l *lane) now() time.Duration { return time.Since(l.epoch) }

// receive takes in what the host has sent.
func (l *lane) receive() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for p := l.read(l.in); p != nil; p = l.read(l.in) {
		if p.isMulticast() {
			l.pool.release(p, p.segments) // a host's chatter with routers that do not exist
			continue
		}
		ev := event{at: l.now(), packet: p, path: l.pathOf(p)}
		first := p.firstFitting(l.mtu)
		if first > 0 {
			l.write(l.in, p.tooBig(l.scratch, l.mtu))
			l.pool.release(p, first)
		}
		for segment := first; segment < p.segments; segment++ {
			ev.segment = int32(segment)
			l.agenda.push(ev)
		}
	}
}

func (l *lane) pathOf(p *packet) *path {
	src, dst := p.ports()
	for _, port := range [...]uint16{src, dst} {
		if i := int(port) - workload.FirstPort; i >= 0 && i < len(l.paths) {
			return l.paths[i]
		}
	}
	return l.fallback
}

// advance handles the events that are due now or a little ahead.
func (l *lane) advance(ahead time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for t := l.now() + ahead; l.agenda.due(t) != nil; {
		if ev := l.agenda.pop(); l.thinner.superseded(&ev) {
			l.pool.release(ev.packet, 1)
		} else if ev.atEnd() {
			l.deliver(ev, t)
		} else {
			l.enter(ev)
		}
	}
	for _, c := range l.channels {
		if c.kernel != nil {
			l.leaveKernel(c)
		}
	}
}

func (ev *event) atEnd() bool { return int(ev.hop) == len(ev.path.hops) }

// enter offers a segment to the next channel of its path.
func (l *lane) enter(ev event) {
	c, size := ev.path.hops[ev.hop], ev.packet.size(int(ev.segment))
	// Events are handled a little early, so a fresh packet may be stamped
	// before one that the channel has already seen.
	c.lastIn = max(c.lastIn, ev.at)
	if !c.Admit(c.lastIn, size) || !c.tamper(c.lastIn, ev.packet) {
		l.pool.release(ev.packet, 1)
	} else if c.kernel != nil {
		l.enterKernel(c.kernel, ev)
	} else if done, ok := c.Serve(c.lastIn, size); ok {
		ev.marked = ev.marked || c.Marked()
		l.forward(ev, c.Propagate(done))
	} else {
		l.pool.release(ev.packet, 1)
	}
}

// forward schedules the next event of a segment that leaves a channel at t.
func (l *lane) forward(ev event, t time.Duration) {
	ev.at = t
	if ev.hop++; ev.atEnd() {
		ev.at += ev.path.delay
	}
	l.thinner.add(&ev)
	l.agenda.push(ev)
}

// deliver writes a segment, together with those after it that are due by time t.
func (l *lane) deliver(ev event, t time.Duration) {
	count := 1
	for next := l.agenda.due(t); next != nil; next = l.agenda.due(t) {
		if next.packet != ev.packet || int(next.segment-ev.segment) != count || !next.atEnd() || next.marked != ev.marked {
			break
		}
		l.agenda.pop()
		count++
	}
	late := l.now() - ev.at
	if int64(late) > l.longestStall.Load() {
		l.longestStall.Store(int64(late))
	}
	if ev.at >= l.warmup {
		l.lateness.Add(late, count)
	}
	frame := ev.packet.slice(l.scratch, int(ev.segment), count)
	if ev.marked {
		markCongestion(frame[vnetLen:])
	}
	l.write(l.out, frame)
	l.pool.release(ev.packet, count)
}

// read returns the device's next packet, or nil.
func (l *lane) read(device Device) *packet {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(device), uintptr(unsafe.Pointer(&l.inbox[0])), maxFrame)
	if errno != 0 || n < vnetLen+ipv4Len {
		return nil
	}
	return l.pool.get(l.inbox[:n])
}

func (l *lane) write(device Device, frame []byte) {
	_, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(device), uintptr(unsafe.Pointer(&frame[0])), uintptr(len(frame)))
	if errno != 0 {
		l.refused++
	}
}
