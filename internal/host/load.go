package host

import (
	"errors"
	"path/filepath"
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
)

const algorithmPins = "algorithms"

// Loaded is what Load did for one algorithm.
type Loaded struct {
	Algorithm string
	// New says that it was not loaded before.
	New bool
	// Replaced is the version of the build that it replaced, if it did.
	Replaced string
	// Dropped says which of that build's settings this one does not allow.
	Dropped []error
}

// step is one algorithm's part in a load. If next is nil, old is this build.
type step struct {
	Loaded
	old, next *instance.Instance
}

// Load registers algorithms, and upgrades any that another build registered.
// If it fails, those that it added are gone again.
func (h *Host) Load(algorithms ...string) (loaded []Loaded, err error) {
	found, err := h.Instances()
	if err != nil {
		return nil, err
	}
	defer func() { found.Close() }()

	// All pass the verifier before anything changes.
	var steps []step
	for _, algorithm := range withInstalled(algorithms, found) {
		s, err := h.prepare(algorithm, found)
		if err != nil {
			return nil, err
		}
		if steps = append(steps, s); s.next != nil {
			found = append(found, s.next)
		}
	}
	Checkpoint("prepared")

	if err := h.commit(steps); err != nil {
		for _, s := range steps {
			if s.New {
				err = errors.Join(err, h.unregister(s.next))
			}
		}
		return nil, errors.Join(err, h.forgetIfUnused())
	}
	for _, s := range steps {
		loaded = append(loaded, s.Loaded)
	}
	return loaded, nil
}

// withInstalled adds the registered algorithms, so that all stay of one version.
func withInstalled(algorithms []string, found instance.List) (all []string) {
	for n, algorithm := range slices.Concat(algorithms, bpf.Names()) {
		if !slices.Contains(all, algorithm) && (n < len(algorithms) || found.Registered(algorithm) != nil) {
			all = append(all, algorithm)
		}
	}
	return all
}

func (h *Host) prepare(algorithm string, found instance.List) (s step, err error) {
	if h.isModule(algorithm) {
		return s, ErrModule
	}
	object, err := h.object(algorithm)
	if err != nil {
		return s, err
	}
	s = step{Loaded: Loaded{Algorithm: algorithm}, old: found.Registered(algorithm)}

	var tuning params.Tuning
	switch {
	case s.old == nil:
		s.New = true
		if tuning, err = h.familyTuning(algorithm, found); err != nil {
			return s, err
		}
	case s.old.Build == object.Build:
		return s, nil
	default:
		s.Replaced, tuning = s.old.Version, s.old.Tuning
	}
	tuning, s.Dropped = object.Params.Adopt(tuning)
	s.next, err = instance.Prepare(instance.Config{
		Algorithm: algorithm, Object: object, Scope: h.scope, Tuning: tuning, Relatives: found,
	})
	return s, err
}

// familyTuning is that of an algorithm which is not loaded.
func (h *Host) familyTuning(algorithm string, found instance.List) (tuning params.Tuning, err error) {
	installed, err := h.installed(found)
	if err != nil {
		return tuning, err
	}
	if kin, err := Owner(installed, params.Setting{Algorithm: algorithm}); err == nil {
		return kin.Tuning, nil
	}
	err = Recall(h, tuningRecord(algorithm), &tuning)
	return tuning, err
}

func (h *Host) commit(steps []step) error {
	if _, err := h.noteDefault(false); err != nil {
		return err
	}
	var names []string
	for _, s := range steps {
		if err := h.register(s); err != nil {
			return err
		}
		names = append(names, h.KernelName(s.Algorithm))
	}
	return h.refreshDefaults(names)
}

func (h *Host) register(s step) (err error) {
	current := s.next
	switch {
	case s.next == nil:
		current, err = s.old, s.old.Relabel()
	case s.old == nil:
		err = s.next.Register()
	default:
		if err = Save(h, tuningRecord(s.Algorithm), s.old.Tuning); err == nil {
			err = s.next.Replace(s.old, func() { Checkpoint("between builds") })
		}
	}
	if err != nil {
		return err
	}
	Checkpoint("registered")
	if err := h.pin(current); err != nil {
		return err
	}
	return h.Forget(tuningRecord(s.Algorithm))
}

// tuningRecord exists during an upgrade. Without links there is a moment when
// neither build is registered, and a crash then would lose the tuning.
func tuningRecord(algorithm string) string { return "tuning-" + bpf.Family(algorithm) }

// pin also mends a pin that was removed by hand, if the link is still there.
func (h *Host) pin(i *instance.Instance) error {
	if !i.NeedsPin() {
		return nil
	}
	dir, err := h.PinDir(algorithmPins)
	if err != nil {
		return err
	}
	if err := i.Pin(filepath.Join(dir, i.Algorithm)); err != nil {
		return err
	}
	Checkpoint("pinned")
	return nil
}

func (h *Host) unregister(i *instance.Instance) error {
	if err := removeIfExists(filepath.Join(h.PinPath(algorithmPins), i.Algorithm)); err != nil {
		return err
	}
	Checkpoint("unpinned")
	return i.Unregister()
}

// Remove unregisters one algorithm, if it is loaded. It leaves defaults and
// attachments that name it to the caller.
func (h *Host) Remove(algorithm string) error {
	found, err := h.Instances()
	if err != nil {
		return err
	}
	defer found.Close()
	if i := found.Registered(algorithm); i != nil {
		if err := h.unregister(i); err != nil {
			return err
		}
	}
	return h.forgetIfUnused()
}

// forgetIfUnused drops the former defaults once nothing could replace them.
func (h *Host) forgetIfUnused() error {
	found, err := h.Instances()
	if err != nil {
		return err
	}
	if found.Close(); len(found) > 0 {
		return nil
	}
	return h.Forget(defaultsRecord)
}
