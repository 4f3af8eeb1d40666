package sim

import (
	"iter"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

// A pipe holds packets until they are due. Only its first one is on the clock,
// so the cost of a packet does not grow with the number in flight.
type pipe[T any] struct {
	*simulation
	queue event.Ring[parcel[T]]
	timer event.Timer
	// toHost has packets come at a tick.
	toHost  bool
	deliver func(*T)
	current T
}

type parcel[T any] struct {
	due    time.Duration
	packet T
}

func newPipe[T any](s *simulation, toHost bool, deliver func(*T)) *pipe[T] {
	p := &pipe[T]{simulation: s, toHost: toHost, deliver: deliver}
	p.timer.Init(&s.clock, p.onTimer)
	return p
}

// add returns the place of a new packet, which the caller must fill at once.
func (p *pipe[T]) add(due time.Duration) *T {
	i := p.queue.Tail()
	for p.queue.Push(); i > p.queue.Head() && p.queue.At(i-1).due > due; i-- {
		*p.queue.At(i) = *p.queue.At(i - 1)
	}
	slot := p.queue.At(i)
	if slot.due = due; i == p.queue.Head() {
		p.arm()
	}
	return &slot.packet
}

// dueAt yields the newest packets, as long as they are due at the given time.
func (p *pipe[T]) dueAt(due time.Duration) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for i := p.queue.Tail() - 1; i >= p.queue.Head() && p.queue.At(i).due == due; i-- {
			if !yield(&p.queue.At(i).packet) {
				return
			}
		}
	}
}

// arm sets the timer for the first packet. A little chance in the choice of its
// tick keeps flows from locking into a phase that no real host would hold.
func (p *pipe[T]) arm() {
	const bits = 16
	due := p.queue.First().due
	if p.toHost {
		chance := p.tick / 2 * time.Duration(p.source.Uint64()>>(64-bits)) >> bits
		due = p.nextTick(due - 3*p.tick/4 + chance)
	}
	p.timer.Set(due)
}

func (p *pipe[T]) onTimer() {
	p.current = p.queue.First().packet
	if p.queue.Pop(); p.queue.Len() > 0 {
		p.arm()
	}
	p.deliver(&p.current)
}
