package loader

import (
	"fmt"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
)

// Status is what is installed on the machine.
type Status struct {
	// Default is the default congestion control of the caller's network namespace.
	Default string `json:"default"`
	// Defaults are all the namespaces whose default names one of our BPF algorithms.
	Defaults   []Default   `json:"defaults"`
	Algorithms []Installed `json:"algorithms"`
	Retired    []Retired   `json:"retired"`
	// Attachments describe the rules, routes and the like, by kind, a line each.
	Attachments map[string][]string `json:"attachments"`
}

// Installed is a registered algorithm.
type Installed struct {
	Algorithm string `json:"algorithm"`
	// Name is how sockets select it.
	Name    string `json:"name"`
	Version string `json:"version"`
	// Module says that the kernel module provides it, not BPF.
	Module bool `json:"module"`
	// Outdated says that this version's [Load] would replace it.
	Outdated bool `json:"outdated"`
	// Users counts its sockets, listeners too, and the namespaces whose default it is.
	Users      int         `json:"users"`
	Parameters []Parameter `json:"-"`
}

// Retired is a build that was replaced or unloaded, and lives on until its last user goes.
type Retired struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Users   int    `json:"users"`
}

// ReadStatus asks the kernel what is installed. Package stats has the flows and counters.
func ReadStatus() (*Status, error) {
	h, err := host.Open()
	if err != nil {
		return nil, err
	}
	s := &Status{Algorithms: []Installed{}, Retired: []Retired{}, Attachments: map[string][]string{}}
	for _, read := range []func(*host.Host) error{s.readDefaults, s.readAlgorithms, s.readRetired, s.readAttachments} {
		if err := read(h); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Status) readDefaults(h *host.Host) error {
	current, err := namespaces.Current()
	if err != nil {
		return err
	}
	if s.Default, err = current.Default(); err != nil {
		return err
	}
	defaults, err := h.Defaults()
	s.Defaults = defaultsOf(defaults)
	return err
}

func (s *Status) readAlgorithms(h *host.Host) error {
	installed, err := h.Installed()
	for _, i := range installed {
		parameters, err := parametersOf(&i)
		if err != nil {
			return err
		}
		s.Algorithms = append(s.Algorithms, Installed{
			Algorithm:  i.Algorithm,
			Name:       i.Name,
			Version:    i.Version,
			Module:     i.Module,
			Outdated:   i.Outdated,
			Users:      i.Users,
			Parameters: parameters,
		})
	}
	return err
}

func (s *Status) readRetired(h *host.Host) error {
	retired, err := h.Retired()
	for _, r := range retired {
		s.Retired = append(s.Retired, Retired(r))
	}
	return err
}

func (s *Status) readAttachments(h *host.Host) error {
	for _, attachment := range attachments {
		lines, err := attachment.List(h)
		if err != nil {
			return fmt.Errorf("list %s: %w", attachment.Name, err)
		}
		s.Attachments[attachment.Name] = append([]string{}, lines...)
	}
	return nil
}
