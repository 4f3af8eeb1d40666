// Package kerneltest helps tests that need a real kernel.
//
// A package whose tests import it is run three times: by go test on the host,
// and by test/guests under Linux 6.1 and 6.12. A guest has a copy of the source
// tree, busybox, the commands of this module and the tools in GuestTools, but no
// compiler. Its one emulated CPU is about fifteen times slower than the host's.
package kerneltest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// What test/guests provides.
const (
	// GuestVariable is set in a guest, to RealClock or VirtualClock.
	GuestVariable = "SYNCTCP_TEST_GUEST"
	RealClock     = "real-time"
	VirtualClock  = "virtual-time"

	// VirtualPrefix starts the names of the tests that run in virtual time.
	VirtualPrefix = "TestVirtual"

	// ModulePath is the kernel module, built for the guest's kernel.
	ModulePath = "/tcp_synctcp.ko"
)

// GuestTools are the host's programs that guests have.
var GuestTools = []string{"ip", "ss", "tc", "iperf3", "ping"}

// InGuest reports whether the machine is a throw-away guest.
func InGuest() bool { return os.Getenv(GuestVariable) != "" }

// Lacking ends a test that should run here and cannot. That is a skip on a
// developer's machine, and a failure in CI.
func Lacking(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" || InGuest() {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Root ends the test unless it runs as root.
func Root(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Lacking(t, "needs root: run make test")
	}
}

// Guest marks a test that changes the whole machine, and so runs only in guests.
func Guest(t testing.TB) {
	t.Helper()
	if !InGuest() {
		t.Skip("runs in the guests: go test ./test/guests")
	}
}

// Host marks a test that guests skip: it needs a compiler, or no kernel.
func Host(t testing.TB) {
	t.Helper()
	if InGuest() {
		t.Skip("runs on the host")
	}
}

// VirtualTime marks a test that needs exact timing, and so runs only in guests
// whose clock counts instructions. There sleeping is free, and a second of
// traffic at 10 Mbit/s costs about a second. Its name starts with VirtualPrefix.
func VirtualTime(t testing.TB) {
	t.Helper()
	if !strings.HasPrefix(t.Name(), VirtualPrefix) {
		t.Fatalf("would never run: the name must start with %s", VirtualPrefix)
	}
	if os.Getenv(GuestVariable) != VirtualClock {
		t.Skip("runs in the guests' virtual time: go test ./test/guests")
	}
}

// Tool returns the path of an installed program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacking(t, "needs %s, which make test installs", name)
	}
	return path
}

// SourceRoot returns the top of the source tree.
func SourceRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	Must(t, err)
	for ; dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working directory")
	return ""
}

// Command returns the path of an up-to-date build of cmd/NAME.
func Command(t testing.TB, name string) string {
	t.Helper()
	if InGuest() {
		return Tool(t, name)
	}
	root := SourceRoot(t)
	path := filepath.Join(root, "build", "test", name)
	Must(t, os.MkdirAll(filepath.Dir(path), 0o755))

	// The tests of several packages ask at once.
	lock, err := os.Create(path + ".lock")
	Must(t, err)
	defer lock.Close()
	Must(t, unix.Flock(int(lock.Fd()), unix.LOCK_EX))
	Run(t, "go", "build", "-C", root, "-buildvcs=false", "-o", path, "./cmd/"+name)
	return path
}

// Run returns all that a program prints, and ends the test if it fails.
func Run(t testing.TB, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", filepath.Base(program), strings.Join(args, " "), err, out)
	}
	return string(out)
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
