package loader

import (
	"errors"
	"net"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

func newPrivate(t testing.TB, algorithm string, settings ...string) *Private {
	kerneltest.Root(t)
	p, err := NewPrivate(algorithm, settings...)
	kerneltest.Must(t, err)
	t.Cleanup(func() { kerneltest.Must(t, p.Close()) })
	return p
}

func algorithmOf(t *testing.T, conn net.Conn) (name string) {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	kerneltest.Must(t, err)
	_ = raw.Control(func(fd uintptr) { name, err = unix.GetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION) })
	kerneltest.Must(t, err)
	return name
}

// Go's listeners use MPTCP where the kernel has it, so this leaves them to.
func TestControlSelectsEveryAlgorithm(t *testing.T) {
	ns := kerneltest.Namespace(t)
	for _, algorithm := range Algorithms() {
		p := newPrivate(t, algorithm)
		dialer, config := net.Dialer{Control: Control(p.Name())}, net.ListenConfig{Control: Control(p.Name())}
		ns.Do(func() {
			listener, err := config.Listen(t.Context(), "tcp", "127.0.0.1:0")
			kerneltest.Must(t, err)
			defer listener.Close()
			client, err := dialer.Dial("tcp", listener.Addr().String())
			kerneltest.Must(t, err)
			defer client.Close()
			server, err := listener.Accept()
			kerneltest.Must(t, err)
			defer server.Close()
			if c, s := algorithmOf(t, client), algorithmOf(t, server); c != p.Name() || s != p.Name() {
				t.Errorf("the client uses %s and the server %s; want %s", c, s, p.Name())
			}

			kerneltest.Must(t, p.Close())
			if _, err := dialer.Dial("tcp", listener.Addr().String()); !errors.Is(err, ErrNotLoaded) {
				t.Errorf("a dial after Close: %v", err)
			}
		})
	}
}

func TestPrivateInstancesAreSeparate(t *testing.T) {
	kerneltest.Host(t)
	a, b := newPrivate(t, "synctcp", "profile=paper"), newPrivate(t, "synctcp")
	kerneltest.Must(t, a.Set("synctcp.th_qd=8ms"))
	for _, settings := range [][]string{{"th_qd=9ms", "t_win=0s"}, {"th_qd=9ms", "ctcp.gamma=1"}} {
		if err := a.Set(settings...); err == nil {
			t.Errorf("%v was accepted", settings)
		}
	}
	if got := a.instance.Tuning; got.Profile != "paper" || got.Overrides["th_qd"] != "8ms" || len(b.instance.Tuning.Overrides) > 0 {
		t.Errorf("the tunings are %v and %v", got, b.instance.Tuning)
	}
	kerneltest.Must(t, a.Close())
	if err := a.Set("th_qd=9ms"); !errors.Is(err, ErrNotLoaded) {
		t.Errorf("Set after Close: %v", err)
	}
}

func TestUnknownAlgorithm(t *testing.T) {
	if _, err := NewPrivate("synctpc"); err == nil || !strings.Contains(err.Error(), "did you mean synctcp?") {
		t.Errorf("got %v", err)
	}
}
