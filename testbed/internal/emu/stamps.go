package emu

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// TCP options, and the one of bpf/one_way.bpf.c.
const (
	tcpLen           = 20
	optionEnd        = 0
	optionPadding    = 1
	optionTimestamps = 8
	timestampsEcho   = 6

	optionExperiment = 254
	oneWayID         = 0x5354
	oneWayOfferLen   = 4
	oneWayStampLen   = 8
)

// tamper does to the one-way option what the scenario asks, and reports whether
// the packet lives on. The checksum is offloaded, and needs no mending.
func (c *channel) tamper(now time.Duration, p *packet) bool {
	if c.stamps == (scenario.Stamps{}) {
		return true
	}
	option := p.tcpOption(optionExperiment)
	if len(option) < oneWayOfferLen || be.Uint16(option[2:]) != oneWayID {
		return true
	}
	fault := c.stamps.FaultNow(now)
	switch stamp := option[oneWayOfferLen:]; {
	case fault == scenario.Drop:
		return false
	case fault == scenario.Strip:
		for i := range option {
			option[i] = optionPadding
		}
	case len(option) != oneWayStampLen:
	case fault == scenario.Garble:
		be.PutUint32(stamp, c.rand.Uint32())
	case fault == scenario.Hide:
		// The echoed timestamp is when the data was sent, in milliseconds.
		if timestamps := p.tcpOption(optionTimestamps); len(timestamps) >= timestampsEcho+4 {
			be.PutUint32(stamp, be.Uint32(timestamps[timestampsEcho:])*1000)
		}
	default:
		be.PutUint32(stamp, be.Uint32(stamp)+c.stamps.Drift.Gain(now))
	}
	return true
}

// tcpOption returns the packet's first TCP option of a kind, or nil.
func (p *packet) tcpOption(kind byte) []byte {
	tcp := p.ip()[min(p.network, len(p.ip())):]
	if p.protocol() != unix.IPPROTO_TCP || len(tcp) < tcpLen {
		return nil
	}
	options := tcp[tcpLen:min(max(int(tcp[tcpOffset]>>4)*4, tcpLen), len(tcp))]
	for len(options) >= 2 && options[0] != optionEnd {
		length := 1
		if options[0] != optionPadding {
			length = min(max(int(options[1]), 2), len(options))
		}
		if options[0] == kind {
			return options[:length]
		}
		options = options[length:]
	}
	return nil
}
