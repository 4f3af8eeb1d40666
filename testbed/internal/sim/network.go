package sim

import (
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
)

// A host takes the segments of one burst that come within a grain of time as one
// packet, and its timing is uncertain by as much. The grain is that of the
// emulator, but at most an eighth of the RTT.
const (
	maxGrain    = 250 * time.Microsecond
	grainsInRTT = 8
)

// A path is one direction of a route.
type path struct {
	*simulation
	hops []hop
	// delay follows the last hop.
	delay, grain time.Duration
	// end holds what has passed all hops.
	end *pipe[tcp.Packet]
}

// A hop is a channel, and what has left it and is on its way.
type hop struct {
	*link.Channel
	stamps scenario.Stamps
	out    *pipe[tcp.Packet]
}

// newPath returns the path through some links, which are numbered from 1, from
// the sender's host or back to it.
func (s *simulation) newPath(links []int, rtt time.Duration, back bool) *path {
	p := &path{simulation: s, delay: rtt / 2, grain: max(min(maxGrain, rtt/grainsInRTT), 1)}
	for _, n := range links {
		h := hop{Channel: s.links[n-1].Forward, stamps: s.Scenario.Links[n-1].Stamps}
		if back {
			h = hop{Channel: s.links[n-1].Reverse, stamps: s.Scenario.Links[n-1].Reverse.Stamps}
		}
		if !back || !s.plainWayBack[n-1] {
			p.hops = append(p.hops, h)
		}
	}
	if back {
		slices.Reverse(p.hops)
	}
	p.end = newPipe(s, p.grain, func(packet *tcp.Packet) {
		if packet.To != nil {
			packet.To.Receive(packet)
		}
	})
	for i := range p.hops {
		p.hops[i].out = p.end
		if i < len(p.hops)-1 {
			p.hops[i].out = newPipe(s, 0, func(packet *tcp.Packet) { p.cross(i+1, packet) })
		}
	}
	return p
}

// send takes a packet from its host.
func (p *path) send(packet *tcp.Packet) {
	if mtu := int(p.Scenario.PathMTU); mtu > 0 && packet.Size(0) > mtu {
		from, n := packet.From(), packet.Segments()
		p.clock.At(p.clock.Now+p.grain, func() { from.TooBig(mtu) })
		if packet.Size(n-1) > mtu {
			return
		}
		packet.Trim(n-1, n)
	}
	if len(p.hops) == 0 {
		*p.end.add(p.clock.Now + p.delay) = *packet
	} else {
		p.cross(0, packet)
	}
}

// cross takes each segment of a packet over one hop, and passes on the runs of
// them that stay together.
func (p *path) cross(i int, packet *tcp.Packet) {
	h := &p.hops[i]
	if packet.To == nil || packet.HasOption && !p.tamper(h.stamps, packet) {
		return
	}
	var delay, grain time.Duration
	if h.out == p.end {
		delay, grain = p.delay, p.grain
	}
	var first int
	var began, latest time.Duration // when the run's first and last segments leave
	flush := func(end int) {
		if end > first {
			run := h.out.add(latest + delay)
			*run = *packet
			run.Trim(first, end)
		}
		first = end
	}
	n := packet.Segments()
	for segment := range n {
		out, ok := h.Carry(p.clock.Now, packet.Size(segment))
		if !ok {
			flush(segment)
			first++
			continue
		}
		if segment == first || out < latest || out > began+grain {
			flush(segment)
			began = out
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

// tamper does to the one-way option what the scenario asks, and reports whether the packet lives on.
func (p *path) tamper(stamps scenario.Stamps, packet *tcp.Packet) bool {
	switch stamps.FaultNow(p.clock.Now) {
	case scenario.Drop:
		return false
	case scenario.Strip:
		packet.HasOption = false
	case scenario.Garble:
		packet.Stamp = p.rand.Uint32()
	case scenario.Hide:
		packet.Stamp = packet.Echo() * 1000
	default:
		packet.Stamp += stamps.Drift.Gain(p.clock.Now)
	}
	return true
}
