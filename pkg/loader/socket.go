package loader

import (
	"errors"
	"fmt"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/congestion"
)

// Control returns a function for the Control field of a [net.Dialer] or a
// [net.ListenConfig] that selects the congestion control of that name. Accepted
// connections inherit it from their listener. It needs no privilege.
//
// If the name is not registered the dial or listen fails with [ErrNotLoaded].
func Control(name string) func(network, address string, conn syscall.RawConn) error {
	return func(_, _ string, conn syscall.RawConn) (err error) {
		if controlErr := conn.Control(func(fd uintptr) {
			err = selectOn(int(fd), name)
		}); controlErr != nil {
			return controlErr
		}
		if errors.Is(err, congestion.ErrUnknown) {
			err = ErrNotLoaded
		}
		if err != nil {
			return fmt.Errorf("select congestion control %s: %w", name, err)
		}
		return nil
	}
}

// selectOn first tries the name on a TCP socket if this one is MPTCP, which
// takes any name until it has a subflow, and then ignores a wrong one.
func selectOn(socket int, name string) error {
	if protocol, _ := unix.GetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_PROTOCOL); protocol == unix.IPPROTO_MPTCP {
		if err := congestion.Try(name); err != nil {
			return err
		}
	}
	return congestion.Select(socket, name)
}
