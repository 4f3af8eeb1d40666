package loader

import (
	"errors"
	"net"
	"os"
	"testing"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

func TestControlWithMPTCP(t *testing.T) {
	if _, err := os.Stat("/proc/sys/net/mptcp"); err != nil {
		kerneltest.Lacking(t, "needs a kernel with MPTCP: %v", err)
	}
	p := newPrivate(t, "synctcp")
	ns := kerneltest.Namespace(t)
	// Some kernels begin each namespace with it off.
	ns.Sysctl("net.mptcp.enabled", "1")
	ns.Do(func() {
		var config net.ListenConfig
		config.SetMultipathTCP(true)
		listener, err := config.Listen(t.Context(), "tcp", "127.0.0.1:0")
		kerneltest.Must(t, err)
		defer listener.Close()

		dialer := net.Dialer{Control: Control("synctpc")}
		dialer.SetMultipathTCP(true)
		if _, err := dialer.Dial("tcp", listener.Addr().String()); !errors.Is(err, ErrNotLoaded) {
			t.Errorf("a wrong name: got %v", err)
		}
		dialer.Control = Control(p.Name())
		conn, err := dialer.Dial("tcp", listener.Addr().String())
		kerneltest.Must(t, err)
		defer conn.Close()
		if multipath, _ := conn.(*net.TCPConn).MultipathTCP(); !multipath {
			t.Error("the connection fell back to TCP")
		}
		if got := kerneltest.Congestion(t, conn); got != p.Name() {
			t.Errorf("the connection uses %s", got)
		}
	})
}
