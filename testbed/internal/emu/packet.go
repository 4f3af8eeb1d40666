package emu

import (
	"encoding/binary"
	"math/bits"

	"golang.org/x/sys/unix"
)

// The devices hand over TCP packets of up to 64 KiB behind a struct
// virtio_net_hdr, which says how a network card would cut them into segments.
const (
	vnetLen     = 10
	vnetGSOType = 1 // offsets of its fields
	vnetHdrLen  = 2
	vnetGSOSize = 4

	maxFrame = vnetLen + ipv6Len + 1<<16
)

// Lengths, field offsets and flags of the IP and TCP headers.
const (
	ipv4Len         = 20
	ipv4Length      = 2
	ipv4ID          = 4
	ipv4Protocol    = 9
	ipv4Checksum    = 10
	ipv4Destination = 16

	ipv6Len         = 40
	ipv6Length      = 4
	ipv6Protocol    = 6
	ipv6Destination = 24

	tcpSeq      = 4
	tcpOffset   = 12
	tcpFlags    = 13
	tcpChecksum = 16

	flagFIN = 0x01
	flagPSH = 0x08
	flagCWR = 0x80
)

var be = binary.BigEndian

// A packet is one frame read from a device. The links queue, serve and drop each
// of its segments on its own, without copying them.
type packet struct {
	frame    []byte
	network  int // length of the IP header
	headers  int // length of the headers that every segment repeats
	mss      int // payload of each segment but the last
	segments int
	pending  int // segments still in the emulator
}

func (p *packet) ip() []byte { return p.frame[vnetLen:] }

func (p *packet) isIPv4() bool { return p.ip()[0]>>4 == 4 }

func (p *packet) isMulticast() bool {
	if p.isIPv4() {
		return p.ip()[ipv4Destination]>>4 == 0xe
	}
	return p.ip()[ipv6Destination] == 0xff
}

// parse finds the headers and the segments of the frame.
func (p *packet) parse() {
	ip := p.ip()
	p.network = ipv6Len
	if p.isIPv4() {
		p.network = int(ip[0]&0xf) * 4
	}
	p.headers, p.mss, p.segments = 0, len(ip), 1
	if p.frame[vnetGSOType] != unix.VIRTIO_NET_HDR_GSO_NONE {
		p.headers = p.network + int(ip[p.network+tcpOffset]>>4)*4
		p.mss = int(binary.NativeEndian.Uint16(p.frame[vnetGSOSize:]))
		p.segments = (len(ip) - p.headers + p.mss - 1) / p.mss
	}
	p.pending = p.segments
}

func (p *packet) protocol() byte {
	if p.isIPv4() {
		return p.ip()[ipv4Protocol]
	}
	return p.ip()[ipv6Protocol]
}

// ports returns the ports of a TCP or UDP packet, and zeros for any other.
func (p *packet) ports() (src, dst uint16) {
	ip, protocol := p.ip(), p.protocol()
	if protocol != unix.IPPROTO_TCP && protocol != unix.IPPROTO_UDP || len(ip) < p.network+4 {
		return 0, 0
	}
	return be.Uint16(ip[p.network:]), be.Uint16(ip[p.network+2:])
}

func (p *packet) payload(first, count int) []byte {
	data := p.ip()[p.headers+first*p.mss:]
	return data[:min(len(data), count*p.mss)]
}

// size returns the length of a segment as an IP packet.
func (p *packet) size(segment int) int { return p.headers + len(p.payload(segment, 1)) }

// slice returns a frame that holds count segments from first on. It may use scratch.
func (p *packet) slice(scratch []byte, first, count int) []byte {
	if count == p.segments {
		return p.frame
	}
	frame := append(append(scratch[:0], p.frame[:vnetLen+p.headers]...), p.payload(first, count)...)
	binary.NativeEndian.PutUint16(frame[vnetHdrLen:], uint16(p.headers))
	if count == 1 {
		frame[vnetGSOType] = unix.VIRTIO_NET_HDR_GSO_NONE
	}
	ip := frame[vnetLen:]
	if p.isIPv4() {
		setIPv4(ip, ipv4Length, uint16(len(ip)))
		setIPv4(ip, ipv4ID, be.Uint16(ip[ipv4ID:])+uint16(first))
	} else {
		be.PutUint16(ip[ipv6Length:], uint16(len(ip)-ipv6Len))
	}
	tcp := ip[p.network:]
	be.PutUint32(tcp[tcpSeq:], be.Uint32(tcp[tcpSeq:])+uint32(first*p.mss))
	if first > 0 {
		tcp[tcpFlags] &^= flagCWR
	}
	if first+count < p.segments {
		tcp[tcpFlags] &^= flagFIN | flagPSH
	}
	// With checksum offload the field holds the sum of the pseudo-header alone.
	pseudo := replaceWord(be.Uint16(tcp[tcpChecksum:]), uint16(len(p.ip())-p.network), uint16(len(tcp)))
	be.PutUint16(tcp[tcpChecksum:], pseudo)
	return frame
}

// setIPv4 changes a 16-bit field of an IPv4 header and mends the checksum.
func setIPv4(ip []byte, field int, value uint16) {
	sum := replaceWord(^be.Uint16(ip[ipv4Checksum:]), be.Uint16(ip[field:]), value)
	be.PutUint16(ip[field:], value)
	be.PutUint16(ip[ipv4Checksum:], ^sum)
}

// replaceWord updates a one's complement sum for one changed word (RFC 1624).
func replaceWord(sum, from, to uint16) uint16 {
	total := uint32(sum) + uint32(^from) + uint32(to)
	total = total&0xffff + total>>16
	return uint16(total + total>>16)
}

// A pool recycles packets by the power of two that holds their frame, so that
// the garbage collector has no work at any rate.
type pool [18][]*packet

// get returns a parsed copy of frame.
func (free *pool) get(frame []byte) *packet {
	class := bits.Len(uint(len(frame) - 1))
	var p *packet
	if n := len(free[class]); n > 0 {
		p, free[class] = free[class][n-1], free[class][:n-1]
	} else {
		p = &packet{frame: make([]byte, 0, 1<<class)}
	}
	p.frame = append(p.frame[:0], frame...)
	p.parse()
	return p
}

// release notes that count segments of p were delivered or dropped.
func (free *pool) release(p *packet, count int) {
	if p.pending -= count; p.pending == 0 {
		class := bits.Len(uint(cap(p.frame) - 1))
		free[class] = append(free[class], p)
	}
}

// markCongestion sets CE in an IP packet that is capable of ECN (RFC 3168).
func markCongestion(ip []byte) {
	const ipv4ECN, ipv6ECN = 0x03, 0x30 // in the second byte
	switch isIPv4 := ip[0]>>4 == 4; {
	case isIPv4 && ip[1]&ipv4ECN != 0:
		setIPv4(ip, 0, be.Uint16(ip)|ipv4ECN)
	case !isIPv4 && ip[1]&ipv6ECN != 0:
		ip[1] |= ipv6ECN
	}
}
