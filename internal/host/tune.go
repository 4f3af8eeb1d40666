package host

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
)

// Installed is a registered algorithm.
type Installed struct {
	Algorithm string
	// Name is how sockets select it.
	Name    string
	Version string
	// Module says that the kernel module provides it, not BPF.
	Module bool
	// Outdated says that Load would replace it.
	Outdated bool
	// Users counts its sockets, and the namespaces whose default it is. The
	// module has one count for both of its names.
	Users int
	// Table is that of the running build, which need not be this binary's.
	Table  *params.Table
	Tuning params.Tuning
}

// Installed lists the registered algorithms.
func (h *Host) Installed() ([]Installed, error) {
	found, err := h.Instances()
	if err != nil {
		return nil, err
	}
	defer found.Close()
	return h.installed(found)
}

func (h *Host) installed(found instance.List) (all []Installed, err error) {
	for _, i := range found {
		if !i.Registered {
			continue
		}
		object, err := h.object(i.Algorithm)
		all = append(all, Installed{
			Algorithm: i.Algorithm,
			Name:      i.Name(),
			Version:   i.Version,
			Outdated:  err == nil && object.Build != i.Build,
			Users:     i.Users,
			Table:     &i.Table,
			Tuning:    i.Tuning,
		})
	}
	for _, algorithm := range bpf.Names() {
		if !h.isModule(algorithm) || found.Registered(algorithm) != nil {
			continue
		}
		module, err := h.readModule(algorithm)
		if err != nil {
			return nil, err
		}
		all = append(all, module)
	}
	slices.SortStableFunc(all, func(a, b Installed) int {
		return slices.Index(bpf.Names(), a.Algorithm) - slices.Index(bpf.Names(), b.Algorithm)
	})
	return all, nil
}

// Owner returns the algorithm that a setting or a parameter's name belongs to:
// the first of its family.
func Owner(installed []Installed, s params.Setting) (*Installed, error) {
	algorithm := cmp.Or(s.Algorithm, bpf.Main)
	if n := slices.IndexFunc(installed, func(i Installed) bool { return bpf.Family(i.Algorithm) == bpf.Family(algorithm) }); n >= 0 {
		return &installed[n], nil
	}
	key := params.Quote(s.Key())
	switch {
	case !slices.Contains(bpf.Names(), algorithm):
		return nil, fmt.Errorf("%s: %w", key, params.Unknown("algorithm", algorithm, bpf.Names()))
	case s.Algorithm == "" && len(installed) > 0:
		return nil, fmt.Errorf("%s: %w; or name the algorithm, as in %s.%s",
			key, instance.NotLoaded(algorithm), installed[0].Algorithm, key)
	default:
		return nil, fmt.Errorf("%s: %w", key, instance.NotLoaded(algorithm))
	}
}

// Set changes parameters, for live flows too, also those of a retired build.
// All settings are checked before any takes effect, and those of one algorithm
// take effect together.
func (h *Host) Set(texts ...string) error {
	settings, err := params.ParseSettings(texts)
	if err != nil {
		return err
	}
	found, err := h.Instances()
	if err != nil {
		return err
	}
	defer found.Close()
	installed, err := h.installed(found)
	if err != nil {
		return err
	}

	grouped := map[*Installed][]params.Setting{}
	for _, s := range settings {
		owner, err := Owner(installed, s)
		if err != nil {
			return err
		}
		grouped[owner] = append(grouped[owner], s)
	}
	for owner, own := range grouped {
		if owner.Tuning, err = owner.Table.Apply(owner.Tuning, own); err != nil {
			return err
		}
	}
	for owner := range grouped {
		if err := tune(owner, found); err != nil {
			return err
		}
		Checkpoint("tuned")
	}
	return nil
}

func tune(target *Installed, found instance.List) error {
	if target.Module {
		if err := writeModule(target); err != nil {
			return err
		}
	}
	for _, i := range slices.Backward(found) {
		if bpf.Family(i.Algorithm) == bpf.Family(target.Algorithm) {
			tuning, _ := i.Table.Adopt(target.Tuning) // a retired build takes what it can
			if err := i.Tune(tuning); err != nil {
				return err
			}
		}
	}
	return nil
}
