package emu

import "golang.org/x/sys/unix"

// What a router says of a packet that is too big (RFC 1191, RFC 4443).
const (
	icmpLen      = 8
	icmpChecksum = 2
	icmpMTU      = 4

	icmpUnreachable, icmpNeedsFragments = 3, 4
	icmp6TooBig                         = 2

	// quoted is how much of the packet comes back: all its headers.
	quoted = 128
	// routerNumber ends the router's addresses, which are otherwise the host's own.
	routerNumber = 254
	hopLimit     = 64

	ipv4Flags, flagDF    = 6, 0x40
	ipv4TTL, ipv4Source  = 8, 12
	ipv6Hops, ipv6Source = 7, 8
)

// firstFitting returns the first segment of p that a hop with this MTU lets
// pass. Only the last can be smaller than the others. A packet that a router may
// fragment passes whole.
func (p *packet) firstFitting(mtu int) int {
	switch last := p.segments - 1; {
	case mtu == 0 || p.size(0) <= mtu || p.isIPv4() && p.ip()[ipv4Flags]&flagDF == 0:
		return 0
	case p.size(last) <= mtu:
		return last
	default:
		return p.segments
	}
}

// tooBig builds in scratch the frame with which that hop refuses p.
func (p *packet) tooBig(scratch []byte, mtu int) []byte {
	network := ipv6Len
	if p.isIPv4() {
		network = ipv4Len
	}
	frame := scratch[:vnetLen+network+icmpLen+quoted]
	clear(frame)
	ip, icmp := frame[vnetLen:], frame[vnetLen+network:]
	be.PutUint32(icmp[icmpMTU:], uint32(mtu))
	copy(icmp[icmpLen:], p.ip())

	if p.isIPv4() {
		ip[0], ip[ipv4TTL], ip[ipv4Protocol] = 4<<4|ipv4Len/4, hopLimit, unix.IPPROTO_ICMP
		be.PutUint16(ip[ipv4Length:], uint16(len(ip)))
		fromRouter(ip[ipv4Source:ipv4Len], p.ip()[ipv4Source:ipv4Destination])
		be.PutUint16(ip[ipv4Checksum:], ^sum16(ip[:ipv4Len], 0))
		icmp[0], icmp[1] = icmpUnreachable, icmpNeedsFragments
		be.PutUint16(icmp[icmpChecksum:], ^sum16(icmp, 0))
		return frame
	}
	ip[0], ip[ipv6Hops], ip[ipv6Protocol] = 6<<4, hopLimit, unix.IPPROTO_ICMPV6
	be.PutUint16(ip[ipv6Length:], uint16(len(icmp)))
	fromRouter(ip[ipv6Source:ipv6Len], p.ip()[ipv6Source:ipv6Destination])
	icmp[0] = icmp6TooBig
	// The addresses lie just before the message, and the pseudo-header adds two numbers.
	be.PutUint16(icmp[icmpChecksum:], ^sum16(ip[ipv6Source:], uint32(len(icmp))+unix.IPPROTO_ICMPV6))
	return frame
}

// fromRouter fills in the source and destination of a packet to host.
func fromRouter(addresses, host []byte) {
	copy(addresses, host)
	addresses[len(host)-1] = routerNumber
	copy(addresses[len(host):], host)
}

// sum16 adds an even number of bytes to a one's complement sum (RFC 1071).
func sum16(data []byte, sum uint32) uint16 {
	for i := 0; i < len(data); i += 2 {
		sum += uint32(be.Uint16(data[i:]))
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return uint16(sum)
}
