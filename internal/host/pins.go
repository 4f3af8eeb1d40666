package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
)

// Brief says that this process ends once it has made its change.
var Brief bool

// mountSource marks a bpffs as one that we mounted, and so may unmount.
const mountSource = "synctcp"

// bpffs returns the mount point. A scope has its own.
func (h *Host) bpffs() string {
	if h.scope == "" {
		return "/sys/fs/bpf"
	}
	return h.stateDir() + "/bpf"
}

// placePins looks past a private mount namespace, as "unshare -m" or a service's
// sandbox makes. A bpffs that only it has would end with it, and the pins too.
func (h *Host) placePins() {
	outer := namespaces.Outermost()
	switch _, err := os.Stat(h.mounts.Path(filepath.Join(h.bpffs(), "synctcp"))); {
	case Brief && os.Getpid() == 1 && !isBPFFS(h.bpffs()):
		h.fleeting = fmt.Errorf("this container ends with the command, and so would what it loads; give it the host's %s and %s", h.bpffs(), runDir)
	case h.mounts.Shares(outer, "ns/mnt"), isBPFFS(h.mounts.Path(h.bpffs())) && h.mounts.Shares(outer, "root"+h.bpffs()):
	case err == nil: // an earlier command's pins have lasted here
	case h.mounts.Shares(outer, "root"+runDir):
		h.mounts = outer
	default:
		h.fleeting = fmt.Errorf("this mount namespace is private, and what it loads would end with it; run it outside, or give it the host's %s and %s", h.bpffs(), runDir)
	}
}

func isBPFFS(dir string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(dir, &fs) == nil && uint32(fs.Type) == unix.BPF_FS_MAGIC
}

// PinPath returns the path of a directory for pins, which need not exist.
func (h *Host) PinPath(name string) string {
	return h.mounts.Path(filepath.Join(h.bpffs(), "synctcp", name))
}

// PinDir creates the directory at PinPath, and mounts bpffs if need be. An
// upgrade leaves its pins alone, and an unload removes them. A pin's name must
// not contain a dot.
func (h *Host) PinDir(name string) (string, error) {
	if h.fleeting != nil {
		return "", h.fleeting
	}
	if err := h.mounts.Do(h.mountBPFFS); err != nil {
		return "", fmt.Errorf("mount bpffs on %s: %w", h.bpffs(), err)
	}
	Checkpoint("mounted")
	if errors.Is(unix.Access(h.mounts.Path(h.bpffs()), unix.W_OK), unix.EROFS) {
		return "", fmt.Errorf("%s is read-only, so nothing can be kept loaded; run \"mount -o remount,rw %[1]s\", or lift the sandbox that made it so", h.bpffs())
	}
	return h.PinPath(name), os.MkdirAll(h.PinPath(name), 0o700)
}

func (h *Host) mountBPFFS() error {
	if isBPFFS(h.bpffs()) {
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
