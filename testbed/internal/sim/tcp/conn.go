// Package tcp models the TCP of Linux 6.18, as far as a congestion control can
// feel it. Packets carry no payload, sequence numbers start at zero and do not
// wrap, and the application never keeps the receive window from opening.
package tcp

import (
	"cmp"
	"math"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

const (
	// jiffy is the tick of a kernel with HZ=250.
	jiffy = 4 * time.Millisecond

	initialWindow = 10
	noSsthresh    = math.MaxInt32
	unpaced       = math.MaxUint64
	// maxWindow is the largest that window scaling allows, and synWindow about the largest without it.
	maxWindow = 1 << 30
	synWindow = 65160
	// maxUnsent is what an endless writer keeps in the socket.
	maxUnsent = 1 << 20
	// linearSYNTimeouts is how often a SYN is repeated before the wait doubles.
	linearSYNTimeouts = 4
)

// A Host is what the connections of one machine share.
type Host struct {
	Clock *event.Clock
	// Uptime is what the machine's own clock reads at time zero.
	Uptime time.Duration
	// MTU falls when a connection learns of a smaller one.
	MTU                   int
	SACK, Timestamps, ECN bool
}

// Config describes one end of a connection.
type Config struct {
	Host    *Host
	Control Control
	// Send puts a packet on its way, and must not keep it.
	Send func(*Packet)
	// Window, if set, caps the receive window.
	Window int
	// OneWay offers the one-way delay option.
	OneWay bool
	// ClockOffset hides the host's uptime in timestamps.
	ClockOffset uint32
	// Established and Received, if set, tell the application of the end of the
	// handshake and of more bytes in order. Without Received it reads only now and then.
	Established func()
	Received    func(bytes int64)
}

type phase uint8

const (
	listening phase = iota
	synSent
	synReceived
	established
	closed
)

// A Conn is one end of a connection.
type Conn struct {
	Config
	clock *event.Clock
	peer  *Conn
	phase phase
	mss   int64
	// option is set once both ends have agreed on the one-way delay option.
	option bool

	synAt      time.Duration
	synRepeats int
	out        Packet

	sender
	scoreboard
	recovery
	timers
	rtt  rttEstimator
	rate rateEstimator
	receiver
}

// Connect opens a connection, and returns its two ends.
func Connect(from, to Config) (client, server *Conn) {
	client, server = newConn(from), newConn(to)
	client.peer, server.peer = server, client
	client.phase = synSent
	client.sendSYN()
	return client, server
}

func newConn(config Config) *Conn {
	c := &Conn{Config: config, clock: config.Host.Clock}
	c.Window = cmp.Or(c.Window, maxWindow)
	c.cwnd, c.ssthresh, c.pacingRate = initialWindow, noSsthresh, unpaced
	c.rto, c.rtt.least = initialRTO, math.MaxInt64
	c.reordering, c.rack.steps = dupThreshold, 1
	c.rcvWindow, c.rcvMSS = min(synWindow, c.Window), leastMSS
	c.setMSS()
	c.retransmitTimer.Init(c.clock, c.onRetransmitTimer)
	c.paceTimer.Init(c.clock, c.onPaceTimer)
	c.ackTimer.Init(c.clock, c.onAckTimer)
	c.compressTimer.Init(c.clock, c.sendACK)
	return c
}

func (c *Conn) headerBytes() int {
	if c.Host.Timestamps {
		return baseHeaders + timestampsBytes
	}
	return baseHeaders
}

func (c *Conn) setMSS() { c.mss = int64(c.Host.MTU - c.headerBytes()) }

// uptime reads the host's clock.
func (c *Conn) uptime() time.Duration { return c.Host.Uptime + c.clock.Now }

// timestamp reads the clock of the timestamps option.
func (c *Conn) timestamp() uint32 { return uint32(c.uptime().Milliseconds()) + c.ClockOffset }

// packet returns an ACK of all that has come in order.
func (c *Conn) packet() *Packet {
	c.out = Packet{
		To: c.peer, seq: c.sndNxt, ack: c.rcvNxt, mss: int32(c.mss), window: int32(c.rcvWindow),
		tsval: c.timestamp(), tsecr: c.tsRecent, headers: uint8(c.headerBytes()),
	}
	if c.echoCE {
		c.out.flags = flagECE
	}
	return &c.out
}

// sendSYN sends a SYN or a SYN-ACK. Only the first has the one-way delay option.
func (c *Conn) sendSYN() {
	p := c.packet()
	p.flags, p.headers = flagSYN, baseHeaders+synOptionBytes
	p.HasOption = c.OneWay && c.synRepeats == 0 && (c.phase == synSent || c.option)
	c.synAt = c.clock.Now
	doublings := c.synRepeats
	if c.phase == synSent {
		doublings = max(doublings-linearSYNTimeouts, 0)
	}
	c.retransmitTimer.Set(c.clock.Now + initialRTO<<min(doublings, 6))
	c.Send(p)
}

// Receive handles a packet that has arrived.
func (c *Conn) Receive(p *Packet) {
	switch syn := p.flags&flagSYN != 0; {
	case c.phase == closed:
	case syn && c.phase == established:
		c.sendACK()
	case syn && c.phase == synSent:
		c.option = p.HasOption
		c.establish(p)
		c.sendACK()
		c.start()
	case syn:
		if c.phase == synReceived {
			c.synRepeats++
		}
		c.phase, c.option, c.tsRecent = synReceived, p.HasOption && c.OneWay, p.tsval
		c.sendSYN()
	case c.phase == synReceived:
		c.establish(p)
		c.start()
		fallthrough
	default:
		c.onSegment(p)
	}
}

func (c *Conn) establish(p *Packet) {
	c.phase, c.tsRecent, c.sndWnd = established, p.tsval, int64(p.window)
	c.retransmitTimer.Stop()
	c.setMSS()
	c.delivered, c.lastSent, c.lastReceived = 1, c.clock.Now, c.clock.Now
	c.noteOptions(p)
	if c.synRepeats == 0 {
		c.sampleRTT(c.clock.Now - c.synAt)
	} else if c.Host.Timestamps {
		c.sampleRTT(c.echoRTT())
	}
	if c.synRepeats > 1 {
		c.cwnd = 1
	}
	c.Control.init(c)
}

func (c *Conn) start() {
	if c.Established != nil {
		c.Established()
	}
	c.checkAppLimited(0)
	c.push()
}

func (c *Conn) onSegment(p *Packet) {
	if p.seq <= c.ackedUpTo && int32(p.tsval-c.tsRecent) > 0 {
		c.tsRecent = p.tsval
	}
	c.noteOptions(p)
	if p.flags&flagCWR != 0 {
		c.echoCE, c.ackNow = false, true
	}
	c.onAck(p)
	before := c.rcvNxt
	if p.length > 0 {
		c.onData(p)
	}
	c.push()
	if c.ackPending {
		c.decideACK()
	}
	if c.rcvNxt > before && c.Received != nil {
		c.read(c.rcvNxt-before, p.flags&flagPSH != 0)
	}
}

func (c *Conn) noteOptions(p *Packet) {
	c.tsval, c.tsecr = p.tsval, p.tsecr
	if p.HasOption && p.flags&flagSYN == 0 {
		c.stamp, c.hasStamp = p.Stamp, true
	}
}

// Write hands bytes to the connection, whose buffer has no limit.
func (c *Conn) Write(bytes int64) {
	if c.phase == established {
		c.checkAppLimited(c.writeSeq - c.sndNxt)
		c.restart()
	}
	c.writeSeq += bytes
	c.push()
}

// WriteForever gives the connection more data than it will ever send.
func (c *Conn) WriteForever() { c.Write(math.MaxInt64 / 2) }

// Close ends both ends at once, without a packet.
func (c *Conn) Close() {
	for _, end := range [...]*Conn{c, c.peer} {
		if end.phase == established {
			end.Control.release()
		}
		end.phase = closed
		for _, t := range [...]*event.Timer{&end.retransmitTimer, &end.paceTimer, &end.ackTimer, &end.compressTimer} {
			t.Stop()
		}
	}
}

// Info is a part of what TCP_INFO tells.
type Info struct {
	BytesAcked                int64
	Cwnd, SRTTUS, Retransmits uint32
}

// Info describes the sending half. A connection that is not open has no window and no RTT.
func (c *Conn) Info() Info {
	info := Info{BytesAcked: c.sndUna, Retransmits: uint32(c.totalRetrans)}
	if c.phase == established {
		info.Cwnd, info.SRTTUS = uint32(c.cwnd), uint32(c.rtt.smoothed.Microseconds())
	}
	return info
}
