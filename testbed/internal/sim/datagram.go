package sim

import (
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
	"github.com/synctcp/synctcp/testbed/internal/workload"
)

type datagram struct {
	number int64
	sent   time.Duration
}

// datagrams sends the packets of a VoIP or UDP flow.
func (f *flow) datagrams() {
	send := f.forth.datagramEntry(f.Payload()+workload.UDPHeaders, func(d *datagram) {
		if !f.stopped {
			f.AddDatagram(d.number, d.sent, f.clock.Now)
		}
	})
	var timer event.Timer
	var next datagram
	timer.Init(&f.clock, func() {
		if f.stopped {
			return
		}
		if next.sent = f.clock.Now; f.Counts(next.sent) {
			next.number++
		}
		send(&next)
		timer.Set(f.NextDatagram(next.sent))
	})
	timer.Set(f.clock.Now)
}

// datagramEntry returns a function that takes datagrams of one size along the path.
func (p *path) datagramEntry(size int, deliver func(*datagram)) func(*datagram) {
	end := newPipe(p.simulation, false, deliver)
	send := func(d *datagram) { *end.add(p.clock.Now + p.delay) = *d }
	for i := len(p.hops) - 1; i >= 0; i-- {
		next := newPipe(p.simulation, false, send)
		send = func(d *datagram) {
			if out, ok := p.hops[i].Carry(p.enter(p.hops[i].channel, i == 0), size); ok {
				*next.add(out) = *d
			}
		}
	}
	return send
}
