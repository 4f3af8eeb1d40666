package tcp

import (
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

const (
	initialRTO  = time.Second
	minRTO      = 200 * time.Millisecond
	maxRTO      = 120 * time.Second
	timerMargin = 2 * time.Millisecond
)

// purpose is what the one timer of the sender is running for.
type purpose uint8

const (
	forTimeout purpose = iota
	forProbe
	forReordering
)

type timers struct {
	retransmitTimer event.Timer
	waitingFor      purpose
	rto             time.Duration
	timeouts        int // since the last progress

	// A tail loss probe is out until probeEnd is acknowledged.
	probing, probeResent bool
	probeEnd             int64
}

// rttEstimator is RFC 6298 as Linux has it: the variation falls only once in a
// round trip, and never below minRTO.
type rttEstimator struct {
	smoothed, least            time.Duration
	deviation, peak, variation time.Duration
	roundEnd                   int64
}

func (c *Conn) sampleRTT(rtt time.Duration) {
	e := &c.rtt
	e.least = min(e.least, rtt)
	if e.smoothed == 0 {
		e.smoothed, e.deviation = max(rtt, time.Microsecond), 2*rtt
		e.peak = max(e.deviation, minRTO)
		e.variation = e.peak
	} else {
		miss := rtt - e.smoothed
		e.smoothed += miss / 8
		change := miss.Abs() - e.deviation/4
		if miss < 0 && change > 0 {
			change /= 8 // a falling RTT is no reason to wait longer
		}
		e.deviation += change
		e.peak = max(e.peak, e.deviation)
		e.variation = max(e.variation, e.peak)
		if c.sndUna > e.roundEnd {
			e.variation -= (e.variation - e.peak) / 4
			e.roundEnd, e.peak = c.sndNxt, minRTO
		}
	}
	c.rto = min(e.smoothed+e.variation, maxRTO)
}

// echoRTT returns the RTT by the echoed timestamp.
func (c *Conn) echoRTT() time.Duration {
	return time.Duration(max(c.timestamp()-c.tsecr, 1)) * time.Millisecond
}

// tickAfter returns when a timer of the kernel's fires that is set to d from now.
func (c *Conn) tickAfter(d time.Duration) time.Duration {
	return c.clock.Now - c.uptime()%jiffy + (d + jiffy - 1).Truncate(jiffy) + jiffy
}

func (c *Conn) setRetransmitTimer(p purpose, d time.Duration) {
	c.waitingFor = p
	c.retransmitTimer.Set(c.tickAfter(d + max(c.sendAt-c.clock.Now, 0)))
}

// untilTimeout returns what is left of the oldest segment's time.
func (c *Conn) untilTimeout() time.Duration {
	return max(c.segments.First().sent+c.rto-c.clock.Now, 1)
}

func (c *Conn) armRTO() {
	switch {
	case c.segments.Len() == 0:
		c.waitingFor = forTimeout
		c.retransmitTimer.Stop()
	case c.waitingFor == forTimeout:
		c.setRetransmitTimer(forTimeout, c.rto)
	default:
		c.setRetransmitTimer(forTimeout, c.untilTimeout())
	}
}

// scheduleProbe sets the timer for a tail loss probe, if the state allows one.
func (c *Conn) scheduleProbe() bool {
	if c.segments.Len() == 0 || !c.Host.SACK || c.state != stateOpen && c.state != stateCWR {
		return false
	}
	wait := 2*c.rtt.smoothed + timerMargin
	if c.segments.Len() == 1 {
		wait += minRTO // for a delayed ACK
	}
	c.setRetransmitTimer(forProbe, min(wait, c.rto))
	return true
}

func (c *Conn) onRetransmitTimer() {
	switch {
	case c.phase != established:
		c.synRepeats++
		c.sendSYN()
	case c.segments.Len() == 0:
	case c.waitingFor == forProbe:
		c.sendProbe()
	case c.waitingFor == forReordering:
		c.onReorderTimer()
	default:
		c.enterLoss()
		c.timeouts++
		c.retransmit(c.segments.Head(), 1)
		c.rto = min(2*c.rto, maxRTO)
		c.setRetransmitTimer(forTimeout, c.rto)
	}
}

func (c *Conn) sendProbe() {
	c.waitingFor = forTimeout
	fresh, last := min(c.writeSeq-c.sndNxt, c.mss), c.segments.Tail()-1
	switch {
	case c.probing:
	case fresh > 0 && c.sndNxt+fresh <= c.sndUna+c.sndWnd:
		if !c.mustWait() {
			c.sendNew(fresh)
			c.probing, c.probeResent, c.probeEnd = true, false, c.sndNxt
		}
	case c.segments.At(last).marks == 0:
		// The probe does not count as in flight.
		s := c.segments.At(last)
		s.transmission, s.marks = c.transmission(), markEverResent
		*c.resent.Push() = sending{last, s.sent}
		c.totalRetrans++
		c.probing, c.probeResent, c.probeEnd = true, true, c.sndNxt
		c.Send(c.dataPacket(span{s.start, s.end()}))
	}
	c.armRTO()
}

// judgeProbe reduces the window if a probe turns out to have repaired a loss.
func (c *Conn) judgeProbe(a *ack) {
	switch {
	case !c.probing || c.sndUna < c.probeEnd:
	case !c.probeResent || a.probeDuplicated:
		c.probing = false
	case c.sndUna > c.probeEnd:
		c.beginReduction()
		c.setState(stateCWR)
		c.endReduction()
		c.keepOpen()
	case a.duplicate && !a.sacked:
		c.probing = false
	}
}
