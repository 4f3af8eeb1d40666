package traffic

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/netns"
)

// A socket is a TCP or UDP socket inside a host. The net package cannot be used:
// it would hold a thread in the namespace for as long as each handshake lasts.
type socket struct {
	*os.File
	raw    syscall.RawConn
	detach func() bool
}

// An option prepares a socket before it connects or listens.
type option func(fd int) error

func intOption(level, name, value int) option {
	return func(fd int) error { return unix.SetsockoptInt(fd, level, name, value) }
}

func congestionControl(name string) option {
	return func(fd int) error {
		err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name)
		if errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("this kernel has no congestion control %q; check the name, or try --vm", name)
		}
		return err
	}
}

// CheckAlgorithm returns an error unless the running kernel offers the congestion control.
func CheckAlgorithm(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	if err = congestionControl(name)(fd); errors.Is(err, unix.EPERM) {
		err = nil // it exists, and the lack of root is reported elsewhere
	}
	return errors.Join(err, unix.Close(fd))
}

// resetOnClose ends a flow at once, whatever it has queued.
func resetOnClose(fd int) error {
	return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
}

// adopt wraps a non-blocking descriptor, and closes it when ctx ends.
func adopt(ctx context.Context, fd int) (*socket, error) {
	s := &socket{File: os.NewFile(uintptr(fd), "socket")}
	s.detach = context.AfterFunc(ctx, func() { _ = s.Close() })
	var err error
	s.raw, err = s.SyscallConn()
	return s, err
}

func (s *socket) close() {
	s.detach()
	_ = s.Close() // the end of the context may have closed it already
}

func open(ctx context.Context, host *netns.Host, kind int, options ...option) (*socket, error) {
	var fd int
	err := host.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_INET, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("open a socket: %w", err)
	}
	for _, apply := range options {
		if err := apply(fd); err != nil {
			return nil, errors.Join(err, unix.Close(fd))
		}
	}
	return adopt(ctx, fd)
}

func sockaddr(addr netip.AddrPort) unix.Sockaddr {
	return &unix.SockaddrInet4{Addr: addr.Addr().As4(), Port: int(addr.Port())}
}

func bindTo(addr netip.AddrPort) option {
	return func(fd int) error { return unix.Bind(fd, sockaddr(addr)) }
}

func connectTo(addr netip.AddrPort) option {
	return func(fd int) error {
		if err := unix.Connect(fd, sockaddr(addr)); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return nil
	}
}

func listen(fd int) error { return unix.Listen(fd, unix.SOMAXCONN) }

func (s *socket) control(f option) (err error) {
	return errors.Join(s.raw.Control(func(fd uintptr) { err = f(int(fd)) }), err)
}

// await repeats a system call until it no longer says that it would block.
// wait is the Read or Write method of a syscall.RawConn.
func await(wait func(func(uintptr) bool) error, call func(fd int) (int, error)) (n int, err error) {
	waitErr := wait(func(fd uintptr) bool {
		n, err = call(int(fd))
		return !errors.Is(err, unix.EAGAIN)
	})
	if waitErr != nil {
		return 0, waitErr
	}
	return n, err
}

func (s *socket) accept(ctx context.Context) (*socket, error) {
	fd, err := await(s.raw.Read, func(fd int) (int, error) {
		conn, _, err := unix.Accept4(fd, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		return conn, err
	})
	if err != nil {
		return nil, fmt.Errorf("accept: %w", err)
	}
	return adopt(ctx, fd)
}

// awaitHandshake returns once a connecting socket is established.
func (s *socket) awaitHandshake() error {
	_, err := await(s.raw.Write, func(fd int) (int, error) { return unix.Write(fd, nil) })
	return err
}

// confirm reads the socket's algorithm back, and returns an error unless it is the one named.
func (s *socket) confirm(name string) error {
	return s.control(func(fd int) error {
		got, err := unix.GetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION)
		if err == nil && got != name {
			return fmt.Errorf("a socket that was given %s runs %s", name, got)
		}
		return err
	})
}

// chunk is the most that one system call sends or receives.
const chunk = 1 << 20

// zeros is a file to send from, which spares the kernel a copy.
var zeros = sync.OnceValues(func() (int, error) {
	fd, err := unix.MemfdCreate("zeros", unix.MFD_CLOEXEC)
	if err == nil {
		_, err = unix.Write(fd, make([]byte, chunk))
	}
	return fd, err
})

// send writes the given number of bytes.
func (s *socket) send(bytes int64) error {
	source, err := zeros()
	for err == nil && bytes > 0 {
		var n int
		n, err = await(s.raw.Write, func(fd int) (int, error) {
			return unix.Sendfile(fd, source, new(int64), int(min(bytes, chunk)))
		})
		bytes -= int64(n)
	}
	return err
}

// discard waits for data and drops it without a copy.
func (s *socket) discard() (int, error) {
	return await(s.raw.Read, func(fd int) (int, error) {
		n, _, errno := unix.Syscall6(unix.SYS_RECVFROM, uintptr(fd), 0, chunk, unix.MSG_TRUNC, 0, 0)
		if errno != 0 {
			return 0, errno
		} else if n == 0 {
			return 0, io.EOF
		}
		return int(n), nil
	})
}
