package test

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

const segment = 1500

// departure is a packet that left the sender's device, after its qdisc.
type departure struct {
	at   time.Duration
	size int
}

// capture returns the packets that the sender sends during f.
func (p path) capture(f func()) (packets []departure) {
	p.t.Helper()
	var fd int
	var err error
	p.on(p.Sender, func() {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, int(bits.ReverseBytes16(unix.ETH_P_ALL)))
	})
	must(p.t, err)
	defer unix.Close(fd)
	must(p.t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 64<<20))
	must(p.t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
	f()
	// Stamping takes a moment to start. A packet that came before is stamped when it is read.
	end := time.Now()

	control := make([]byte, unix.CmsgSpace(16))
	for {
		size, _, _, from, err := unix.Recvmsg(fd, make([]byte, 1), control, unix.MSG_DONTWAIT|unix.MSG_TRUNC)
		if errors.Is(err, unix.EAGAIN) {
			if len(packets) < 20 {
				p.t.Fatalf("only %d packets were sent", len(packets))
			}
			return packets
		}
		must(p.t, err)
		var stamp unix.Timespec
		_, err = binary.Decode(control[unix.CmsgLen(0):], binary.NativeEndian, &stamp)
		must(p.t, err)
		if from.(*unix.SockaddrLinklayer).Pkttype == unix.PACKET_OUTGOING && stamp.Nano() < end.UnixNano() {
			packets = append(packets, departure{time.Duration(stamp.Nano()), size})
		}
	}
}

// largestBurst returns the most segments that left within a millisecond.
func largestBurst(packets []departure) (most int) {
	var first, segments int
	count := func(d departure) int { return (d.size + segment - 1) / segment }
	for _, packet := range packets {
		for segments += count(packet); packet.at-packets[first].at >= ms; first++ {
			segments -= count(packets[first])
		}
		most = max(most, segments)
	}
	return most
}

// The link carries 0.8 segments a millisecond, and the stack may send them in
// pairs. ACKs come in bunches of 17 segments, so only pacing can spread them.
func TestVirtualPacingIsEven(t *testing.T) {
	kerneltest.VirtualTime(t)
	const even = 6
	burst := func(t *testing.T, algorithm string, fq bool) int {
		p := newPath(t, 60*ms, `rate = "10mbit"`, `buffer = "200ms"`, `reverse.bunch = "20ms"`)
		if fq {
			p.run(p.Sender, "tc", "qdisc", "replace", "dev", p.Sender.Device, "root", "fq")
		}
		defer p.connect(algorithm).flood().abort()
		time.Sleep(1500 * ms)
		most := largestBurst(p.capture(func() { time.Sleep(time.Second) }))
		t.Logf("%s, fq %t: at most %d segments in a millisecond", algorithm, fq, most)
		return most
	}
	if burst(t, "reno", false) <= even {
		t.Error("unpaced Reno looks even too, so this test proves nothing")
	}
	forBothBuilds(t, func(t *testing.T, algorithm string) {
		for _, fq := range []bool{false, true} {
			if most := burst(t, algorithm, fq); most > even {
				t.Errorf("fq %t: a burst of %d segments, want at most %d", fq, most, even)
			}
		}
	})
}

// The stack hands a pair to the device as one packet.
func TestVirtualSlowFlowsSendSingleSegments(t *testing.T) {
	kerneltest.VirtualTime(t)
	singles := func(t *testing.T, algorithm string) (share float64) {
		p := newPath(t, 40*ms, `rate = "4mbit"`, `buffer = "500ms"`)
		defer p.connect(algorithm).flood().abort()
		time.Sleep(1500 * ms)
		packets := p.capture(func() { time.Sleep(time.Second) })
		for _, packet := range packets {
			if packet.size <= segment {
				share += 1 / float64(len(packets))
			}
		}
		return share
	}
	if share := singles(t, newPrivate(t, "single_segments=off").Name()); share > 0.5 {
		t.Errorf("with single_segments=off, %.2f of the packets are single, want under half", share)
	}
	forBothBuilds(t, func(t *testing.T, algorithm string) {
		if share := singles(t, algorithm); share < 0.95 {
			t.Errorf("%.2f of the packets are single, want nearly all", share)
		}
	})
}

func TestVirtualNoBurstAfterIdling(t *testing.T) {
	kerneltest.VirtualTime(t)
	const initialWindow = 10
	p := newPath(t, 100*ms, `rate = "10mbit"`, `buffer = "200ms"`) // holds 83 segments
	c := p.connect(newPrivate(t).Name())
	c.send(2 << 20)
	for _, pause := range []time.Duration{200 * ms, 10 * time.Second} {
		time.Sleep(pause)
		if most := largestBurst(p.capture(func() { c.send(300_000) })); most > initialWindow {
			t.Errorf("after %v: a burst of %d segments, want at most %d", pause, most, initialWindow)
		}
	}
}
