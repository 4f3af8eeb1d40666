package tcp

import "time"

const (
	dupThreshold  = 3
	maxReordering = 300
	// reorderMemory is how many recoveries a widened reordering window lasts.
	reorderMemory = 16
)

// rack finds losses by time (RFC 8985).
type rack struct {
	// Of the segments that have arrived, the one sent last.
	sent, rtt time.Duration
	end       int64
	advanced  bool

	reorderingSeen, dsackSeen bool
	steps, persist            int
	widenedAt                 uint32 // the count of delivered segments then
}

func (c *Conn) advanceRACK(s *segment) {
	r, rtt := &c.rack, c.clock.Now-s.sent
	if rtt < c.rtt.least && s.has(markEverResent) {
		return // it was the earlier copy that arrived
	}
	r.advanced, r.rtt = true, rtt
	if !r.sentAfter(s) {
		r.sent, r.end = s.sent, s.end()
	}
}

func (r *rack) sentAfter(s *segment) bool {
	return r.sent > s.sent || r.sent == s.sent && r.end > s.end()
}

func (c *Conn) noteReordering(bytes int64) {
	c.rack.reorderingSeen = true
	c.reordering = max(c.reordering, min(int((bytes+c.mss-1)/c.mss), maxReordering))
}

// adaptReorderWindow widens the window in each round trip that has a DSACK.
func (c *Conn) adaptReorderWindow(a *ack) {
	r := &c.rack
	if !a.sample.valid {
		return
	}
	if r.dsackSeen && int32(a.sample.delivered-r.widenedAt) >= 0 {
		r.steps, r.persist, r.widenedAt = min(r.steps+1, 255), reorderMemory, uint32(c.delivered)
	} else if r.persist == 0 {
		r.steps = 1
	}
	r.dsackSeen = false
}

func (c *Conn) reorderWindow() time.Duration {
	if !c.rack.reorderingSeen && (c.state >= stateRecovery || c.sackedOut >= c.reordering) {
		return 0
	}
	return min(min(c.rtt.least, maxRTO)/4*time.Duration(c.rack.steps), c.rtt.smoothed)
}

// detectLosses marks what should have arrived by now. It returns how long it is
// until the next segment will count as lost, or 0.
func (c *Conn) detectLosses() (wait time.Duration) {
	deadline := c.clock.Now - c.rack.rtt - c.reorderWindow()
	overdue := func(s *segment) bool {
		if !c.rack.sentAfter(s) {
			return false
		}
		wait = max(wait, s.sent-deadline)
		return s.sent <= deadline
	}
	for c.unjudged = max(c.unjudged, c.segments.Head()); c.unjudged < c.segments.Tail(); c.unjudged++ {
		if s := c.segments.At(c.unjudged); s.marks == 0 {
			if !overdue(s) {
				break
			}
			c.markLost(c.unjudged)
		}
	}
	for ; c.resent.Len() > 0; c.resent.Pop() {
		r := c.resent.First()
		if s := c.segments.At(r.index); r.index >= c.segments.Head() && s.sent == r.at && !s.has(markSacked) {
			if !overdue(s) {
				break
			}
			c.markLost(r.index)
		}
	}
	return wait
}

func (c *Conn) identifyLosses(a *ack) {
	switch {
	case c.segments.Len() == 0:
	case !c.Host.SACK:
		// RFC 6582
		if c.state < stateRecovery && c.sackedOut >= c.reordering || c.state == stateRecovery && a.advanced {
			c.markLost(c.segments.Head())
			c.limitDuplicates()
		}
	case c.rack.advanced:
		c.rack.advanced = false
		before := c.retransOut
		if wait := c.detectLosses(); wait > 0 {
			c.setRetransmitTimer(forReordering, wait+timerMargin)
			a.rearm = false
		}
		a.lostAgain = c.retransOut < before
	}
}

func (c *Conn) onReorderTimer() {
	before, lostBefore := c.inFlight(), c.lost
	c.detectLosses()
	if c.inFlight() != before {
		if c.state != stateRecovery {
			c.enterRecovery(false)
			if c.Control.classic() {
				c.reduceProportionally(1, c.lost-lostBefore, false)
			}
		}
		c.retransmitLost()
	}
	if !c.retransmitTimer.Running() {
		c.armRTO()
	}
}
