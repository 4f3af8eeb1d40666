package test

import (
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
)

var must = kerneltest.Must

// listen and dial take "" for the namespace's default algorithm.
func listen(t *testing.T, addr netip.Addr, algorithm string) net.Listener {
	t.Helper()
	var config net.ListenConfig
	config.SetMultipathTCP(false)
	if algorithm != "" {
		config.Control = loader.Control(algorithm)
	}
	listener, err := config.Listen(t.Context(), "tcp", netip.AddrPortFrom(addr, 0).String())
	must(t, err)
	return listener
}

func dial(t *testing.T, to net.Listener, algorithm string) net.Conn {
	t.Helper()
	dialer := net.Dialer{Timeout: time.Minute}
	if algorithm != "" {
		dialer.Control = loader.Control(algorithm)
	}
	dialed, err := dialer.DialContext(t.Context(), "tcp", to.Addr().String())
	must(t, err)
	return dialed
}

func accept(t *testing.T, listener net.Listener) net.Conn {
	t.Helper()
	accepted, err := listener.Accept()
	must(t, err)
	return accepted
}

var localhost = netip.MustParseAddr("127.0.0.1")

// loopback opens a connection within the calling thread's namespace.
func loopback(t *testing.T, algorithm string) *conn {
	t.Helper()
	listener := listen(t, localhost, "")
	defer listener.Close()
	dialed := dial(t, listener, algorithm)
	return newConn(t, dialed, accept(t, listener))
}

// noise is what connections send, over and over. Its length is prime, so data
// that arrives out of place changes the checksum.
var noise = func() []byte {
	b := make([]byte, 32749)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}()

// tally counts and checksums a stream.
type tally struct {
	bytes atomic.Int64
	sum   uint32
}

func (s *tally) add(b []byte) {
	s.sum = crc32.Update(s.sum, crc32.IEEETable, b)
	s.bytes.Add(int64(len(b)))
}

// conn is both ends of a connection. The receiver reads all that arrives.
type conn struct {
	t                *testing.T
	sender, receiver *net.TCPConn
	sent, received   tally
	writing, reading sync.WaitGroup
}

func newConn(t *testing.T, sender, receiver net.Conn) *conn {
	c := &conn{t: t, sender: sender.(*net.TCPConn), receiver: receiver.(*net.TCPConn)}
	t.Cleanup(c.abort)
	// Little waits in the socket, so a flood ends soon after it is stopped.
	c.setOption(unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, 128<<10)
	c.reading.Go(func() {
		buf := make([]byte, 64<<10)
		for {
			n, err := receiver.Read(buf)
			if err != nil {
				return
			}
			c.received.add(buf[:n])
		}
	})
	return c
}

func (c *conn) write(size int) error {
	for size > 0 {
		n, err := c.sender.Write(noise[:min(size, len(noise))])
		c.sent.add(noise[:n])
		if err != nil {
			return err
		}
		size -= n
	}
	return nil
}

// send returns when the data has arrived.
func (c *conn) send(size int) {
	c.t.Helper()
	must(c.t, c.sender.SetWriteDeadline(time.Now().Add(time.Minute)))
	must(c.t, c.write(size))
	kerneltest.Eventually(c.t, "the data to arrive", func() bool { return c.received.bytes.Load() == c.sent.bytes.Load() })
}

// timeToSend returns how long the data took to arrive, to the millisecond.
func (c *conn) timeToSend(size int) time.Duration {
	c.t.Helper()
	start := time.Now()
	must(c.t, c.sender.SetWriteDeadline(start.Add(time.Minute)))
	must(c.t, c.write(size))
	for ; c.received.bytes.Load() < c.sent.bytes.Load(); time.Sleep(ms) {
		if time.Since(start) > time.Minute {
			c.t.Fatal("gave up waiting for the data to arrive")
		}
	}
	return time.Since(start)
}

// flood sends in the background, as fast as it can, until stop.
func (c *conn) flood() *conn {
	must(c.t, c.sender.SetWriteDeadline(time.Time{}))
	c.writing.Go(func() {
		if err := c.write(1 << 30); !errors.Is(err, os.ErrDeadlineExceeded) {
			c.t.Errorf("the flood ended by itself: %v", err)
		}
	})
	return c
}

func (c *conn) stop() {
	_ = c.sender.SetWriteDeadline(time.Now())
	c.writing.Wait()
}

// await returns when so many more bytes have arrived.
func (c *conn) await(size int64) {
	c.t.Helper()
	goal := c.received.bytes.Load() + size
	kerneltest.Eventually(c.t, "the flow to make progress", func() bool { return c.received.bytes.Load() >= goal })
}

// finish closes the connection, and checks that all that was sent has arrived intact.
func (c *conn) finish() {
	c.t.Helper()
	c.stop()
	must(c.t, c.sender.CloseWrite())
	must(c.t, c.receiver.SetReadDeadline(time.Now().Add(time.Minute)))
	c.reading.Wait()
	if sent, received := c.sent.bytes.Load(), c.received.bytes.Load(); sent != received || c.sent.sum != c.received.sum {
		c.t.Errorf("the %d bytes received differ from the %d sent", received, sent)
	}
	c.abort()
}

// abort frees both sockets at once.
func (c *conn) abort() {
	c.stop()
	for _, end := range []*net.TCPConn{c.sender, c.receiver} {
		_ = end.SetLinger(0)
		end.Close()
	}
	c.reading.Wait()
}

func (c *conn) control(end *net.TCPConn, f func(fd int) error) {
	c.t.Helper()
	raw, err := end.SyscallConn()
	must(c.t, err)
	must(c.t, errors.Join(raw.Control(func(fd uintptr) { err = f(int(fd)) }), err))
}

func (c *conn) setOption(level, option, value int) {
	c.t.Helper()
	c.control(c.sender, func(fd int) error { return unix.SetsockoptInt(fd, level, option, value) })
}

func (c *conn) choose(algorithm string) {
	c.t.Helper()
	c.control(c.sender, func(fd int) error {
		return unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, algorithm)
	})
}

func (c *conn) expectAlgorithm(want string) {
	c.t.Helper()
	c.control(c.sender, func(fd int) error {
		got, err := unix.GetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION)
		if got != want {
			c.t.Errorf("the socket uses %q, want %q", got, want)
		}
		return err
	})
}

func (c *conn) info() (info *unix.TCPInfo) {
	c.t.Helper()
	c.control(c.sender, func(fd int) (err error) {
		info, err = unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
		return err
	})
	return info
}
