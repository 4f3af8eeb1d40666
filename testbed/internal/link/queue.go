package link

import "time"

// A queue holds the packets whose transmission has not begun, in a ring whose
// length is a power of two.
type queue struct {
	ring           []waiter
	head           int
	packets, bytes int
}

type waiter struct {
	until time.Duration
	size  int
}

// release removes the packets whose transmission has begun by now.
func (q *queue) release(now time.Duration) {
	for q.packets > 0 && q.ring[q.head].until <= now {
		q.bytes -= q.ring[q.head].size
		q.head = (q.head + 1) & (len(q.ring) - 1)
		q.packets--
	}
}

func (q *queue) add(until time.Duration, size int) {
	if q.packets == len(q.ring) {
		ring := make([]waiter, max(2*len(q.ring), 64))
		copy(ring[copy(ring, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = ring, 0
	}
	q.ring[(q.head+q.packets)&(len(q.ring)-1)] = waiter{until, size}
	q.packets++
	q.bytes += size
}
