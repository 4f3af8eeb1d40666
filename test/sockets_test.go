package test

import (
	"bufio"
	"encoding/json"
	"errors"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/stats"
)

// A slow link with a deep buffer: cheap to emulate, and it loses nothing.
func slowPath(t *testing.T) path {
	t.Helper()
	return newPath(t, 60*ms, `rate = "8mbit"`, `buffer = "1s"`)
}

// The subtests share one instance, because loading one is slow in a guest.
func TestVirtualSockets(t *testing.T) {
	in := newPrivate(t)
	for name, test := range map[string]func(*testing.T, private){
		"iperf3 as a plain user": testPlainUser,
		"IPv6":                   testIPv6,
		"listener":               testListener,
		"in mid-connection":      testMidConnection,
		"timeout":                testTimeout,
		"ECN":                    testECN,
		"window cap":             testWindowCap,
		"pacing cap":             testPacingCap,
		"limited by application": testApplicationLimited,
		"limited by receiver":    testReceiverLimited,
	} {
		t.Run(name, func(t *testing.T) { test(t, private{in.Private, t, in.monitor}) })
	}
}

func testPlainUser(t *testing.T, in private) {
	p := slowPath(t)
	iperf3 := func(args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), kerneltest.Tool(t, "iperf3"), args...)
		cmd.Dir, cmd.Env = "/", []string{}
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		return cmd
	}
	server := iperf3("--server", "--one-off", "--forceflush")
	banner, err := server.StdoutPipe()
	must(t, err)
	must(t, p.Receiver.Do(server.Start))
	t.Cleanup(func() { _ = server.Wait() })
	for lines := bufio.NewScanner(banner); !strings.Contains(lines.Text(), "listening"); {
		if !lines.Scan() {
			t.Fatal("the iperf3 server did not start")
		}
	}

	var out []byte
	p.on(p.Sender, func() {
		out, err = iperf3("--client", p.Receiver.Addr4.String(), "-C", in.Name(), "--time", "1", "--json").Output()
	})
	var report struct {
		End struct {
			Algorithm string              `json:"sender_tcp_congestion"`
			Received  struct{ Bytes int } `json:"sum_received"`
		}
	}
	if err != nil || json.Unmarshal(out, &report) != nil || report.End.Algorithm != in.Name() || report.End.Received.Bytes == 0 {
		t.Errorf("iperf3 -C %s: %v\n%s", in.Name(), err, out)
	}
}

func testIPv6(t *testing.T, in private) {
	p := slowPath(t)
	c := p.connectTo(p.Receiver.Addr6, in.Name()).flood()
	in.awaitCycle(c)
	c.finish()
}

func testListener(t *testing.T, in private) {
	p := slowPath(t)
	var listener net.Listener
	var dialed net.Conn
	p.on(p.Sender, func() { listener = listen(t, p.Sender.Addr4, in.Name()) })
	defer listener.Close()
	p.on(p.Receiver, func() { dialed = dial(t, listener, "") })
	c := newConn(t, accept(t, listener), dialed).flood()
	c.expectAlgorithm(in.Name())
	in.awaitCycle(c)
	c.finish()
}

func testMidConnection(t *testing.T, in private) {
	c := slowPath(t).connect("reno").flood()
	c.await(100_000)
	c.choose(in.Name())
	in.awaitFlow(c, "measuring its RTT", func(f stats.Flow) bool { return f.BaseRTT >= 60*ms })
	c.await(200_000)
	c.choose("cubic")
	if f, listed := in.flow(c); listed {
		t.Errorf("still listed after changing to cubic: %+v", f)
	}
	c.await(100_000)
	c.finish()
}

func testTimeout(t *testing.T, in private) {
	c := slowPath(t).connect(in.Name()).flood()
	in.awaitCycle(c)

	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	c.control(c.receiver, func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	})
	kerneltest.Eventually(t, "two timeouts", func() bool { return c.info().Backoff >= 2 })
	if f, _ := in.flow(c); c.info().Snd_cwnd > 2 || in.count("timeout") == 0 {
		t.Errorf("in a blackout: window %d, %d timeouts counted, %+v", c.info().Snd_cwnd, in.count("timeout"), f)
	}

	c.control(c.receiver, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) })
	c.await(300_000)
	c.finish()
}

