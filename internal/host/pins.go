package host

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// mountSource marks a bpffs as one that we mounted, and so may unmount.
const mountSource = "synctcp"

// bpffs returns the mount point. A scope has its own.
func (h *Host) bpffs() string {
	if h.scope == "" {
		return "/sys/fs/bpf"
	}
	return h.stateDir() + "/bpf"
}

// PinPath returns the path of a directory for pins, which need not exist.
func (h *Host) PinPath(name string) string {
	return h.mounts.Path(filepath.Join(h.bpffs(), "synctcp", name))
}

// PinDir creates the directory at PinPath, and mounts bpffs if need be. An
// upgrade leaves its pins alone, and an unload removes them. A pin's name must
// not contain a dot.
func (h *Host) PinDir(name string) (string, error) {
	if err := h.mounts.Do(h.mountBPFFS); err != nil {
		return "", fmt.Errorf("mount bpffs on %s: %w", h.bpffs(), err)
	}
	Checkpoint("mounted")
	return h.PinPath(name), os.MkdirAll(h.PinPath(name), 0o700)
}

func (h *Host) mountBPFFS() error {
	var fs unix.Statfs_t
	if unix.Statfs(h.bpffs(), &fs) == nil && uint32(fs.Type) == unix.BPF_FS_MAGIC {
		return nil
	}
	if err := os.MkdirAll(h.bpffs(), 0o700); err != nil {
		return err
	}
	return unix.Mount(mountSource, h.bpffs(), "bpf", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "mode=0700")
}

// tidyPins removes whatever is empty. What will not go is still in use.
func (h *Host) tidyPins() {
	removeEmptyDirs(h.PinPath(""))

	entries, _ := os.ReadDir(h.mounts.Path(h.bpffs()))
	inUse := slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		return filepath.Ext(e.Name()) != ".debug" // the kernel's own
	})
	mount, _ := h.mounts.At(h.bpffs())
	// From any other namespace, removing the directory would detach what is mounted on it.
	_ = h.mounts.Do(func() error {
		if mount != nil && mount.Source == mountSource && !inUse {
			_ = unix.Unmount(h.bpffs(), 0)
		}
		if h.scope != "" {
			os.Remove(h.bpffs())
		}
		return nil
	})
}

func removeEmptyDirs(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			removeEmptyDirs(filepath.Join(dir, entry.Name()))
		}
	}
	_ = unix.Rmdir(dir)
}
