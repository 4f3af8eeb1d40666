package instance

import (
	"errors"
	"fmt"
	"os"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/internal/congestion"
)

// Register makes a prepared instance selectable by name. Where the kernel has
// links, that lasts until Close unless the link is pinned.
func (i *Instance) Register() (err error) {
	if err := awaitFree(i.Name()); err != nil {
		return err
	}
	if i.opsValue != nil {
		err = i.ops.Put(onlyKey, i.opsValue)
	} else {
		i.link, err = link.AttachStructOps(link.StructOpsOptions{Map: i.ops})
	}
	if err != nil {
		return fmt.Errorf("register %s: %w", i.Name(), explain(err))
	}
	i.Registered = true
	return nil
}

// Replace registers a prepared instance in place of old. Without links the
// name selects nothing for a moment, during which inGap is called.
func (i *Instance) Replace(old *Instance, inGap func()) error {
	if old.link == nil || i.opsValue != nil {
		if err := old.Unregister(); err != nil {
			return err
		}
		inGap()
		return i.Register()
	}
	if err := updateLink(old.link, i.ops); err != nil {
		return fmt.Errorf("replace %s: %w", i.Name(), err)
	}
	i.link, i.Registered = old.link, true
	old.link, old.Registered = nil, false
	return nil
}

// NeedsPin reports whether the registration ends with this process unless it is pinned.
func (i *Instance) NeedsPin() bool { return i.link != nil }

// Pin makes the registration last until path is removed. It replaces a pin of
// any other link.
func (i *Instance) Pin(path string) error {
	if pinned, err := link.LoadPinnedLink(path, nil); err == nil {
		defer pinned.Close()
		theirs, err := pinned.Info()
		if err != nil {
			return err
		}
		if ours, err := i.link.Info(); err != nil || ours.ID == theirs.ID {
			return err
		}
		if err := pinned.Unpin(); err != nil {
			return err
		}
	}
	return i.link.Pin(path)
}

// Unregister frees the name. Remove the pin first. Sockets that use the
// instance keep it.
func (i *Instance) Unregister() (err error) {
	if !i.Registered {
		return nil
	}
	if i.link == nil {
		err = i.ops.Delete(onlyKey)
	} else {
		// A kernel that cannot detach this link ends it with its last reference.
		if err = i.link.Detach(); errors.Is(err, ebpf.ErrNotSupported) || errors.Is(err, errors.ErrUnsupported) {
			err = nil
		}
		err = errors.Join(err, i.link.Close())
		i.link = nil
	}
	if err != nil {
		return fmt.Errorf("unregister %s: %w", i.Name(), err)
	}
	i.Registered = false
	return awaitFree(i.Name())
}

// awaitFree waits for a name to be free: a link ends some time after its pin.
func awaitFree(name string) error {
	err := retryOn(os.ErrExist, func() error {
		taken, err := congestion.Available(name)
		if taken {
			return os.ErrExist
		}
		return err
	})
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("something else keeps a congestion control named %s registered; look for it with \"bpftool struct_ops list\" and \"lsmod\"", name)
	}
	return err
}
