package namespaces

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/proc"
)

const (
	defaultSysctl = "/proc/sys/net/ipv4/tcp_congestion_control"
	currentNet    = "/proc/thread-self/ns/net"
)

// Net is a network namespace.
type Net struct {
	// Inode identifies the namespace while it exists, as in "lsns".
	Inode uint64
	// Path is a file that refers to it, fit for "nsenter --net=".
	Path string
}

// Current returns the namespace of the calling thread.
func Current() (Net, error) { return netAt(currentNet) }

func netAt(path string) (Net, error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return Net{}, &os.PathError{Op: "stat", Path: path, Err: err}
	}
	return Net{Inode: stat.Ino, Path: path}, nil
}

// All returns every network namespace that is mounted, or that a visible
// process is in or holds open.
func All() ([]Net, error) {
	current, err := Current()
	if err != nil {
		return nil, err
	}
	found := map[uint64]Net{}
	add := func(target, path string) {
		if inode, ok := proc.Inode(target, "net"); ok && found[inode].Path == "" {
			found[inode] = Net{Inode: inode, Path: path}
		}
	}

	// Mounts come first because their paths carry the names that people use.
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("nsfs"))
	if err != nil {
		return nil, fmt.Errorf("list network namespaces: %w", err)
	}
	for _, mount := range mounts {
		add(mount.Root, mount.Mountpoint)
	}
	for _, ns := range Inhabited() {
		found[ns.Inode] = cmp.Or(found[ns.Inode], ns)
	}
	for file := range proc.OpenFiles() {
		if strings.HasPrefix(file.Target, "net:") {
			add(file.Target, proc.Path(file.PID, "fd/"+file.FD))
		}
	}
	found[current.Inode] = cmp.Or(found[current.Inode], current)

	return slices.SortedFunc(maps.Values(found), func(a, b Net) int { return cmp.Compare(a.Inode, b.Inode) }), nil
}

// Inhabited yields each network namespace that a visible process is in, with the first such process.
func Inhabited() iter.Seq2[int, Net] {
	return func(yield func(int, Net) bool) {
		seen := map[uint64]bool{}
		for pid := range proc.Processes() {
			path := proc.Path(pid, "ns/net")
			target, _ := os.Readlink(path)
			if inode, ok := proc.Inode(target, "net"); ok && !seen[inode] {
				if seen[inode] = true; !yield(pid, Net{Inode: inode, Path: path}) {
					return
				}
			}
		}
	}
}

// IsCurrent reports whether the calling thread is in the namespace.
func (n Net) IsCurrent() bool {
	current, err := Current()
	return err == nil && current.Inode == n.Inode
}

// String returns the name that "ip netns" knows, or else the path.
func (n Net) String() string {
	if dir, name := filepath.Split(n.Path); strings.HasSuffix(dir, "/run/netns/") {
		return name
	}
	return n.Path
}

// Do runs fn inside the namespace. The error is [os.ErrNotExist] if the
// namespace has ended since it was found.
func (n Net) Do(fn func() error) error {
	if n.IsCurrent() {
		return fn()
	}
	file, err := n.open()
	if err != nil {
		return err
	}
	defer file.Close()
	return enter(file, unix.CLONE_NEWNET, fn)
}

// open looks for the namespace again if Path no longer leads to it, as when the
// process through which it was found has ended or closed its file.
func (n Net) open() (*os.File, error) {
	const attempts = 5
	for range attempts {
		if now, err := netAt(n.Path); err == nil && now.Inode == n.Inode {
			file, err := os.Open(n.Path)
			if errors.Is(err, os.ErrPermission) {
				return nil, err
			}
			var stat unix.Stat_t
			if err == nil && unix.Fstat(int(file.Fd()), &stat) == nil && stat.Ino == n.Inode {
				return file, nil
			}
			file.Close()
		}
		all, err := All()
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(all, func(other Net) bool { return other.Inode == n.Inode })
		if i < 0 {
			break
		}
		n = all[i]
	}
	return nil, fmt.Errorf("network namespace %s: %w", n, os.ErrNotExist)
}

// Default returns the name of the namespace's default congestion control.
func (n Net) Default() (name string, err error) {
	err = n.Do(func() error {
		text, err := os.ReadFile(defaultSysctl)
		name = strings.TrimSpace(string(text))
		return err
	})
	return name, err
}

// SetDefault makes name the namespace's default congestion control.
func (n Net) SetDefault(name string) error {
	err := n.Do(func() error { return os.WriteFile(defaultSysctl, []byte(name), 0) })
	if err != nil {
		return fmt.Errorf("set net.ipv4.tcp_congestion_control=%s: %w", name, err)
	}
	return nil
}

// Cookie returns the number of the calling thread's namespace. Unlike its
// inode, that is never used again. It is 0 before Linux 5.14.
func Cookie() (uint64, error) {
	socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, os.NewSyscallError("socket", err)
	}
	defer unix.Close(socket)
	cookie, err := unix.GetsockoptUint64(socket, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	if errors.Is(err, unix.ENOPROTOOPT) {
		return 0, nil
	}
	return cookie, os.NewSyscallError("getsockopt", err)
}
