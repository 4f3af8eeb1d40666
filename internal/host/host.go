// Package host manages the algorithms that are installed on this machine.
//
// What is loaded, and how it is tuned, is always read from the kernel. Outside
// it there are only pins, which keep links alive, and records of how to undo a
// change. Every step can be repeated, so the command after a crash finishes or
// undoes what the last one began.
package host

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/object"
)

const lockTimeout = 2 * time.Minute

// Checkpoint is called between the steps of a change. Tests replace it to kill
// the process there.
var Checkpoint = func(_ string) {}

// Host is the machine's installation, or the separate one that SYNCTCP_SCOPE names.
type Host struct {
	scope string
	// mounts holds the pins. If they would not outlast the command, fleeting says why.
	mounts   namespaces.Mounts
	fleeting error
	lock     *os.File
	// object returns the build of an algorithm to load.
	object func(algorithm string) (*object.Object, error)
}

// Attachment is something that directs traffic to the algorithms or feeds
// them, such as rules or routes.
type Attachment struct {
	// Name is its heading in the status, and its key there in JSON.
	Name string
	// List describes each one that is in place, in a line.
	List func(*Host) ([]string, error)
	// Undo removes them all. With none in place it does nothing.
	Undo func(*Host) error
	// Refresh, if set, is called after every load, which may have been an upgrade.
	Refresh func(*Host) error
}

// Open returns the host for reading.
func Open() (*Host, error) {
	scope, err := instance.Scope()
	if err != nil {
		return nil, err
	}
	if err := instance.CheckPrivilege(); err != nil {
		return nil, err
	}
	mounts, err := namespaces.Lasting()
	if err != nil {
		return nil, fmt.Errorf("find the mounts outside \"ip netns exec\": %w", err)
	}
	h := &Host{scope: scope, mounts: mounts, object: instance.Embedded}
	h.placePins()
	return h, nil
}

// Lock returns the host for changing. Until Close, other commands wait here.
func Lock() (*Host, error) {
	h, err := Open()
	if err != nil {
		return nil, err
	}
	if err := h.acquire(); err != nil {
		return nil, err
	}
	return h, nil
}

func (h *Host) acquire() (err error) {
	if err := os.MkdirAll(runDir, 0o755); err != nil {
		return err
	}
	for deadline := time.Now().Add(lockTimeout); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if h.lock, err = tryLock(h.lockPath()); err != nil || h.lock != nil {
			return err
		}
	}
	return fmt.Errorf("another command has held %s for %v; find it with \"lslocks\", and resume or end it", h.lockPath(), lockTimeout)
}

// tryLock returns nil if another process has the lock.
func tryLock(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, fmt.Errorf("take the lock: %w", err)
	}
	if err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err == nil {
		// The last holder removed its file, which may be the one that we opened.
		locked, _ := file.Stat()
		if current, _ := os.Stat(path); os.SameFile(locked, current) {
			return file, nil
		}
	}
	file.Close()
	if err != nil && !errors.Is(err, unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return nil, nil
}

// Close releases the lock, and first removes the directories and the mount
// that hold nothing.
func (h *Host) Close() error {
	if h.lock == nil {
		return nil
	}
	h.tidyPins()
	os.Remove(h.stateDir())
	err := errors.Join(os.Remove(h.lockPath()), h.lock.Close())
	h.lock = nil
	return err
}

// KernelName returns the name by which sockets select an algorithm. One that
// is not ours has the same name in every scope.
func (h *Host) KernelName(algorithm string) string {
	if !slices.Contains(bpf.Names(), algorithm) {
		return algorithm
	}
	return instance.KernelName(h.scope, algorithm)
}

// Instances returns the registered and the retired instances. Close them.
func (h *Host) Instances() (instance.List, error) { return instance.Find(instance.InScope(h.scope)) }

// runDir is the same directory under "ip netns exec".
const runDir = "/run"

func (h *Host) stateDir() string {
	if h.scope == "" {
		return runDir + "/synctcp"
	}
	return runDir + "/synctcp-" + h.scope
}

func (h *Host) lockPath() string { return h.stateDir() + ".lock" }
