package test

import (
	"errors"
	"io"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// Applications do not always have data, and their paths have surprises. None of
// that says anything about the link, so none of it may cost time or build a queue.

const appRTT = 40 * ms

// appPath holds 33 segments, and has room for all of a short transfer.
func appPath(t *testing.T, keys string) path {
	t.Helper()
	return newPathWith(t, keys, appRTT, `rate = "10mbit"`, `buffer = "200ms"`)
}

// converse makes small requests. Each ACK waits to ride on the late reply.
func (c *conn) converse(requests int) {
	c.t.Helper()
	const size, think, pause = 100, 15 * ms, 20 * ms
	for range requests {
		c.timeToSend(size)
		time.Sleep(think)
		_, err := c.receiver.Write(noise[:size])
		must(c.t, err)
		_, err = io.ReadFull(c.sender, make([]byte, size))
		must(c.t, err)
		time.Sleep(pause)
	}
}

// noSlower fails unless a time is at most a tenth and a round trip above another.
func noSlower(t *testing.T, got, other, rtt time.Duration) {
	t.Helper()
	t.Logf("%v, against %v", got.Round(ms), other.Round(ms))
	if limit := other + other/10 + rtt; got > limit {
		t.Errorf("want at most %v", limit.Round(ms))
	}
}

// besideCubic holds what a piece of work takes under an algorithm against what it takes under CUBIC.
func besideCubic(t *testing.T, algorithm string, rtt time.Duration, work func(t *testing.T, algorithm string) time.Duration) {
	t.Helper()
	var ours, cubic time.Duration
	// Subtests, so that each path is gone before the next starts.
	if t.Run("ours", func(t *testing.T) { ours = work(t, algorithm) }) && t.Run("cubic", func(t *testing.T) { cubic = work(t, "cubic") }) {
		noSlower(t, ours, cubic, rtt)
	}
}

func TestVirtualApplications(t *testing.T) {
	kerneltest.VirtualTime(t)
	in := newPrivate(t)
	for name, test := range map[string]func(*testing.T, string){
		"a conversation first":           testConversationFirst,
		"a conversation in between":      testConversationBetween,
		"a pause on a short path":        testPauseOnShortPath,
		"no slow start after idle":       testNoSlowStartAfterIdle,
		"a route's initcwnd":             testInitialWindow,
		"the next algorithm on a socket": testNextAlgorithm,
	} {
		t.Run(name, func(t *testing.T) { test(t, in.Name()) })
	}
}

func testConversationFirst(t *testing.T, algorithm string) {
	besideCubic(t, algorithm, appRTT, func(t *testing.T, algorithm string) time.Duration {
		c := appPath(t, "").connect(algorithm)
		c.converse(12)
		return c.timeToSend(300_000)
	})
}

func testConversationBetween(t *testing.T, algorithm string) {
	besideCubic(t, algorithm, appRTT, func(t *testing.T, algorithm string) time.Duration {
		c := appPath(t, "").connect(algorithm)
		c.timeToSend(1_000_000)
		c.converse(25)
		return c.timeToSend(300_000)
	})
}

// Here the flow's own queue is most of its RTT, and the pause takes that away.
func testPauseOnShortPath(t *testing.T, algorithm string) {
	p := newPath(t, 300*time.Microsecond, `rate = "10mbit"`, `buffer = "400ms"`)
	c := p.connect(algorithm)
	c.timeToSend(2_000_000)
	time.Sleep(1500 * ms)
	from := time.Now()
	c.timeToSend(1_000_000)
	got, err := p.Stats(from, time.Now())
	must(t, err)
	t.Logf("%+v", got)
	if got.MaxQueue > 40*ms {
		t.Error("want at most 40 ms of queue")
	}
}

func testNoSlowStartAfterIdle(t *testing.T, algorithm string) {
	besideCubic(t, algorithm, appRTT, func(t *testing.T, algorithm string) time.Duration {
		p := newPath(t, 100*ms, `rate = "10mbit"`, `buffer = "200ms"`)
		p.sysctl(p.Sender, "tcp_slow_start_after_idle", "0")
		c := p.connect(algorithm)
		c.timeToSend(700_000)
		time.Sleep(2500 * ms)
		return c.timeToSend(110_000)
	})
}

// A flight of 42 segments arrives in about a round trip, paced. From a window of 10 it takes two and a half.
func testInitialWindow(t *testing.T, algorithm string) {
	const rtt, flight = 200 * ms, 60_000
	p := newPath(t, rtt, `rate = "20mbit"`)
	p.run(p.Sender, "ip", "route", "add", p.Receiver.Addr4.String(), "dev", p.Sender.Device, "initcwnd", "44")
	expectOneFlight := func(when string, c *conn) {
		took := c.timeToSend(flight)
		t.Logf("%s: %v", when, took.Round(ms))
		if took > 5*rtt/4 {
			t.Errorf("%s: want at most %v", when, 5*rtt/4)
		}
	}

	c := p.connect(algorithm)
	expectOneFlight("chosen before the handshake", c)
	time.Sleep(4 * time.Second)
	expectOneFlight("after a pause", c)

	expectOneFlight("chosen during the handshake", p.connectBy(func(fd int, to unix.Sockaddr) error {
		if err := unix.Connect(fd, to); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, algorithm)
	}))
}

