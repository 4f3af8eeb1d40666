package namespaces

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/proc"
)

// Mounts is a mount namespace: that of the process with this ID, or the
// caller's own if it is zero.
type Mounts int

// Lasting returns the mount namespace in which to keep things. That is the
// caller's, except under "ip netns exec", whose mounts vanish with the command
// and hide all that is under /sys. There it is the nearest ancestor's that was
// not made in that way.
func Lasting() (Mounts, error) {
	mounts, pid := Mounts(0), os.Getpid()
	for {
		transient, err := mounts.madeByIPNetns()
		if err != nil || !transient {
			return mounts, err
		}
		parent, err := proc.Stat(pid)
		if err != nil {
			return 0, err
		}
		if pid = parent.ParentPID; pid == 0 {
			// A container that was started so: its mounts last as long as it does.
			return 0, nil
		}
		mounts = Mounts(pid)
	}
}

// Outermost returns the mount namespace of the caller's eldest ancestor, of those
// that it may look into.
func Outermost() (outer Mounts) {
	for pid := os.Getppid(); pid != 0; {
		if _, err := os.Stat(proc.Path(pid, "root")); err == nil {
			outer = Mounts(pid)
		}
		process, _ := proc.Stat(pid)
		pid = process.ParentPID
	}
	return outer
}

// Shares reports whether an entry of /proc/PID, such as "root/run", is one file in both.
func (m Mounts) Shares(other Mounts, entry string) bool {
	ours, _ := os.Stat(m.entry(entry))
	theirs, _ := os.Stat(other.entry(entry))
	return os.SameFile(ours, theirs)
}

func (m Mounts) entry(name string) string {
	if m == 0 {
		return "/proc/self/" + name
	}
	return proc.Path(int(m), name)
}

// madeByIPNetns recognises the /sys of "ip netns exec" by its source, which is
// the name of the network namespace.
func (m Mounts) madeByIPNetns() (bool, error) {
	sys, err := m.At("/sys")
	if err != nil || sys == nil || sys.FSType != "sysfs" {
		return false, err
	}
	_, err = os.Stat(filepath.Join("/run/netns", sys.Source))
	return err == nil, nil
}

// At returns the topmost mount at dir, or nil if dir is no mount point.
func (m Mounts) At(dir string) (*mountinfo.Info, error) {
	mounts, err := m.Filter(func(mount *mountinfo.Info) (skip, stop bool) {
		return mount.Mountpoint != dir, false
	})
	if len(mounts) == 0 {
		return nil, err
	}
	return mounts[len(mounts)-1], nil
}

// Filter returns the mounts that filter does not skip, oldest first.
func (m Mounts) Filter(filter mountinfo.FilterFunc) ([]*mountinfo.Info, error) {
	path := m.entry("mountinfo")
	table, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer table.Close()

	mounts, err := mountinfo.GetMountsFromReader(table, filter)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return mounts, nil
}

// Path returns the name by which the caller reaches the namespace's path.
func (m Mounts) Path(path string) string {
	if m == 0 {
		return path
	}
	return proc.Path(int(m), "root"+path)
}

// Do runs fn inside the namespace.
func (m Mounts) Do(fn func() error) error {
	if m == 0 {
		return fn()
	}
	file, err := os.Open(m.entry("ns/mnt"))
	if err != nil {
		return err
	}
	defer file.Close()
	return enter(file, unix.CLONE_NEWNS, fn)
}
