package loader

import (
	"errors"
	"fmt"
	"syscall"

	"golang.org/x/sys/unix"
)

// Control returns a function for the Control field of a [net.Dialer] or a
// [net.ListenConfig] that selects the congestion control of that name. Accepted
// connections inherit it from their listener. It needs no privilege.
//
// If the name is not registered the dial or listen fails with [ErrNotLoaded].
func Control(name string) func(network, address string, conn syscall.RawConn) error {
	return func(_, _ string, conn syscall.RawConn) (err error) {
		if controlErr := conn.Control(func(fd uintptr) {
			err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, name)
		}); controlErr != nil {
			return controlErr
		}
		if errors.Is(err, unix.ENOENT) {
			err = ErrNotLoaded
		}
		if err != nil {
			return fmt.Errorf("select congestion control %s: %w", name, err)
		}
		return nil
	}
}
