package emu

import "time"

// A kernelQueue lends a channel one of the kernel's qdiscs. Segments are written
// to a device that routes them straight back out, through its qdisc. Each carries
// a ticket in its IPv4 identification field, which tells how long it waited and
// where it goes next.
type kernelQueue struct {
	device  Device
	tickets [1 << 16]ticket
	next    uint16
}

type ticket struct {
	at   time.Duration
	path *path
	hop  int32
}

func (l *lane) enterKernel(q *kernelQueue, ev event) {
	if ev.packet.isIPv4() {
		frame := ev.packet.slice(l.scratch, int(ev.segment), 1)
		setIPv4(frame[vnetLen:], ipv4ID, q.next)
		q.tickets[q.next] = ticket{ev.at, ev.path, ev.hop}
		q.next++
		l.write(q.device, frame)
	}
	l.pool.release(ev.packet, 1)
}

// leaveKernel takes back the packets that the qdisc has sent.
func (l *lane) leaveKernel(c *channel) {
	for p := l.read(c.kernel.device); p != nil; p = l.read(c.kernel.device) {
		t := c.kernel.tickets[be.Uint16(p.ip()[ipv4ID:])]
		if !p.isIPv4() || t.path == nil {
			l.pool.release(p, p.segments)
			continue
		}
		now := l.now()
		c.ServedElsewhere(t.at, now, p.size(0))
		l.forward(event{packet: p, path: t.path, hop: t.hop}, c.Propagate(now))
	}
}
