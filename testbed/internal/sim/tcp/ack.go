package tcp

import "time"

// none stands for a time or an RTT that is not known.
const none time.Duration = -1

// An ack is what one incoming segment told the sender.
type ack struct {
	advanced        bool // the cumulative ACK
	duplicate       bool // as RFC 5681 means it
	sacked, dsack   bool
	ece             bool
	resentAcked     bool // it covers, in order, data that was sent twice
	originalArrived bool // it covers data that was sent just once, before the timeout
	probeDuplicated bool
	lostAgain       bool // a retransmission has turned out to be lost
	delayed         bool // it is for one short segment, and probably waited
	rearm           bool

	removed, delivered, lost, priorInFlight int
	// When the first and the last segment went that were sent once and are newly SACKed.
	firstSacked, lastSacked time.Duration
	rtt                     time.Duration
	sample                  rateSample
}

func (c *Conn) onAck(p *Packet) {
	if p.ack < c.sndUna || c.segments.Len() == 0 && p.blocks == 0 && p.flags&flagECE == 0 {
		if p.ack == c.sndUna {
			c.sndWnd = max(c.sndWnd, int64(p.window))
		}
		return
	}
	a := &c.latest
	*a = ack{
		advanced: p.ack > c.sndUna, ece: p.flags&flagECE != 0, priorInFlight: c.inFlight(),
		firstSacked: none, lastSacked: none, rtt: none,
	}
	a.duplicate = !a.advanced && p.length == 0
	c.sndWnd = max(c.sndWnd, int64(p.window))
	priorDelivered, priorLost, priorHighest := c.delivered, c.lost, c.highestSacked
	if p.blocks > 0 {
		c.readSACK(p, a)
	}
	if c.segments.Len() == 0 {
		if a.dsack {
			c.react(a)
		}
		c.judgeProbe(a)
		return
	}
	c.removeAcked(p.ack, priorHighest, a)
	c.adaptReorderWindow(a)
	c.judgeProbe(a)
	next := sendNothing
	if c.state != stateOpen || a.duplicate || a.sacked || a.dsack || a.ece {
		next = c.react(a)
	}
	if a.rearm && !c.scheduleProbe() {
		c.armRTO()
	}
	a.delivered, a.lost = c.delivered-priorDelivered, c.lost-priorLost
	if a.ece {
		c.deliveredCE += a.delivered
	}
	c.finishSample(a)
	c.Control.onAck(c, a)
	c.hasStamp = false
	c.resume(next)
}

func (c *Conn) readSACK(p *Packet, a *ack) {
	blocks := p.sack[:p.blocks]
	if first := blocks[0]; first.start < p.ack || len(blocks) > 1 && first.start >= blocks[1].start && first.end <= blocks[1].end {
		c.onDSACK(first, a)
		blocks = blocks[1:]
	}
	highest := c.highestSacked
	for _, block := range blocks {
		first := c.find(block.start)
		i := first
		for ; i < c.segments.Tail() && c.segments.At(i).end() <= block.end; i++ {
			if s := c.segments.At(i); s.has(markSacked) {
				i += int(s.sackedRun)
			} else {
				c.sack(s, highest, a)
			}
		}
		if i > first {
			c.segments.At(first).sackedRun = int32(i - first - 1)
		}
	}
}

func (c *Conn) sack(s *segment, priorHighest int64, a *ack) {
	if c.arrived(s, priorHighest, a) {
		if a.lastSacked = max(a.lastSacked, s.sent); a.firstSacked == none || s.sent < a.firstSacked {
			a.firstSacked = s.sent
		}
	}
	s.marks |= markSacked
	c.sackedOut++
	c.delivered++
	c.highestSacked, a.sacked = max(c.highestSacked, s.end()), true
}

// arrived handles the first news of a segment, and reports whether it was sent only once.
func (c *Conn) arrived(s *segment, priorHighest int64, a *ack) (once bool) {
	a.sample.add(s)
	c.advanceRACK(s)
	if once = !s.has(markEverResent); once {
		a.originalArrived = a.originalArrived || s.end() <= c.highSeq
		if s.start < priorHighest {
			c.noteReordering(priorHighest - s.start)
		}
	}
	c.settle(s)
	return once
}

func (c *Conn) removeAcked(upTo, priorHighest int64, a *ack) {
	first, last := none, none
	bytes, hadSACKs := upTo-c.sndUna, c.sackedOut > 0
	for ; c.segments.Len() > 0 && c.segments.First().end() <= upTo; c.segments.Pop() {
		s := c.segments.First()
		a.removed++
		a.resentAcked = a.resentAcked || s.has(markEverResent)
		if s.has(markSacked) {
			c.sackedOut--
			continue
		}
		if c.arrived(s, priorHighest, a) {
			if last = s.sent; first == none {
				first = last
			}
		}
		if c.Host.SACK {
			c.delivered++
		}
	}
	if a.advanced {
		c.sndUna, c.timeouts, a.rearm = upTo, 0, true
		if !c.Host.SACK {
			c.removeDuplicates(a)
		}
	}
	if a.resentAcked {
		first, last = none, none
	}
	a.delayed = last != none && a.removed == 1 && bytes < c.mss && !hadSACKs && !a.dsack && !a.ece &&
		a.sample.delivered+1 == uint32(c.delivered)
	c.takeRTT(first, last, a)
}

// takeRTT gives the estimator the RTT of the oldest segment that the ACK covers,
// and the congestion control that of the newest.
func (c *Conn) takeRTT(first, last time.Duration, a *ack) {
	if a.lastSacked != none {
		if last = a.lastSacked; first == none {
			first = a.firstSacked
		}
	}
	switch {
	case first != none:
		a.rtt = c.clock.Now - last
		c.rtt.least = min(c.rtt.least, a.rtt)
		c.sampleRTT(c.clock.Now - first)
	case a.advanced && c.Host.Timestamps:
		a.rtt = c.echoRTT()
		c.sampleRTT(a.rtt)
	}
}

// Without SACK, each duplicate ACK stands for one segment that has left the network.
func (c *Conn) addDuplicate(a *ack) {
	if a.duplicate {
		before := c.sackedOut
		c.sackedOut++
		c.limitDuplicates()
		c.delivered += max(c.sackedOut-before, 0)
	}
}

func (c *Conn) removeDuplicates(a *ack) {
	c.delivered += max(a.removed-c.sackedOut, 1)
	c.sackedOut = max(c.sackedOut-max(a.removed-1, 0), 0)
	c.limitDuplicates()
	a.originalArrived = a.originalArrived && !a.resentAcked
}

func (c *Conn) limitDuplicates() {
	c.sackedOut = min(c.sackedOut, max(c.segments.Len()-max(c.lostOut, 1), 0))
}
