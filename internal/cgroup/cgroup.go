// Package cgroup finds the cgroups that BPF programs are attached to.
package cgroup

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
)

// A Group is an open directory of the cgroup2 file system.
type Group struct {
	*os.File
	// Path is absolute.
	Path string
	// ID is the kernel's number for it, which is never used again.
	ID uint64
}

// Open takes the directory of a cgroup, or its path within the hierarchy as
// /proc/PID/cgroup gives it. The empty path is the root. It works under
// "ip netns exec" too, which hides the file system.
func Open(path string) (*Group, error) {
	mounts, err := namespaces.Lasting()
	if err != nil {
		return nil, err
	}
	found, err := mounts.Filter(mountinfo.FSTypeFilter("cgroup2"))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, errors.New("no cgroup2 file system is mounted; try \"mount -t cgroup2 none /sys/fs/cgroup\"")
	}
	root := found[0].Mountpoint

	candidates := []string{filepath.Join(root, filepath.Clean("/"+path))}
	if absolute, err := filepath.Abs(path); err == nil && path != "" {
		candidates = []string{absolute, candidates[0]}
	}
	for _, dir := range candidates {
		if group := open(mounts, dir); group != nil {
			return group, nil
		}
	}
	return nil, fmt.Errorf("%q is not a cgroup; name a directory under %s", path, root)
}

func open(mounts namespaces.Mounts, dir string) *Group {
	file, err := os.OpenFile(mounts.Path(dir), os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil
	}
	var fs unix.Statfs_t
	var stat unix.Stat_t
	if fd := int(file.Fd()); unix.Fstatfs(fd, &fs) != nil || fs.Type != unix.CGROUP2_SUPER_MAGIC || unix.Fstat(fd, &stat) != nil {
		file.Close()
		return nil
	}
	return &Group{File: file, Path: dir, ID: stat.Ino}
}
