package emu

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// tcpFrame builds from nothing the frame that a kernel with offloads would hand over.
func tcpFrame(v6 bool, id uint16, seq uint32, flags byte, mss int, payload []byte) []byte {
	const tcpLen = 32
	tcp := append(make([]byte, tcpLen), payload...)
	be.PutUint32(tcp[tcpSeq:], seq)
	tcp[tcpOffset], tcp[tcpFlags] = tcpLen/4<<4, flags
	be.PutUint16(tcp[tcpChecksum:], sum16([]byte{10, 0, 0, 1, 10, 0, 0, 2}, unix.IPPROTO_TCP+uint32(len(tcp))))

	ip := make([]byte, ipv4Len)
	ip[0], ip[ipv4Protocol] = 0x45, unix.IPPROTO_TCP
	be.PutUint16(ip[ipv4Length:], uint16(ipv4Len+len(tcp)))
	be.PutUint16(ip[ipv4ID:], id)
	be.PutUint16(ip[ipv4Checksum:], ^sum16(ip, 0))
	if v6 {
		ip = make([]byte, ipv6Len)
		ip[0], ip[ipv6Protocol] = 0x60, unix.IPPROTO_TCP
		be.PutUint16(ip[ipv6Length:], uint16(len(tcp)))
	}

	vnet := make([]byte, vnetLen)
	if len(payload) > mss {
		vnet[vnetGSOType] = unix.VIRTIO_NET_HDR_GSO_TCPV4
	}
	binary.NativeEndian.PutUint16(vnet[vnetHdrLen:], uint16(len(ip)+tcpLen))
	binary.NativeEndian.PutUint16(vnet[vnetGSOSize:], uint16(mss))
	return bytes.Join([][]byte{vnet, ip, tcp}, nil)
}

func TestSlicesEqualPacketsBuiltAfresh(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	var free pool
	for range 500 {
		const mss = 1428
		v6, id, seq := random.IntN(2) == 0, uint16(random.Uint32()), -random.Uint32N(100_000)
		payload := make([]byte, 1+random.IntN(45*mss))
		_, _ = source.Read(payload)
		p := free.get(tcpFrame(v6, id, seq, flagCWR|flagPSH|flagFIN, mss, payload))

		first := random.IntN(p.segments)
		count := 1 + random.IntN(p.segments-first)
		end := min((first+count)*mss, len(payload))
		var flags byte
		if first == 0 {
			flags |= flagCWR
		}
		if end == len(payload) {
			flags |= flagPSH | flagFIN
		}
		want := tcpFrame(v6, id+uint16(first), seq+uint32(first*mss), flags, mss, payload[first*mss:end])
		if got := p.slice(nil, first, count); !bytes.Equal(got, want) {
			t.Fatalf("segments %d+%d of %d bytes:\n got %.90x\nwant %.90x", first, count, len(payload), got, want)
		}
		if size := p.size(first); size > 1500 {
			t.Fatalf("a segment of %d bytes", size)
		}
		free.release(p, p.segments)
	}
}

func TestAgendaIsOrderedAndStable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var a agenda
	var last event
	for i := range 10_000 {
		a.push(event{at: last.at + time.Duration(random.IntN(20)), segment: int32(i)})
		for random.IntN(5) < 2 && a.due(time.Hour) != nil {
			next := a.pop()
			if next.at < last.at || next.at == last.at && next.segment < last.segment {
				t.Fatalf("%+v came after %+v", next, last)
			}
			last = next
		}
	}
}

func TestOnlyAPacketThatIsCapableOfECNIsMarked(t *testing.T) {
	for _, test := range []struct{ first, second, want byte }{{0x45, 0x02, 0x03}, {0x45, 0xb8, 0xb8}, {0x60, 0x2f, 0x3f}, {0x60, 0xcf, 0xcf}} {
		ip := append([]byte{test.first, test.second}, make([]byte, ipv4Len-2)...)
		be.PutUint16(ip[ipv4Checksum:], ^sum16(ip, 0))
		if markCongestion(ip); ip[1] != test.want || test.first == 0x45 && sum16(ip, 0) != 0xffff {
			t.Errorf("%x became %x", test, ip)
		}
	}
}
