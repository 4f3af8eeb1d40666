// Package rules selects an algorithm for the connections of a cgroup, a
// systemd service or a command.
package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/printable"
)

// name is that of the directory of pins, and of the record that lists the rules.
const name = "rules"

// Attachment lets status, load and unload handle the rules.
var Attachment = host.Attachment{
	Name:    name,
	List:    describe,
	Undo:    func(h *host.Host) error { return Set(h, nil) },
	Refresh: Refresh,
}

// Target is a unit or a cgroup, never both.
type Target struct {
	Unit   string `json:"unit,omitempty"`
	Cgroup string `json:"cgroup,omitempty"`
}

func (t Target) String() string {
	if t.Unit != "" {
		return "unit " + t.Unit
	}
	return "cgroup " + printable.String(t.Cgroup)
}

// Resolve checks that a rule could cover the target, and returns its one true
// name. A unit need not be installed yet.
func (t Target) Resolve() (Target, error) {
	if t.Unit != "" {
		unit, err := resolveUnit(t.Unit)
		return Target{Unit: unit}, err
	}
	group, err := cgroup.Open(t.Cgroup)
	if err != nil {
		return t, err
	}
	return Target{Cgroup: group.Path}, group.Close()
}

// groups opens the cgroups that the target has now. The caller closes them.
func (t Target) groups() []*cgroup.Group {
	if t.Unit != "" {
		return unitGroups("/", t.Unit)
	}
	if group, err := cgroup.Open(t.Cgroup); err == nil {
		return []*cgroup.Group{group}
	}
	return nil
}

// Rule selects an algorithm for a target and all cgroups below it.
type Rule struct {
	Target
	Algorithm string `json:"algorithm"`
}

func (r Rule) String() string { return fmt.Sprintf("%s uses %s", r.Target, r.Algorithm) }

// The states of a rule.
const (
	Active   = "active"
	Waiting  = "waiting for the unit to start"
	NoUnit   = "no such unit is installed"
	NoCgroup = "the cgroup is gone"
	Detached = "detached"
)

// Status is a rule and its state.
type Status struct {
	Rule
	State string `json:"state"`
}

func (s Status) String() string { return fmt.Sprintf("%s (%s)", s.Rule, s.State) }

// List returns the rules, whether or not they are in effect.
func List(h *host.Host) (rules []Rule, err error) {
	err = host.Recall(h, name, &rules)
	return rules, err
}

// Inspect returns the rules, each with what the kernel says of it.
func Inspect(h *host.Host) ([]Status, error) {
	rules, err := List(h)
	all := make([]Status, len(rules))
	for i, r := range rules {
		all[i] = Status{r, r.state(h)}
	}
	return all, err
}

func (r Rule) state(h *host.Host) string {
	groups := r.groups()
	defer closeAll(groups)
	switch {
	case slices.ContainsFunc(groups, func(g *cgroup.Group) bool { return !r.attached(h, g) }),
		r.Unit != "" && !hasHook(h, r.Unit):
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

func describe(h *host.Host) (lines []string, err error) {
	all, err := Inspect(h)
	for _, s := range all {
		lines = append(lines, s.String())
	}
	return lines, err
}

// Set makes these the only rules. Their targets come from Resolve. Those that
// were there before stay in effect throughout.
func Set(h *host.Host, rules []Rule) error {
	var err error
	if len(rules) == 0 {
		err = h.Forget(name)
	} else {
		err = host.Save(h, name, rules)
	}
	if err != nil {
		return err
	}
	host.Checkpoint("rules recorded")
	// With the hooks first, a unit that starts meanwhile is caught by one or the other.
	return errors.Join(setHooks(h, rules), setLinks(h, rules))
}

// Refresh attaches this build's program to the cgroups that the rules have now.
func Refresh(h *host.Host) error {
	rules, err := List(h)
	if err != nil {
		return err
	}
	return setLinks(h, rules)
}

// Add adds a rule, or changes the algorithm of its target. On an error nothing changes.
func Add(h *host.Host, rule Rule) (_ Status, err error) {
	if rule.Target, err = rule.Resolve(); err != nil {
		return Status{}, err
	}
	before, err := List(h)
	if err != nil {
		return Status{}, err
	}
	if err := Set(h, append(without(before, rule.Target), rule)); err != nil {
		return Status{}, errors.Join(err, Set(h, before))
	}
	return Status{rule, rule.state(h)}, nil
}

// Delete removes the rule of a target. Live connections keep their algorithm.
func Delete(h *host.Host, target Target) error {
	if resolved, err := target.Resolve(); err == nil { // a cgroup may be gone
		target = resolved
	}
	before, err := List(h)
	if err != nil {
		return err
	}
	rest := without(before, target)
	if len(rest) == len(before) {
		return fmt.Errorf(`%s has no rule; see "synctcpctl rule list"`, target)
	}
	return Set(h, rest)
}

func without(rules []Rule, target Target) []Rule {
	return slices.DeleteFunc(slices.Clone(rules), func(r Rule) bool { return r.Target == target })
}