// Reno sends whatever window it finds, and a paced flow's may be far above what it uses.
func testNextAlgorithm(t *testing.T, algorithm string) {
	p := newPath(t, 2*ms, `rate = "20mbit"`, `buffer = "400ms"`)
	c := p.connect(algorithm).flood()
	time.Sleep(time.Second)
	c.choose("reno")
	inherited := c.info().Snd_cwnd
	t.Logf("a window of %d", inherited)
	if inherited < 3 || inherited > 34 {
		t.Error("want from the path's 3 segments to 20 ms of the link, which is 34")
	}
	c.await(100_000)
}

// The stack resends a flight in both cases, in the state that it has for a timeout.
func TestVirtualResendingIsNoTimeout(t *testing.T) {
	kerneltest.VirtualTime(t)
	const size = 200_000
	for _, algorithm := range []string{"synctcp", "ctcp", "synctcp_ott", "synctcp_ott_hs"} {
		t.Run(algorithm, func(t *testing.T) {
			in := newPrivateOf(t, algorithm)
			var plain time.Duration
			t.Run("plain", func(t *testing.T) { plain = appPath(t, "").connect(in.Name()).timeToSend(size) })
			check := func(t *testing.T, c *conn) {
				noSlower(t, c.timeToSend(size), plain, appRTT/2)
				if resent, timeouts := c.info().Total_retrans, in.count("timeout"); resent == 0 || timeouts > 0 {
					t.Errorf("%d segments resent and %d timeouts counted; want some and none", resent, timeouts)
				}
			}
			t.Run("a smaller MTU", func(t *testing.T) {
				p := appPath(t, "mtu = 1400")
				for _, addr := range []netip.Addr{p.Receiver.Addr4, p.Receiver.Addr6} {
					check(t, p.connectTo(addr, in.Name()))
				}
			})
			t.Run("a server without Fast Open", func(t *testing.T) {
				c := appPath(t, "").connectBy(func(fd int, to unix.Sockaddr) error {
					return errors.Join(
						unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, in.Name()),
						unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_FASTOPEN_NO_COOKIE, 1),
						unix.Sendto(fd, noise[:1], unix.MSG_FASTOPEN, to))
				})
				check(t, c)
			})
		})
	}
}

// A duplicate ACK without SACK does not say which segment it is for.
func TestVirtualLossesReduceWithoutSACK(t *testing.T) {
	kerneltest.VirtualTime(t)
	t.Run("paper", func(t *testing.T) {
		in := newPrivate(t, "profile=paper")
		c := newPathWith(t, "sack = false", appRTT, `rate = "10mbit"`, `buffer = "200ms"`, `loss = "0.7%"`).connect(in.Name())
		c.timeToSend(2_000_000)
		resent, reductions := uint64(c.info().Total_retrans), in.count("reduce_loss")
		t.Logf("%d segments resent, %d reductions", resent, reductions)
		if resent < 5 || 2*reductions < resent {
			t.Error("want a reduction for most of several losses, which come one by one")
		}
	})
	// This profile ignores losses that come by chance. Here they come from a buffer too short for delay to show.
	t.Run("default", func(t *testing.T) {
		in := newPrivate(t)
		p := newPathWith(t, "sack = false", appRTT, `rate = "10mbit"`, `buffer = "5p"`)
		p.connect(in.Name()).flood()
		got := p.measure(2*time.Second, 3*time.Second)
		t.Logf("%+v", got)
		if got.Utilization < 0.65 || got.LossRate > 0.02 {
			t.Error("want the link 65% used, and at most 2% lost")
		}
	})
}
