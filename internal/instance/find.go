package instance

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"
)

// List is some instances, oldest first.
type List []*Instance

// Close closes each.
func (l List) Close() {
	for _, i := range l {
		i.Close()
	}
}

// Registered returns the registered instance of an algorithm, or nil.
func (l List) Registered(algorithm string) *Instance {
	if n := slices.IndexFunc(l, func(i *Instance) bool { return i.Registered && i.Algorithm == algorithm }); n >= 0 {
		return l[n]
	}
	return nil
}

// InScope matches the instances of one installation.
func InScope(scope string) func(*Manifest) bool {
	return func(m *Manifest) bool { return m.Scope == scope && m.Owner == nil }
}

// Find returns the matching instances that are registered or still in use. It
// asks the kernel for its maps, so it needs no pin and works in any namespace.
func Find(match func(*Manifest) bool) (found List, err error) {
	defer func() {
		if err != nil {
			found.Close()
			found = nil
		}
	}()

	var links map[ebpf.MapID]link.ID
	for id := ebpf.MapID(0); ; {
		switch id, err = ebpf.MapGetNextID(id); {
		case errors.Is(err, os.ErrNotExist), errors.Is(err, unix.ENOSYS):
			return found, nil
		case err != nil:
			return found, explain(err)
		case links == nil:
			if links, err = opsLinks(); err != nil {
				return found, err
			}
		}

		i := new(Instance)
		switch err := i.open(id, links[id], match); {
		case err == nil:
			found = append(found, i)
		case errors.Is(err, os.ErrNotExist):
			i.Close()
		default:
			i.Close()
			return found, fmt.Errorf("read BPF map %d: %w", id, err)
		}
	}
}

// open fails with [os.ErrNotExist] unless the map is, and stays, a match.
func (i *Instance) open(id ebpf.MapID, linkID link.ID, match func(*Manifest) bool) (err error) {
	settingsID, err := settingsOf(id)
	if err != nil {
		return err
	}
	if i.ops, err = ebpf.NewMapFromID(id); err != nil {
		return err
	}
	if err := i.readState(linkID != 0); err != nil {
		return err
	}
	if !i.Registered && i.Users == 0 {
		return os.ErrNotExist
	}
	if i.settings, err = ebpf.NewMapFromID(settingsID); err != nil {
		return err
	}
	if err := i.readManifest(match); err != nil {
		return err
	}
	if linkID != 0 {
		if i.link, err = link.NewFromID(linkID); errors.Is(err, os.ErrNotExist) {
			i.Registered, err = false, nil
		}
	}
	return err
}

// settingsOf returns the settings map that the name of a struct_ops map of ours points to.
func settingsOf(id ebpf.MapID) (ebpf.MapID, error) {
	name, err := opsMapName(id)
	if err != nil {
		return 0, err
	}
	digits, ours := strings.CutPrefix(name, opsPrefix)
	settings, err := strconv.ParseUint(digits, idBase, 32)
	if !ours || err != nil {
		return 0, os.ErrNotExist
	}
	return ebpf.MapID(settings), nil
}

// readState reads the two numbers that begin every struct_ops value: a count of
// references, of which the registration holds one, and a state.
func (i *Instance) readState(linked bool) error {
	const inUse = 1 // BPF_STRUCT_OPS_STATE_INUSE: registered without a link

	value, err := i.ops.LookupBytes(onlyKey)
	if err != nil {
		return err
	}
	i.Users = int(binary.NativeEndian.Uint32(value))
	i.Registered = linked || binary.NativeEndian.Uint32(value[4:]) == inUse
	if i.Registered {
		i.Users = max(i.Users-1, 0)
	}
	return nil
}
