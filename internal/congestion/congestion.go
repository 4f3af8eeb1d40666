// Package congestion asks the kernel about its congestion controls, ours or not.
package congestion

import (
	"errors"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// maxName is TCP_CA_NAME_MAX without the NUL. The kernel cuts a longer name short.
const maxName = 15

// ErrUnknown means that no congestion control of that name is registered.
var ErrUnknown error = unix.ENOENT

// Registered lists them all. The answer is the same in every namespace.
func Registered() ([]string, error) { return list("tcp_available_congestion_control") }

// Allowed lists those that a process may select without privilege.
func Allowed() ([]string, error) { return list("tcp_allowed_congestion_control") }

func list(sysctl string) ([]string, error) {
	text, err := os.ReadFile("/proc/sys/net/ipv4/" + sysctl)
	return strings.Fields(string(text)), err
}

// Available reports whether one of that name is registered.
func Available(name string) (bool, error) {
	names, err := Registered()
	return slices.Contains(names, name), err
}

// Select selects one on a socket.
func Select(socket int, name string) error {
	if name == "" || len(name) > maxName || strings.Contains(name, "\x00") {
		return ErrUnknown
	}
	return unix.SetsockoptString(socket, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name)
}

// Try selects one on a TCP socket that serves no other purpose.
func Try(name string) error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_TCP)
	if err != nil {
		return os.NewSyscallError("socket", err)
	}
	return errors.Join(Select(socket, name), unix.Close(socket))
}
