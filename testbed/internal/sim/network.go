package sim

import (
	"reflect"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
)

// As in the emulator, packets leave and reach the hosts at ticks, and the segments
// of one burst that come in the same tick are one packet. The tick is the
// emulator's, but at most an eighth of the shortest RTT.
const (
	maxTick    = 250 * time.Microsecond
	ticksInRTT = 8
)

// nextTick returns the first tick from t on.
func (s *simulation) nextTick(t time.Duration) time.Duration {
	return (t + s.tick - 1).Truncate(s.tick)
}

// A channel is one direction of a link.
type channel struct {
	*link.Channel
	spec   *scenario.Channel
	lastIn time.Duration
}

// enter returns the time at which a packet that is due now reaches the channel.
func (s *simulation) enter(c *channel, fromHost bool) time.Duration {
	if s.clock.Now > c.lastIn {
		if c.lastIn = s.clock.Now; fromHost {
			c.lastIn = s.nextTick(c.lastIn)
		}
	}
	return c.lastIn
}

// A path is one direction of a route.
type path struct {
	*simulation
	hops []hop
	// delay follows the last hop.
	delay time.Duration
	// end holds what has passed all hops.
	end *pipe[tcp.Packet]
}

// A hop is a channel, and what has left it and is on its way. There an ACK that
// has been thinned out has no To.
type hop struct {
	*channel
	out *pipe[tcp.Packet]
}

// newPath returns the path through some links, which are numbered from 1, from
// the sender's host or back to it.
func (s *simulation) newPath(links []int, rtt time.Duration, back bool) *path {
	p := &path{simulation: s, delay: rtt / 2}
	for _, n := range links {
		c := s.forward[n-1]
		if back {
			c = s.reverse[n-1]
		}
		if !reflect.ValueOf(*c.spec).IsZero() { // a perfect wire does nothing
			p.hops = append(p.hops, hop{channel: c})
		}
	}
	if back {
		slices.Reverse(p.hops)
	}
	p.end = newPipe(s, true, func(packet *tcp.Packet) {
		if packet.To != nil {
			packet.To.Receive(packet)
		}
	})
	for i := range p.hops {
		p.hops[i].out = p.end
		if i < len(p.hops)-1 {
			p.hops[i].out = newPipe(s, false, func(packet *tcp.Packet) { p.cross(i+1, packet) })
		}
	}
	return p
}

// send takes a packet from its host.
func (p *path) send(packet *tcp.Packet) {
	if mtu := int(p.Scenario.PathMTU); mtu > 0 && packet.Size(0) > mtu {
		from, n := packet.From(), packet.Segments()
		p.clock.At(p.nextTick(p.clock.Now), func() { from.TooBig(mtu) })
		if packet.Size(n-1) > mtu {
			return
		}
		packet.Trim(n-1, n)
	}
	if len(p.hops) == 0 {
		*p.end.add(p.nextTick(p.clock.Now) + p.delay) = *packet
	} else {
		p.cross(0, packet)
	}
}

// cross takes each segment of a packet over one hop, and passes on the runs of
// them that stay together.
func (p *path) cross(i int, packet *tcp.Packet) {
	h := &p.hops[i]
	if packet.To == nil {
		return
	}
	if packet.HasOption {
		p.tamper(h.spec.Stamps, packet)
	}
	var delay time.Duration
	if h.out == p.end {
		delay = p.delay
	}
	var first int
	var latest, limit time.Duration // when the run's last segment leaves, and another may
	var marked bool
	flush := func(end int) {
		if end > first {
			run := h.out.add(latest + delay)
			*run = *packet
			run.Trim(first, end)
			run.CE = run.CE || run.Markable && marked
		}
		first = end
	}
	n, now := packet.Segments(), p.enter(h.channel, i == 0)
	for segment := range n {
		out, ok := h.Carry(now, packet.Size(segment))
		if !ok {
			flush(segment)
			first++
			continue
		}
		if segment == first || out < latest || out > limit || h.Marked() != marked {
			flush(segment)
			if limit, marked = out, h.Marked(); h.out == p.end && segment < n-1 {
				limit = p.nextTick(out+delay-p.tick/2) + p.tick/2 - delay
			}
		}
		latest = out
	}
	if first < n && h.Thins() && packet.BareACK() {
		for earlier := range h.out.dueAt(latest + delay) {
			if earlier.To == packet.To && earlier.BareACK() {
				earlier.To = nil
			}
		}
	}
	flush(n)
}

// tamper does to the one-way option what the scenario asks.
func (p *path) tamper(stamps scenario.Stamps, packet *tcp.Packet) {
	switch stamps.FaultNow(p.clock.Now) {
	case scenario.Strip:
		packet.HasOption = false
	case scenario.Garble:
		packet.Stamp = p.rand.Uint32()
	case scenario.Hide:
		packet.Stamp = packet.Echo() * 1000
	default:
		packet.Stamp += stamps.Drift.Gain(p.clock.Now)
	}
}
