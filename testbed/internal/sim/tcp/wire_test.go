package tcp

import (
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

const (
	ms     = time.Millisecond
	oneWay = 50 * ms
	mss    = 1448
	// drop is the fate of a packet that never arrives.
	drop time.Duration = -1
)

// A wire joins a client to a server, 50 ms each way, and notes what they send.
type wire struct {
	event.Clock
	host           Host
	client, server *Conn
	control        *spy
	// fate returns the extra delay of a segment of the client's data, which it may mark.
	fate func(p *Packet, copies int) time.Duration
	// backFate returns that of a packet from the server.
	backFate func() time.Duration

	bursts, replies []sent
	copies          map[int64]int // by sequence number
	received        int64
	carried         time.Duration
}

type sent struct {
	at time.Duration
	Packet
}

// A spy is a congestion control that notes what another is told.
type spy struct {
	Control
	states []state
	acks   []ack
	undone int
	// rate, if set, paces the connection.
	rate uint64
}

func (s *spy) pace(c *Conn) {
	if s.rate > 0 {
		c.paced, c.pacingRate = true, s.rate
	}
}

func (s *spy) init(c *Conn) {
	s.Control.init(c)
	s.pace(c)
}

func (s *spy) onAck(c *Conn, a *ack) {
	s.acks = append(s.acks, *a)
	s.Control.onAck(c, a)
	s.pace(c)
}

func (s *spy) setState(c *Conn, next state) {
	if next != stateDisorder {
		s.states = append(s.states, next)
	}
	s.Control.setState(c, next)
}

func (s *spy) undo(c *Conn) {
	s.undone++
	s.Control.undo(c)
}

// newWire returns a wire whose handshake is over, at 200 ms. prepare may change it before that.
func newWire(prepare func(*wire)) *wire {
	w := &wire{control: &spy{Control: Reno()}, copies: map[int64]int{}}
	w.host = Host{Clock: &w.Clock, Uptime: time.Hour, MTU: 1500, SACK: true, Timestamps: true}
	w.fate = func(*Packet, int) time.Duration { return 0 }
	w.backFate = func() time.Duration { return 0 }
	if prepare != nil {
		prepare(w)
	}
	w.client, w.server = Connect(
		Config{Host: &w.host, Control: w.control, Send: w.forth},
		Config{Host: &w.host, Control: Reno(), Send: w.back, Received: func(n int64) { w.received += n }})
	w.Run(4 * oneWay)
	w.replies = nil
	return w
}

func (w *wire) forth(p *Packet) {
	if p.length == 0 {
		w.carry(*p, 0)
		return
	}
	w.bursts = append(w.bursts, sent{w.Now, *p})
	for i := range p.Segments() {
		one := *p
		one.Trim(i, i+1)
		w.copies[one.seq]++
		extra := w.fate(&one, w.copies[one.seq])
		w.carry(one, extra)
	}
}

func (w *wire) back(p *Packet) {
	w.replies = append(w.replies, sent{w.Now, *p})
	w.carry(*p, w.backFate())
}

func (w *wire) carry(p Packet, extra time.Duration) {
	if extra != drop {
		w.carried++ // a nanosecond for each keeps the order
		w.At(w.Now+oneWay+extra+w.carried, func() { p.To.Receive(&p) })
	}
}

// firstCopy gives the first copy of some segments a fate.
func firstCopy(fate time.Duration, from, to int64) func(*Packet, int) time.Duration {
	return func(p *Packet, copies int) time.Duration {
		if copies == 1 && p.seq >= from*mss && p.seq <= to*mss {
			return fate
		}
		return 0
	}
}
