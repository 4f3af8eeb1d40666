package tcp

import (
	"sort"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

type marks uint8

const (
	markSacked marks = 1 << iota
	markLost
	markResent // and that copy is not known to be lost
	markEverResent
)

// A segment is data that has been sent and is not yet acknowledged in order.
type segment struct {
	transmission
	start  int64
	length int32
	// sackedRun, in a SACKed segment, counts some or all of those that follow it and are SACKed too.
	sackedRun int32
	marks     marks
}

func (s *segment) end() int64 { return s.start + int64(s.length) }

func (s *segment) has(m marks) bool { return s.marks&m != 0 }

func (s *segment) awaitsRetransmission() bool { return s.marks&(markLost|markResent) == markLost }

// A sending is one retransmission of a segment.
type sending struct {
	index int
	at    time.Duration
}

// scoreboard holds what is known of each segment in flight. Its queues spare
// every search through them, and may hold entries that no longer apply.
type scoreboard struct {
	segments                       event.Ring[segment]
	sackedOut, lostOut, retransOut int
	// delivered, deliveredCE and lost count segments since the start.
	delivered, deliveredCE, lost int
	highestSacked                int64

	unjudged            int                 // the first segment whose first copy may yet be found lost
	resent              event.Ring[sending] // in the order of their times
	lostOnce, lostAgain event.Ring[int]
}

func (b *scoreboard) inFlight() int { return b.segments.Len() - b.sackedOut - b.lostOut + b.retransOut }

// find returns the index of the first segment that starts at seq or later.
func (c *Conn) find(seq int64) int {
	head, n := c.segments.Head(), c.segments.Len()
	if guess := int((seq - c.sndUna) / c.mss); guess >= 0 && guess < n && c.segments.At(head+guess).start == seq {
		return head + guess
	}
	return head + sort.Search(n, func(i int) bool { return c.segments.At(head+i).start >= seq })
}

func (b *scoreboard) markLost(i int) {
	s := b.segments.At(i)
	if s.has(markSacked) || s.awaitsRetransmission() {
		return
	}
	queue := &b.lostOnce
	if s.has(markResent) {
		b.retransOut--
		queue = &b.lostAgain
	}
	if !s.has(markLost) {
		b.lostOut++
	}
	s.marks = s.marks&^markResent | markLost
	b.lost++
	*queue.Push() = i
}

// nextLost returns the segment to retransmit next. There must be one.
func (b *scoreboard) nextLost() int {
	next := b.segments.Tail()
	for _, queue := range [...]*event.Ring[int]{&b.lostAgain, &b.lostOnce} {
		for ; queue.Len() > 0; queue.Pop() {
			if i := *queue.First(); i >= b.segments.Head() && b.segments.At(i).awaitsRetransmission() {
				next = min(next, i)
				break
			}
		}
	}
	return next
}

// requeueLost puts all that awaits retransmission in the order of its sequence numbers.
func (b *scoreboard) requeueLost() {
	b.lostAgain.Clear()
	b.lostOnce.Clear()
	for i := b.segments.Head(); i < b.segments.Tail(); i++ {
		if b.segments.At(i).awaitsRetransmission() {
			*b.lostOnce.Push() = i
		}
	}
}

func (b *scoreboard) unmarkLost() {
	for i := b.segments.Head(); b.lostOut > 0; i++ {
		if s := b.segments.At(i); s.has(markLost) {
			s.marks &^= markLost
			b.lostOut--
			b.unjudged = min(b.unjudged, i)
			if s.marks == markEverResent {
				*b.resent.Push() = sending{i, s.sent}
			}
		}
	}
}

// settle takes a segment that has arrived out of the counts of lost and resent ones.
func (b *scoreboard) settle(s *segment) {
	if s.has(markLost) {
		b.lostOut--
	}
	if s.has(markResent) {
		b.retransOut--
	}
	s.marks &^= markLost | markResent
}

// resegment cuts up the segments that exceed the MSS, and marks them as lost.
func (c *Conn) resegment() {
	var old []segment
	for ; c.segments.Len() > 0; c.segments.Pop() {
		s := c.segments.First()
		s.sackedRun = 0
		if int64(s.length) > c.mss {
			c.settle(s)
		}
		// The segments of one burst are cut up together.
		if last := len(old) - 1; last >= 0 && int64(old[last].length) > c.mss && old[last].sent == s.sent && old[last].marks|s.marks == 0 {
			old[last].length += s.length
		} else {
			old = append(old, *s)
		}
	}
	for _, s := range old {
		if int64(s.length) <= c.mss || s.has(markSacked) {
			if *c.segments.Push() = s; s.has(markResent) {
				*c.resent.Push() = sending{c.segments.Tail() - 1, s.sent}
			}
			continue
		}
		for end := s.end(); s.start < end; s.start += c.mss {
			s.length = int32(min(c.mss, end-s.start))
			*c.segments.Push() = s
			c.markLost(c.segments.Tail() - 1)
		}
	}
	c.requeueLost()
}
