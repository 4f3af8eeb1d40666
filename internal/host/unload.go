package host

import (
	"errors"
	"fmt"
	"os"

	"github.com/synctcp/synctcp/internal/instance"
)

// Unloaded is what Unload did, and what still uses the old code.
type Unloaded struct {
	// Names are those that were registered.
	Names    []string
	Restored []Restored
	// Left are the other namespaces, whose default stays as somebody set it.
	Left []Default
	// Sockets counts those that go on with the old code, listeners too.
	Sockets int
	// Module says that the kernel module provides synctcp, which stays.
	Module bool
}

// Unload undoes the attachments, the defaults and every load. It goes on past
// a failure, and then keeps the records and other pins for another attempt.
func (h *Host) Unload(attachments []Attachment) (result Unloaded, err error) {
	var errs []error
	for _, attachment := range attachments {
		if err := attachment.Undo(h); err != nil {
			errs = append(errs, fmt.Errorf("undo %s: %w", attachment.Name, err))
		}
	}
	Checkpoint("attachments undone")

	result.Restored, result.Left, err = h.restoreDefaults()
	errs = append(errs, err)
	Checkpoint("defaults restored")

	found, err := h.Instances()
	if err != nil {
		return result, errors.Join(append(errs, err)...)
	}
	defer found.Close()
	for _, i := range found {
		result.Sockets += i.Users
		if i.Registered {
			result.Names = append(result.Names, i.Name())
			errs = append(errs, h.unregister(i))
			Checkpoint("unregistered")
		}
	}
	result.Sockets = max(result.Sockets-len(result.Left), 0)
	result.Module = h.hasModule()

	if err := errors.Join(errs...); err != nil {
		return result, err
	}
	return result, errors.Join(os.RemoveAll(h.PinPath("")), h.forgetAll(), instance.Sweep())
}

// Retired is an algorithm's build that was replaced or unloaded, but is still in use.
type Retired struct {
	Name, Version string
	// Users counts its sockets, and the namespaces whose default it is.
	Users int
}

// Retired lists them.
func (h *Host) Retired() ([]Retired, error) {
	found, err := h.Instances()
	if err != nil {
		return nil, err
	}
	defer found.Close()
	var retired []Retired
	for _, i := range found {
		if !i.Registered {
			retired = append(retired, Retired{Name: i.Name(), Version: i.Version, Users: i.Users})
		}
	}
	return retired, nil
}
