package emu

import (
	"time"

	"golang.org/x/sys/unix"
)

const (
	flagACK    = 0x10
	optionSACK = 5
)

// An ackBunch is the bare ACKs of one connection that leave a channel together.
type ackBunch struct {
	at       time.Duration
	src, dst uint16
}

// A thinner counts the ACKs of each bunch that are still to be handled.
type thinner map[ackBunch]int

func bunchOf(ev *event) ackBunch {
	src, dst := ev.packet.ports()
	return ackBunch{ev.at, src, dst}
}

// thinnable reports whether the event is of a bare ACK that has just left a channel that thins.
func (ev *event) thinnable() bool {
	return ev.hop > 0 && ev.path.hops[ev.hop-1].Thins() && ev.packet.isBareACK()
}

// add notes an event that is being scheduled.
func (t thinner) add(ev *event) {
	if ev.thinnable() {
		t[bunchOf(ev)]++
	}
}

// superseded reports whether an event that is due has a later ACK behind it in its bunch.
func (t thinner) superseded(ev *event) bool {
	if !ev.thinnable() {
		return false
	}
	bunch := bunchOf(ev)
	if t[bunch]--; t[bunch] > 0 {
		return true
	}
	delete(t, bunch)
	return false
}

// isBareACK reports whether a later ACK would tell all that this packet does.
func (p *packet) isBareACK() bool {
	tcp := p.ip()[min(p.network, len(p.ip())):]
	return p.protocol() == unix.IPPROTO_TCP && len(tcp) >= tcpLen && len(tcp) == int(tcp[tcpOffset]>>4)*4 &&
		tcp[tcpFlags] == flagACK && p.tcpOption(optionSACK) == nil
}
