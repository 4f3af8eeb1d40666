package tcp

// state is the kernel's tcp_ca_state.
type state uint32

const (
	stateOpen state = iota
	stateDisorder
	stateCWR
	stateRecovery
	stateLoss
)

// followUp is what to send once the congestion control has seen an ACK.
type followUp uint8

const (
	sendNothing followUp = iota
	sendLost
	sendFresh // new data, to test whether a timeout was spurious
)

// recovery holds the state of a reduction, and what is needed to undo it.
type recovery struct {
	state      state
	highSeq    int64 // the reduction lasts until this is acknowledged
	reordering int
	rack       rack
	frto       bool // RFC 5682
	latest     ack

	priorCwnd, priorSsthresh          int
	reductionSent, reductionDelivered int

	undoable bool
	undoFrom int64
	// undoRetrans counts the retransmissions not known to be needless, and is -1 before the first.
	undoRetrans     int
	retransStamp    uint32
	hasRetransStamp bool
}

func (c *Conn) setState(s state) {
	c.Control.setState(c, s)
	c.state = s
}

func (c *Conn) reducing() bool { return c.state == stateCWR || c.state == stateRecovery }

func (c *Conn) currentSsthresh() int {
	if c.reducing() {
		return c.ssthresh
	}
	return max(c.ssthresh, c.cwnd/2+c.cwnd/4)
}

// react moves between the states on an ACK that is out of the ordinary.
func (c *Conn) react(a *ack) followUp {
	if a.ece {
		c.priorSsthresh = 0
	}
	if !c.leaveReduction() {
		return sendNothing
	}
	next := sendNothing
	switch c.state {
	case stateRecovery:
		if !c.Host.SACK {
			c.addDuplicate(a)
		}
		if a.advanced && c.undoPartial() {
			return sendNothing
		}
		if c.undoByDSACK() {
			c.tryToOpen(a)
		}
	case stateLoss:
		next = c.afterTimeout(a)
		if c.identifyLosses(a); c.state != stateOpen && !a.lostAgain {
			return next
		}
	default:
		if !c.Host.SACK {
			if a.advanced {
				c.sackedOut = 0
			}
			c.addDuplicate(a)
		}
		if c.state <= stateDisorder {
			c.undoByDSACK()
		}
	}
	if c.identifyLosses(a); c.state == stateRecovery {
		return sendLost
	}
	if c.lostOut == 0 {
		c.tryToOpen(a)
		return next
	}
	c.enterRecovery(a.ece)
	return sendLost
}

// leaveReduction ends a reduction whose data has all been acknowledged. It
// returns false if the ACK is to have no further effect.
func (c *Conn) leaveReduction() bool {
	switch {
	case c.state == stateOpen:
		c.hasRetransStamp = c.hasRetransStamp && c.retransOut > 0
	case c.state == stateCWR && c.sndUna > c.highSeq:
		c.endReduction()
		c.setState(stateOpen)
	case c.state == stateRecovery && c.sndUna >= c.highSeq:
		if !c.Host.SACK {
			c.sackedOut = 0
		}
		if !c.finishRecovery() {
			return false
		}
		c.endReduction()
	}
	return true
}

func (c *Conn) resume(next followUp) {
	if next == sendFresh {
		if c.push(); c.sndNxt > c.highSeq {
			return
		}
		c.frto = false
	}
	if next != sendNothing {
		c.retransmitLost()
	}
}

func (c *Conn) beginReduction() {
	c.highSeq, c.probing, c.priorCwnd = c.sndNxt, false, c.cwnd
	c.reductionSent, c.reductionDelivered = 0, 0
	c.Control.ssthresh(c)
	c.sendCWR = c.Host.ECN
}

func (c *Conn) endReduction() {
	if c.Control.classic() && c.ssthresh < noSsthresh && (c.state == stateCWR || c.undoable) {
		c.cwnd = c.ssthresh
	}
}

