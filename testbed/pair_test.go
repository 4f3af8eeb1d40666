package testbed_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed"
)

func newPair(t *testing.T, link string, rtt time.Duration) *testbed.Pair {
	t.Helper()
	kerneltest.Root(t)
	pair, err := testbed.NewPair(link, rtt)
	kerneltest.Must(t, err)
	t.Cleanup(func() { kerneltest.Must(t, pair.Close()) })
	return pair
}

func near(t *testing.T, what string, got, want, margin float64) {
	t.Helper()
	t.Logf("%s = %.4g, for %.4g", what, got, want)
	if math.Abs(got-want) > margin {
		t.Errorf("%s = %g, want %g ± %g", what, got, want, margin)
	}
}

// transfer sends data to an address of the receiver, checks that it arrives intact,
// and returns the sender's view of the connection.
func transfer(t *testing.T, pair *testbed.Pair, addr netip.Addr, size int) (info *unix.TCPInfo) {
	t.Helper()
	sent := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	address := net.TCPAddrFromAddrPort(netip.AddrPortFrom(addr, 80))
	var listener net.Listener
	var conn *net.TCPConn
	kerneltest.Must(t, pair.Receiver.Do(func() (err error) { listener, err = net.ListenTCP("tcp", address); return err }))
	kerneltest.Must(t, pair.Sender.Do(func() (err error) { conn, err = net.DialTCP("tcp", nil, address); return err }))
	defer conn.Close()
	go func() { _, _ = conn.Write(sent) }() // the reader notices a failure
	accepted, err := listener.Accept()
	kerneltest.Must(t, err)
	defer accepted.Close()
	got := make([]byte, size)
	kerneltest.Must(t, errors.Join(listener.Close(), accepted.SetReadDeadline(time.Now().Add(2*time.Minute))))
	if n, err := io.ReadFull(accepted, got); !bytes.Equal(got, sent) {
		t.Errorf("to %s: the %d bytes that came differ from the %d sent: %v", addr, n, size, err)
	}
	raw, err := conn.SyscallConn()
	kerneltest.Must(t, err)
	kerneltest.Must(t, raw.Control(func(fd uintptr) { info, err = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO) }))
	kerneltest.Must(t, err)
	return info
}

// The emulator cuts offloaded packets apart, and must get every header right.
func TestDataArrivesIntact(t *testing.T) {
	pair := newPair(t, "rate = '200mbit'\nbuffer = '30p'\nloss = '1%'\nreorder = '1%'\nreorder_delay = '1ms'", 2*time.Millisecond)
	transfer(t, pair, pair.Receiver.Addr4, 1<<20)
	transfer(t, pair, pair.Receiver.Addr6, 1<<20)
}

func TestHostsLearnThePathAndLackOptions(t *testing.T) {
	kerneltest.Root(t)
	const timestamps, sack = 1, 2 // TCPI_OPT_TIMESTAMPS and TCPI_OPT_SACK
	for _, test := range []struct {
		keys    string
		mtu     uint32
		options uint8
	}{
		{"mtu = 1400", 1400, timestamps | sack},
		{"sack = false", 1500, timestamps},
		{"timestamps = false", 1500, sack},
	} {
		pair, err := testbed.NewPairWith(test.keys, "rate = '100mbit'", time.Millisecond)
		kerneltest.Must(t, err)
		for _, addr := range []netip.Addr{pair.Receiver.Addr4, pair.Receiver.Addr6} {
			if info := transfer(t, pair, addr, 50_000); info.Pmtu != test.mtu || info.Options&(timestamps|sack) != test.options {
				t.Errorf("%+v, to %s: an MTU of %d, and the options %#x", test, addr, info.Pmtu, info.Options)
			}
		}
		kerneltest.Must(t, pair.Close())
	}
}

func output(t *testing.T, host *testbed.Host, program string, args ...string) (out []byte) {
	t.Helper()
	path := kerneltest.Tool(t, program)
	if err := host.Do(func() (err error) { out, err = exec.Command(path, args...).Output(); return err }); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return out
}

func TestVirtualPingSeesDelayAndLoss(t *testing.T) {
	kerneltest.VirtualTime(t)
	pair := newPair(t, "rate = '100mbit'\nloss = '10%'", 40*time.Millisecond)
	ping := func(options, pattern string) float64 {
		out := output(t, pair.Sender, "ping", append(strings.Fields(options), "-q", pair.Receiver.Addr4.String())...)
		match := regexp.MustCompile(pattern).FindSubmatch(out)
		if match == nil {
			t.Fatalf("ping printed:\n%s", out)
		}
		value, err := strconv.ParseFloat(string(match[1]), 64)
		kerneltest.Must(t, err)
		return value
	}
	near(t, "ping's mean RTT, ms", ping("-c 50 -i 0.05", `= [\d.]+/([\d.]+)/`), 40, 0.5)
	near(t, "ping's loss, %", ping("-c 2000 -l 50 -i 0.002", `([\d.]+)% packet loss`), 10, 2)
}

func TestVirtualIperfSeesRateAndDrops(t *testing.T) {
	kerneltest.VirtualTime(t)
	pair := newPair(t, "rate = '6mbit'\nbuffer = '20ms'", 20*time.Millisecond)
	server := exec.Command(kerneltest.Tool(t, "iperf3"), "--server", "--one-off", "--port", "5201")
	kerneltest.Must(t, pair.Receiver.Do(server.Start))
	t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
	kerneltest.Eventually(t, "iperf3 to listen", func() bool {
		table := "/proc/" + strconv.Itoa(server.Process.Pid) + "/net/tcp6"
		sockets, _ := os.ReadFile(table)
		return strings.Contains(string(sockets), ":1451 ")
	})

	// A quarter more than fits, in datagrams that make full packets.
	const payload = 1472
	out := output(t, pair.Sender, "iperf3", "--client", pair.Receiver.Addr4.String(), "--json", "--time", "3",
		"--udp", "--length", strconv.Itoa(payload), "--bitrate", strconv.Itoa(7_500_000/1500*payload))
	var report struct {
		End struct {
			Received struct {
				Bytes float64
				Lost  float64 `json:"lost_percent"`
			} `json:"sum_received"`
		}
	}
	kerneltest.Must(t, json.Unmarshal(out, &report))
	near(t, "iperf3's rate with headers, Mbit/s", report.End.Received.Bytes*8/3*1500/payload/1e6, 6, 0.12)
	near(t, "iperf3's loss, %", report.End.Received.Lost, 20, 1.5)

	stats, err := pair.Stats(time.Now().Add(-2500*time.Millisecond), time.Now().Add(-500*time.Millisecond))
	kerneltest.Must(t, err)
	near(t, "utilization", stats.Utilization, 1, 0.005)
	near(t, "loss", stats.LossRate, 0.2, 0.01)
	near(t, "mean queue, ms", stats.MeanQueue.Seconds()*1000, 19, 1)
}
