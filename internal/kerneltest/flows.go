package kerneltest

import (
	"crypto/rand"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/object"
)

// Scope returns a value for SYNCTCP_SCOPE that no other test has.
func Scope() string { return "t" + strings.ToLower(rand.Text()[:6]) }

// FixedWindow is the default th_t2s of [Fixed], and so the window of its flows.
const FixedWindow = 77

// Fixed returns the algorithm of bpf/testdata/fixed.bpf.c.
func Fixed(t testing.TB) *object.Object {
	t.Helper()
	file, err := os.ReadFile(filepath.Join(SourceRoot(t), "bpf/testdata/fixed.o"))
	Must(t, err)
	o, err := object.Parse(file)
	Must(t, err)
	return o
}

// Conn is both ends of a connection. They are closed when the test ends.
type Conn struct {
	Client, Server *net.TCPConn
	t              testing.TB
}

// Connect returns a connection over an address of the namespace. The client
// uses the named congestion control, or with "" the default.
func Connect(t testing.TB, ns *Netns, host, name string) *Conn {
	t.Helper()
	return ConnectMany(t, ns, host, name, 1)[0]
}

// ConnectMany returns that many.
func ConnectMany(t testing.TB, ns *Netns, host, name string, count int) (conns []*Conn) {
	t.Helper()
	var config net.ListenConfig
	config.SetMultipathTCP(false)
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) error { return choose(raw, name) }}
	ns.Do(func() {
		listener, err := config.Listen(t.Context(), "tcp", net.JoinHostPort(host, "0"))
		Must(t, err)
		defer listener.Close()
		for range count {
			client, err := dialer.Dial("tcp", listener.Addr().String())
			Must(t, err)
			server, err := listener.Accept()
			Must(t, err)
			c := &Conn{Client: client.(*net.TCPConn), Server: server.(*net.TCPConn), t: t}
			t.Cleanup(c.Close)
			conns = append(conns, c)
		}
	})
	return conns
}

func choose(raw syscall.RawConn, name string) (err error) {
	if name != "" {
		_ = raw.Control(func(fd uintptr) { err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, name) })
	}
	return err
}

// Choose changes the congestion control of one end.
func Choose(t testing.TB, end *net.TCPConn, name string) {
	t.Helper()
	raw, err := end.SyscallConn()
	Must(t, err)
	Must(t, choose(raw, name))
}

// Congestion returns the name of the congestion control of one end.
func Congestion(t testing.TB, end net.Conn) (name string) {
	t.Helper()
	raw, err := end.(*net.TCPConn).SyscallConn()
	Must(t, err)
	_ = raw.Control(func(fd uintptr) { name, err = unix.GetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION) })
	Must(t, err)
	return name
}

// Close resets the connection, so that its sockets go at once.
func (c *Conn) Close() {
	_ = c.Client.SetLinger(0)
	c.Client.Close()
	c.Server.Close()
}

// Exchange sends a byte each way, so that each end sees an ACK.
func (c *Conn) Exchange() {
	c.t.Helper()
	one := make([]byte, 1)
	for _, ends := range [][2]net.Conn{{c.Client, c.Server}, {c.Server, c.Client}} {
		_, err := ends[0].Write(one)
		Must(c.t, err)
		_, err = io.ReadFull(ends[1], one)
		Must(c.t, err)
	}
}

// Window returns the client's congestion window after an exchange.
func (c *Conn) Window() int {
	c.t.Helper()
	c.Exchange()
	raw, err := c.Client.SyscallConn()
	Must(c.t, err)
	var info *unix.TCPInfo
	_ = raw.Control(func(fd uintptr) { info, err = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO) })
	Must(c.t, err)
	return int(info.Snd_cwnd)
}
