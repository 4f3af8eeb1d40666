package apply

import (
	"errors"

	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/rules"
)

// Using locks the host and makes a change that needs an algorithm. It loads the
// algorithm if need be, and reports that; if the change fails, it is gone again.
func Using(algorithm string, change func(*host.Host) error) (loaded bool, err error) {
	err = Locked(func(h *host.Host) error {
		if err := rules.CheckAlgorithm(algorithm); err != nil {
			return err
		}
		if available, err := congestion.Available(h.KernelName(algorithm)); err != nil {
			return err
		} else if available {
			return change(h)
		}
		if _, err := h.Load(algorithm); err != nil {
			return err
		}
		if err := change(h); err != nil {
			return errors.Join(err, h.Remove(algorithm))
		}
		loaded = true
		return nil
	})
	return loaded, err
}

// Locked makes a change while no other command does.
func Locked(change func(*host.Host) error) error {
	h, err := host.Lock()
	if err != nil {
		return err
	}
	defer h.Close()
	return change(h)
}
