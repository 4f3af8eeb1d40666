package host

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/namespaces"
)

const defaultsRecord = "defaults"

// formerDefaults holds, by namespace, the default from before ours.
type formerDefaults map[uint64]formerDefault

type formerDefault struct {
	Name string `json:"name"`
	// Replaced says that we set the default, and so restore it from anywhere.
	Replaced bool `json:"replaced"`
}

// Default is a namespace whose default congestion control has one of our names.
type Default struct {
	Namespace namespaces.Net
	Name      string
}

// Restored is a default that was changed back.
type Restored struct {
	Default
	To string
}

// ours reports whether a name is that of one of our algorithms in BPF.
func (h *Host) ours(name string) bool {
	return slices.ContainsFunc(bpf.Names(), func(algorithm string) bool {
		return name == h.KernelName(algorithm) && !h.isModule(algorithm)
	})
}

// Defaults lists the namespaces whose default has one of our names, loaded or not.
func (h *Host) Defaults() ([]Default, error) {
	all, err := namespaces.All()
	if err != nil {
		return nil, err
	}
	var defaults []Default
	for _, ns := range all {
		name, err := ns.Default()
		if errors.Is(err, os.ErrNotExist) || errors.Is(err, os.ErrPermission) {
			continue // it has ended, or is another's to manage
		} else if err != nil {
			return nil, err
		}
		if h.ours(name) {
			defaults = append(defaults, Default{Namespace: ns, Name: name})
		}
	}
	return defaults, nil
}

// SetDefault makes a loaded algorithm the default of the caller's namespace,
// and remembers what was before.
func (h *Host) SetDefault(algorithm string) error {
	if h.isModule(algorithm) {
		return ErrModule
	}
	ns, err := h.noteDefault(true)
	if err != nil {
		return err
	}
	Checkpoint("default noted")
	return ns.SetDefault(h.KernelName(algorithm))
}

// noteDefault remembers the default of the caller's namespace, unless it is ours.
func (h *Host) noteDefault(replacing bool) (namespaces.Net, error) {
	ns, err := namespaces.Current()
	if err != nil {
		return ns, err
	}
	name, err := ns.Default()
	if err != nil {
		return ns, err
	}
	former := formerDefaults{}
	if err := Recall(h, defaultsRecord, &former); err != nil {
		return ns, err
	}
	entry := former[ns.Inode]
	if !h.ours(name) {
		entry = formerDefault{Name: name}
	}
	entry.Replaced = entry.Replaced || replacing
	former[ns.Inode] = entry
	return ns, Save(h, defaultsRecord, former)
}

// RestoreDefault changes the default of the caller's namespace back, if it is ours.
func (h *Host) RestoreDefault() error {
	ns, err := namespaces.Current()
	if err != nil {
		return err
	}
	name, err := ns.Default()
	if err != nil || !h.ours(name) {
		return err
	}
	former := formerDefaults{}
	if err := Recall(h, defaultsRecord, &former); err != nil {
		return err
	}
	if _, err := restore(Default{Namespace: ns, Name: name}, former[ns.Inode]); err != nil {
		return err
	}
	_, err = h.noteDefault(false) // whoever chooses ours next, it was not we
	return err
}

// restoreDefaults changes back those that we set and the caller's, however it
// was set. The others are somebody else's choice, and are returned.
func (h *Host) restoreDefaults() (restored []Restored, left []Default, err error) {
	defaults, err := h.Defaults()
	if err != nil {
		return nil, nil, err
	}
	former := formerDefaults{}
	// Without the record there is still a sensible default to go back to.
	errs := []error{Recall(h, defaultsRecord, &former)}
	for _, d := range defaults {
		if !d.Namespace.IsCurrent() && !former[d.Namespace.Inode].Replaced {
			left = append(left, d)
		} else if to, err := restore(d, former[d.Namespace.Inode]); err != nil {
			errs = append(errs, err)
		} else {
			restored = append(restored, Restored{Default: d, To: to})
		}
	}
	return restored, left, errors.Join(errs...)
}

// restore falls back on the usual default, and then on the one that every
// kernel has and every namespace may choose.
func restore(d Default, former formerDefault) (to string, err error) {
	for _, to = range []string{former.Name, "cubic", "reno"} {
		if to == "" {
			continue
		}
		if err = d.Namespace.SetDefault(to); err == nil {
			return to, nil
		}
	}
	return "", fmt.Errorf("restore the default of network namespace %s: %w", d.Namespace, err)
}

// refreshDefaults writes each default again. A namespace holds the code that
// the name selected when it was written, not the name.
func (h *Host) refreshDefaults(registered []string) error {
	defaults, err := h.Defaults()
	errs := []error{err}
	for _, d := range defaults {
		if !slices.Contains(registered, d.Name) {
			continue
		}
		if err := d.Namespace.SetDefault(d.Name); err != nil && !errors.Is(err, os.ErrNotExist) {
			errs = append(errs, fmt.Errorf("network namespace %s keeps the old version: %w", d.Namespace, err))
		}
	}
	return errors.Join(errs...)
}
