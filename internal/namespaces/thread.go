// Package namespaces finds the machine's network namespaces, reads and writes
// their default congestion control, and sees past the private /sys that
// "ip netns exec" mounts.
package namespaces

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// enter runs fn on a thread that has joined the open namespace. The thread
// ends with fn, so no other goroutine ever runs in that namespace.
func enter(ns *os.File, kind int, fn func() error) error {
	return onDisposableThread(func() error {
		// A thread that shares its root directory may not change mount namespace.
		if err := unix.Unshare(unix.CLONE_FS); err != nil {
			return fmt.Errorf("enter %s: %w", ns.Name(), err)
		}
		if err := unix.Setns(int(ns.Fd()), kind); err != nil {
			return fmt.Errorf("enter %s: %w", ns.Name(), err)
		}
		return fn()
	})
}

func onDisposableThread(fn func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != os.Getpid() {
			result <- fn()
			return
		}
		// The main thread never ends, and /proc/self shows its namespaces.
		// Holding it forces the next attempt onto another.
		defer runtime.UnlockOSThread()
		result <- onDisposableThread(fn)
	}()
	return <-result
}
