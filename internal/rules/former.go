package rules

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/systemd"
)

// Version 0.1.0 pinned a link for each cgroup, and gave each unit a drop-in.
// Its record of the rules reads as ours does. Ours has another name, because
// 0.1.0 would take a destination's rule for one of the root cgroup.
const (
	formerName = "rules"
	// reloadRecord exists while systemd may remember a drop-in that is gone.
	reloadRecord = "reload-systemd"
)

// removeFormer removes what 0.1.0 set up, once its rules are ours.
func removeFormer(h *host.Host) error {
	errs := []error{h.Forget(formerName)}
	pins, _ := filepath.Glob(filepath.Join(h.PinPath(formerName), "*"))
	for _, pin := range pins {
		errs = append(errs, detach(pin))
	}
	return errors.Join(append(errs, removeDropIns(h))...)
}

func removeDropIns(h *host.Host) error {
	paths, _ := filepath.Glob(filepath.Join(systemd.RuntimeDir, "*.d", "50-"+h.KernelName(bpf.Main)+".conf"))
	for _, path := range paths {
		if err := errors.Join(host.Save(h, reloadRecord, true), os.Remove(path)); err != nil {
			return err
		}
		os.Remove(filepath.Dir(path)) // unless it holds somebody else's
	}
	var reload bool
	if err := host.Recall(h, reloadRecord, &reload); err != nil || !reload {
		return err
	}
	if err := systemd.Reload(); err != nil {
		return err
	}
	return h.Forget(reloadRecord)
}
