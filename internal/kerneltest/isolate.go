package kerneltest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/moby/sys/mountinfo"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/cgroup"
)

// Netns is a network namespace without a name. It ends with the test, however
// the test ends.
type Netns struct {
	t      testing.TB
	handle netns.NsHandle
}

// Namespace returns a new network namespace whose loopback device is up.
func Namespace(t testing.TB) *Netns {
	t.Helper()
	Root(t)
	n := &Netns{t: t}
	onOwnThread(t, func() {
		var err error
		n.handle, err = netns.New()
		Must(t, err)
		t.Cleanup(func() { n.handle.Close() })
		lo, err := netlink.LinkByName("lo")
		Must(t, err)
		Must(t, netlink.LinkSetUp(lo))
	})
	return n
}

// onOwnThread lets f change the thread's network namespace, and changes it back.
func onOwnThread(t testing.TB, f func()) {
	t.Helper()
	runtime.LockOSThread()
	home, err := netns.Get()
	Must(t, err)
	defer func() {
		defer home.Close()
		Must(t, netns.Set(home))
		runtime.UnlockOSThread()
	}()
	f()
}

// Do calls f inside the namespace. The sockets that f opens and the programs
// that it starts belong there; goroutines that it starts do not.
func (n *Netns) Do(f func()) {
	n.t.Helper()
	onOwnThread(n.t, func() {
		Must(n.t, netns.Set(n.handle))
		f()
	})
}

// Path names the namespace for other processes, as in nsenter --net=PATH.
func (n *Netns) Path() string {
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.handle)
}

// Sysctl sets a key such as net.ipv4.tcp_ecn inside the namespace.
func (n *Netns) Sysctl(key, value string) {
	n.t.Helper()
	n.Do(func() {
		Must(n.t, os.WriteFile("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), []byte(value), 0))
	})
}

// Cgroup returns the directory of a new, empty cgroup. When the test ends, the
// processes in it are killed and it is removed, with those below it.
func Cgroup(t testing.TB) string {
	t.Helper()
	Root(t)
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("cgroup2"))
	Must(t, err)
	if len(mounts) == 0 {
		Lacking(t, "needs a mounted cgroup2 file system")
	}
	dir, err := os.MkdirTemp(mounts[0].Mountpoint, "synctcp-test-")
	Must(t, err)
	t.Cleanup(func() {
		Must(t, os.WriteFile(filepath.Join(dir, "cgroup.kill"), []byte("1"), 0))
		Eventually(t, "the cgroup to empty", func() bool {
			err = removeCgroup(dir)
			return !errors.Is(err, unix.EBUSY)
		})
		Must(t, err)
	})
	Must(t, os.Chmod(dir, 0o755))
	return dir
}

func removeCgroup(dir string) error {
	for _, name := range cgroup.Children(dir) {
		_ = removeCgroup(filepath.Join(dir, name)) // the error below says enough
	}
	return unix.Rmdir(dir)
}

// InCgroup calls f with the whole process in a cgroup, which it makes if need
// be. The sockets that f opens belong there for good.
func InCgroup(t testing.TB, dir string, f func()) {
	t.Helper()
	path, err := cgroup.PathOf(os.Getpid())
	Must(t, err)
	home, err := cgroup.Dir(path)
	Must(t, errors.Join(err, os.MkdirAll(dir, 0o755)))
	enter := func(dir string) { Must(t, os.WriteFile(dir+"/cgroup.procs", []byte("0"), 0)) }
	enter(dir)
	defer enter(home)
	f()
}

// Eventually polls until done returns true, and ends the test if that takes a minute.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