func (c *Conn) enterRecovery(ece bool) {
	c.hasRetransStamp = c.hasRetransStamp && c.anyResent()
	c.priorSsthresh = 0
	c.allowUndo()
	if !c.reducing() {
		if !ece {
			c.priorSsthresh = c.currentSsthresh()
		}
		c.beginReduction()
	}
	c.setState(stateRecovery)
}

// finishRecovery reports whether the state is Open again.
func (c *Conn) finishRecovery() bool {
	if c.mayUndo() {
		c.undo(false)
	} else if c.rack.persist > 0 {
		c.rack.persist--
	}
	if c.mustStayClosed() {
		return false
	}
	c.setState(stateOpen)
	return true
}

// mustStayClosed keeps needless retransmissions from starting another recovery (RFC 6582).
func (c *Conn) mustStayClosed() bool { return !c.Host.SACK && c.sndUna == c.highSeq }

func (c *Conn) anyResent() bool {
	return c.retransOut > 0 || c.segments.Len() > 0 && c.segments.First().has(markEverResent)
}

func (c *Conn) tryToOpen(a *ack) {
	c.hasRetransStamp = c.hasRetransStamp && c.anyResent()
	if a.ece && c.state < stateCWR {
		c.undoable = false
		c.beginReduction()
		c.setState(stateCWR)
	}
	if c.state != stateCWR {
		c.keepOpen()
	}
}

func (c *Conn) keepOpen() {
	next := stateOpen
	if c.sackedOut+c.lostOut > 0 || c.anyResent() {
		next = stateDisorder
	}
	if c.state != next {
		c.setState(next)
		c.highSeq = c.sndNxt
	}
}

func (c *Conn) enterLoss() {
	fresh := c.state < stateRecovery
	if !c.Host.SACK {
		c.sackedOut = 0
	}
	deadline := c.clock.Now - c.rack.rtt - c.reorderWindow()
	for i := c.segments.Head(); i < c.segments.Tail(); i++ {
		if i == c.segments.Head() || !c.Host.SACK || c.segments.At(i).sent <= deadline {
			c.markLost(i)
		}
	}
	c.requeueLost()
	if c.state <= stateDisorder || c.sndUna >= c.highSeq || c.state == stateLoss && c.timeouts == 0 {
		c.priorSsthresh, c.priorCwnd = c.currentSsthresh(), c.cwnd
		c.Control.ssthresh(c)
		c.allowUndo()
	}
	c.cwnd = c.inFlight() + 1
	if c.state <= stateDisorder && c.sackedOut >= dupThreshold {
		c.reordering = dupThreshold
	}
	c.setState(stateLoss)
	c.highSeq, c.probing, c.sendCWR = c.sndNxt, false, c.Host.ECN
	c.frto = fresh || c.timeouts > 0
}

// afterTimeout handles an ACK in the state Loss.
func (c *Conn) afterTimeout(a *ack) followUp {
	recovered := c.sndUna >= c.highSeq
	if a.advanced && c.mayUndo() || c.frto && a.originalArrived {
		c.undo(true)
		if c.timeouts = 0; !c.mustStayClosed() && (c.Host.SACK || c.frto && a.originalArrived) {
			c.setState(stateOpen)
		}
		return sendNothing
	}
	switch {
	case !c.frto:
	case c.sndNxt > c.highSeq:
		c.frto = !a.sacked && !a.duplicate
	case a.advanced && !recovered:
		if c.highSeq = c.sndNxt; c.sndNxt < min(c.writeSeq, c.sndUna+c.sndWnd) {
			return sendFresh
		}
		c.frto = false
	}
	if recovered {
		c.finishRecovery()
		return sendNothing
	}
	if !c.Host.SACK {
		if a.advanced {
			c.sackedOut = 0
		} else if c.sndNxt > c.highSeq {
			c.addDuplicate(a)
		}
	}
	return sendLost
}