func testECN(t *testing.T, in private) {
	p := slowPath(t)
	p.sysctl(p.Sender, "tcp_ecn", "1")
	p.sysctl(p.Receiver, "tcp_ecn", "1")
	c := p.connect(in.Name()).flood()
	in.awaitCycle(c)
	c.await(300_000)

	reductions := in.count("reduce_ecn")
	p.markAllCongested()
	kerneltest.Eventually(t, "marks to bring the rate under half the link's", func() bool {
		return in.count("reduce_ecn") > reductions && c.info().Pacing_rate < 4*mbit
	})
	c.await(10_000)
}

func testWindowCap(t *testing.T, in private) {
	const limit = 24 // the path holds 40
	p := slowPath(t)
	p.run(p.Sender, "ip", "route", "add", p.Receiver.Addr4.String(), "dev", p.Sender.Device, "cwnd", "lock", "24")

	// The cap reaches a socket through the metrics that an earlier one saved.
	p.sysctl(p.Sender, "tcp_no_metrics_save", "0")
	earlier := p.connect("reno")
	earlier.send(1000)
	must(t, errors.Join(earlier.sender.Close(), earlier.receiver.Close()))
	kerneltest.Eventually(t, "the metrics", func() bool { return p.run(p.Sender, "ip", "tcp_metrics") != "" })

	c := p.connect(in.Name()).flood()
	var most uint32
	kerneltest.Eventually(t, "many windows to pass", func() bool {
		most = max(most, c.info().Snd_cwnd)
		return c.received.bytes.Load() > 500_000
	})
	if most != limit {
		t.Errorf("the window reached %d, want the route's %d", most, limit)
	}
}

func testPacingCap(t *testing.T, in private) {
	const limit, size = 2 * mbit, 400_000
	c := slowPath(t).connect(in.Name())
	c.setOption(unix.SOL_SOCKET, unix.SO_MAX_PACING_RATE, limit)
	start := time.Now()
	c.send(size)
	// The stack does not pace the first ten segments.
	if rate := size / time.Since(start).Seconds(); rate > 1.1*limit || c.info().Pacing_rate > limit {
		t.Errorf("sent %.0f bytes/s, paced at %d; the cap is %.0f", rate, c.info().Pacing_rate, limit)
	}

	c.setOption(unix.SOL_SOCKET, unix.SO_MAX_PACING_RATE, -1)
	c.flood()
	kerneltest.Eventually(t, "the rate to pass the lifted cap", func() bool { return c.info().Pacing_rate > 1.5*limit })
}

func testApplicationLimited(t *testing.T, in private) {
	c := slowPath(t).connect(in.Name())
	for range 100 {
		must(t, c.write(1000))
		time.Sleep(15 * ms)
	}
	in.awaitLimit(c, "application")
	// Slow start would have added a segment for each of the hundred.
	if cwnd := c.info().Snd_cwnd; cwnd > 60 {
		t.Errorf("a sender of four segments a round trip has a window of %d", cwnd)
	}
	c.finish()
}

func testReceiverLimited(t *testing.T, in private) {
	p := slowPath(t)
	p.sysctl(p.Receiver, "tcp_rmem", "32768 32768 32768")
	c := p.connect(in.Name()).flood()
	c.await(500_000)
	in.awaitLimit(c, "receiver")
	if cwnd := c.info().Snd_cwnd; cwnd > 120 {
		t.Errorf("the receiver takes about 20 segments, and the window is %d", cwnd)
	}
}

func TestVirtualDataArrivesIntact(t *testing.T) {
	transfer := func(t *testing.T, algorithm string) {
		p := newPath(t, 10*ms, `rate = "20mbit"`, `buffer = "50ms"`, `loss = "3%"`,
			`reorder = "5%"`, `reorder_delay = "5ms"`, `reverse.loss = "3%"`)
		c := p.connect(algorithm)
		c.send(1 << 20)
		if info := c.info(); info.Total_retrans == 0 {
			t.Errorf("the link did no harm: %+v", info)
		}
		c.finish()
	}
	forBothBuilds(t, transfer)
	t.Run("paper", func(t *testing.T) { transfer(t, newPrivate(t, "profile=paper").Name()) })
}
