package tcp

import (
	"cmp"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

const (
	// maxBurstBytes is the payload of the largest packet that a device segments.
	maxBurstBytes = 65216
	// minBurst is net.ipv4.tcp_min_tso_segs.
	minBurst = 2
	// unpacedSegments go out at once at the start of a connection.
	unpacedSegments = 10
)

// sender is the half of a connection that sends data. Windows count segments.
type sender struct {
	sndUna, sndNxt, writeSeq, sndWnd int64
	cwnd, ssthresh                   int
	segmentsSent, totalRetrans       int
	lastSent                         time.Duration
	dataSent                         uint32 // bursts of data so far
	sendCWR                          bool

	paced      bool
	leastBurst int           // the algorithm's, if it has one
	pacingRate uint64        // bytes a second
	sendAt     time.Duration // the earliest time of the next packet
	paceTimer  event.Timer

	// How the window was used in about the last round trip, which ends at usageEnd.
	cwndLimited   bool
	maxPacketsOut int
	usageEnd      int64
	rwndLimited   bool

	// What the peer's latest segment said.
	tsval, tsecr, stamp uint32
	hasStamp            bool
}

// burstSize is about a millisecond of data, and more where the RTT is short.
func (c *Conn) burstSize() int {
	const rttUnit = 512 * time.Microsecond
	bytes := c.pacingRate>>10 + maxBurstBytes>>(c.rtt.least/rttUnit)
	return max(int(uint32(min(bytes, maxBurstBytes))/uint32(c.mss)), cmp.Or(c.leastBurst, minBurst))
}

// mustWait reports whether pacing holds the next packet back, and sets the timer for it.
func (c *Conn) mustWait() bool {
	if !c.paced || c.sendAt <= c.clock.Now {
		return false
	}
	c.paceTimer.Set(c.sendAt)
	return true
}

func (c *Conn) onPaceTimer() {
	c.retransmitLost()
	c.push()
}

// push sends as much new data as the windows and the pacing allow.
func (c *Conn) push() {
	if c.phase != established || c.sndNxt == c.writeSeq {
		return
	}
	sent, cwndLimited := false, false
	c.rwndLimited = false
	for c.sndNxt < c.writeSeq && !c.mustWait() {
		room := c.cwnd - c.inFlight()
		if room <= 0 {
			break
		}
		burst, unsent := c.burstSize(), c.writeSeq-c.sndNxt
		bytes := min(int64(min(room, max(c.cwnd/2, 1), burst))*c.mss, unsent)
		offered := c.sndUna + c.sndWnd - c.sndNxt
		if offered < min(bytes, c.mss) {
			c.rwndLimited = true
			break
		}
		if bytes > c.mss && c.shouldDefer(min(int64(room)*c.mss, offered), burst) {
			cwndLimited = int64(room)*c.mss < offered && int64(room)*c.mss <= unsent
			c.rwndLimited = int64(room)*c.mss >= offered && offered <= unsent
			break
		}
		if bytes > offered {
			bytes = offered - offered%c.mss
		}
		c.sendNew(bytes)
		sent = true
	}
	if cwndLimited = cwndLimited || c.inFlight() >= c.cwnd; sent || cwndLimited {
		c.noteUsage(cwndLimited)
	}
	if sent {
		c.scheduleProbe()
	}
}

// shouldDefer reports whether to wait for an ACK that will allow a larger burst.
func (c *Conn) shouldDefer(allowed int64, burst int) bool {
	now := c.clock.Now
	if c.state >= stateRecovery || now-c.sendAt > time.Millisecond || c.segments.Len() == 0 ||
		allowed >= int64(burst)*c.mss || allowed >= min(c.sndWnd, int64(c.cwnd)*c.mss)/3 {
		return false
	}
	nextACK := c.segments.First().sent + c.rtt.smoothed
	return nextACK-now <= min(c.rtt.smoothed/2, time.Millisecond)
}

func (c *Conn) noteUsage(cwndLimited bool) {
	if c.sndUna >= c.usageEnd || cwndLimited || !c.cwndLimited && c.segments.Len() > c.maxPacketsOut {
		c.cwndLimited, c.maxPacketsOut, c.usageEnd = cwndLimited, c.segments.Len(), c.sndNxt
	}
}

func (c *Conn) sendNew(bytes int64) {
	first, end := c.segments.Len() == 0, c.sndNxt+bytes
	c.beforeData()
	s := segment{transmission: c.transmission()}
	for s.start = c.sndNxt; s.start < end; s.start += c.mss {
		s.length = int32(min(c.mss, end-s.start))
		*c.segments.Push() = s
	}
	p := c.dataPacket(span{c.sndNxt, end})
	if p.Markable = c.Host.ECN; c.sendCWR {
		p.flags, c.sendCWR = p.flags|flagCWR, false
	}
	c.sndNxt = end
	if first || c.waitingFor == forProbe {
		c.armRTO()
	}
	c.Send(p)
}

// beforeData must come before the segments to be sent count as in flight.
func (c *Conn) beforeData() {
	if c.inFlight() == 0 {
		c.Control.txStart(c)
	}
	if c.clock.Now-c.lastReceived < c.ackDelay {
		c.interactive = true
	}
	c.lastSent = c.clock.Now
	c.dataSent++
}

// dataPacket builds a packet that is about to be sent, and accounts for it.
func (c *Conn) dataPacket(data span) *Packet {
	p := c.packet()
	p.seq, p.length = data.start, int32(data.end-data.start)
	n := p.Segments()
	if data.end == c.writeSeq || n > 1 {
		p.flags |= flagPSH
	}
	if c.islands.Len() == 0 {
		c.acknowledged()
	}
	c.segmentsSent += n
	c.reductionSent += n

	// A late packet makes up for its lateness, by up to half of the next gap.
	late := max(c.clock.Now-c.sendAt, 0)
	c.sendAt += late
	if c.paced && c.pacingRate != unpaced && c.pacingRate > 0 && c.segmentsSent >= unpacedSegments {
		gap := time.Duration(uint64(p.length) * uint64(time.Second) / c.pacingRate)
		c.sendAt += gap - min(gap/2, late)
	}
	return p
}

// retransmitLost sends what is marked as lost, as far as the window and the pacing allow.
func (c *Conn) retransmitLost() {
	for c.lostOut > c.retransOut && !c.mustWait() {
		room := min(c.cwnd-c.inFlight(), c.burstSize())
		if room <= 0 {
			return
		}
		first, n := c.nextLost(), 1
		for ; n < room && first+n < c.segments.Tail(); n++ {
			s, next := c.segments.At(first+n-1), c.segments.At(first+n)
			if !next.awaitsRetransmission() || next.sent != s.sent || int64(s.length) != c.mss {
				break
			}
		}
		c.retransmit(first, n)
		if first == c.segments.Head() && c.waitingFor != forReordering {
			c.setRetransmitTimer(forTimeout, c.rto)
		}
	}
}

// retransmit sends n segments again as one packet.
func (c *Conn) retransmit(first, n int) {
	c.beforeData()
	t := c.transmission()
	for i := first; i < first+n; i++ {
		s := c.segments.At(i)
		s.transmission = t
		s.marks |= markResent | markEverResent
		*c.resent.Push() = sending{i, t.sent}
	}
	p := c.dataPacket(span{c.segments.At(first).start, c.segments.At(first + n - 1).end()})
	c.retransOut += n
	c.totalRetrans += n
	c.undoRetrans = max(c.undoRetrans, 0) + n
	if !c.hasRetransStamp {
		c.retransStamp, c.hasRetransStamp = p.tsval, true
	}
	c.Send(p)
}

// TooBig handles the ICMP message of a hop with a smaller MTU. What was too long
// is cut up and sent again, in the state of a timeout but with the window kept.
func (c *Conn) TooBig(mtu int) {
	c.Host.MTU = mtu
	before := c.mss
	if c.setMSS(); c.phase != established || c.mss == before {
		return
	}
	c.resegment()
	if c.state != stateLoss {
		c.highSeq, c.ssthresh, c.priorSsthresh, c.undoable = c.sndNxt, c.currentSsthresh(), 0, false
		c.setState(stateLoss)
	}
	c.retransmitLost()
}
