// Package cgroup finds the cgroups that BPF programs are attached to.
package cgroup

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/proc"
)

// A Group is an open directory of the cgroup2 file system.
type Group struct {
	*os.File
	// Path is absolute.
	Path string
	// ID is the kernel's number for it, which is never used again.
	ID uint64
}

// usualMount may hold version 1 of the file system, or both.
const usualMount = "/sys/fs/cgroup"

// Open opens the cgroup that Dir finds. It works under "ip netns exec" too,
// which hides the file system.
func Open(path string) (*Group, error) {
	mounts, all, err := hierarchy()
	if err != nil {
		return nil, err
	}
	dir, err := locate(all, path)
	if err != nil {
		return nil, err
	}
	if group := open(mounts, dir); group != nil {
		return group, nil
	}
	return nil, fmt.Errorf("%q is not a cgroup; name a directory under %s", path, all[0].Mountpoint)
}

// Dir returns the directory that a cgroup has, or would have. It takes that
// directory, or the path within the hierarchy as /proc/PID/cgroup gives it. The
// empty path is the root.
func Dir(path string) (string, error) {
	_, all, err := hierarchy()
	if err != nil {
		return "", err
	}
	return locate(all, path)
}

// hierarchy returns the mounts of the cgroup2 file system. There is at least one.
func hierarchy() (namespaces.Mounts, []*mountinfo.Info, error) {
	mounts, err := namespaces.Lasting()
	if err != nil {
		return 0, nil, err
	}
	all, err := mounts.Filter(mountinfo.FSTypeFilter("cgroup2"))
	if err == nil && len(all) == 0 {
		err = errors.New("no cgroup2 file system is mounted; try \"mount -t cgroup2 none /sys/fs/cgroup\"")
	}
	return mounts, all, err
}

// locate names every directory by way of the first mount.
func locate(all []*mountinfo.Info, path string) (string, error) {
	root := all[0]
	if absolute, err := filepath.Abs(path); err == nil && path != "" {
		for _, mount := range all {
			inMount, ok := Below(mount.Mountpoint, absolute)
			inRoot, visible := Below(root.Root, filepath.Join(mount.Root, filepath.Join(inMount...)))
			if ok && visible {
				return filepath.Join(root.Mountpoint, filepath.Join(inRoot...)), nil
			}
		}
	}
	if _, ok := Below(usualMount, path); ok {
		return "", fmt.Errorf("%q is not a cgroup of version 2; name a directory under %s", path, root.Mountpoint)
	}
	return filepath.Join(root.Mountpoint, filepath.Clean("/"+path)), nil
}

// Below returns the names that lead from top down to dir, if any do.
func Below(top, dir string) (names []string, ok bool) {
	relative, err := filepath.Rel(top, dir)
	if err != nil || !filepath.IsLocal(relative) {
		return nil, false
	} else if relative == "." {
		return nil, true
	}
	return strings.Split(relative, "/"), true
}

// Children returns the names of the cgroups in a directory.
func Children(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names
}

// AppendID appends the ID of a directory's cgroup, unless that has just gone.
func AppendID(ids []uint64, dir string) []uint64 {
	var stat unix.Stat_t
	if unix.Stat(dir, &stat) != nil {
		return ids
	}
	return append(ids, stat.Ino)
}

// PathOf returns the path of a process's cgroup within the hierarchy.
func PathOf(pid int) (string, error) {
	text, err := os.ReadFile(proc.Path(pid, "cgroup"))
	_, path, _ := strings.Cut("\n"+string(text), "\n0::")
	return strings.TrimSuffix(path, "\n"), err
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
