package rules

import (
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/host"
)

// The states of a rule.
const (
	Active    = "active"
	Waiting   = "waiting for the unit to start"
	NoCgroup  = "waiting for the cgroup to be made"
	NoUnit    = "no such unit is installed"
	NotLoaded = "its algorithm is not loaded"
	Detached  = "detached"
)

// Status is a rule, its state and its counts.
type Status struct {
	Rule
	State string `json:"state"`
	Count
}

func (s Status) String() string { return fmt.Sprintf("%s (%s)", s.Rule, s.State) }

// Counts returns some of the rules, each with its counts but no state. That
// spares a look at the cgroups and at systemd.
func Counts(h *host.Host, rules []Rule) ([]Status, error) {
	return inspect(h, rules, func(Rule, map[uint64]uint32) string { return "" })
}

// Inspect returns some of the rules, each with what the kernel says of it.
func Inspect(h *host.Host, rules []Rule) ([]Status, error) {
	root, err := openRoot()
	if err == nil {
		defer root.Close()
	}
	return inspect(h, rules, func(r Rule, ids map[uint64]uint32) string {
		if registered, _ := congestion.Available(h.KernelName(r.Algorithm)); !registered {
			return NotLoaded
		} else if root == nil || r.To.IsValid() {
			return Active
		}
		return r.state(root, ids)
	})
}

func inspect(h *host.Host, rules []Rule, state func(Rule, map[uint64]uint32) string) ([]Status, error) {
	all := make([]Status, len(rules))
	if len(rules) == 0 {
		return all, nil
	}
	a, err := openAttached(h)
	if err != nil {
		return nil, err
	}
	defer a.close()
	counts, err := a.counts()
	if err != nil {
		return nil, err
	}
	ids, err := entries[uint64, uint32](a.maps[idsName])
	for i, r := range rules {
		count, inEffect := counts[r.id()]
		if all[i] = (Status{r, Detached, count}); inEffect {
			all[i].State = state(r, ids)
		}
	}
	return all, err
}

// state is that of a unit's or a cgroup's rule. If the program goes by IDs,
// ids holds those that it knows.
func (r Rule) state(root *cgroup.Group, ids map[uint64]uint32) string {
	switch groups := r.groups(root); {
	case len(ids) > 0 && slices.ContainsFunc(groups, func(id uint64) bool { return ids[id] == 0 }):
		return Detached
	case len(groups) > 0:
		return Active
	case r.Unit == "":
		return NoCgroup
	case isMissing(r.Unit):
		return NoUnit
	}
	return Waiting
}

// Warning says how the rules that are in effect fall short, if they do.
func Warning(h *host.Host) string {
	a, _ := openAttached(h)
	defer a.close()
	if ids, _ := entries[uint64, uint32](a.maps[idsName]); len(ids) == 0 {
		return ""
	}
	return `this kernel hides the names of cgroups, as under lockdown; run "synctcpctl rule refresh" whenever a unit or cgroup has been made anew`
}

// InspectList inspects the rules that hold in every namespace.
func InspectList(h *host.Host) ([]Status, error) {
	rules, err := List(h, 0)
	if err != nil {
		return nil, err
	}
	return Inspect(h, rules)
}

func describe(h *host.Host) (lines []string, err error) {
	all, err := InspectList(h)
	for _, s := range all {
		lines = append(lines, s.String())
	}
	return lines, err
}
