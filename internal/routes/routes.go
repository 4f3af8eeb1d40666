// Package routes selects an algorithm by destination, within one network namespace.
//
// A route is a rule of package rules that is confined to the namespace. Only
// where no rule can work does it mark the routes of the main table with the
// attribute congctl. It adds none, so it never changes where a packet goes.
package routes

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/rules"
)

// name is that of the record of the marks.
const name = "routes"

// Choice selects an algorithm for the connections whose peer is in a prefix.
type Choice struct {
	Prefix    netip.Prefix `json:"prefix"`
	Algorithm string       `json:"algorithm"`
}

func (c Choice) String() string { return fmt.Sprintf("route %s uses %s", c.Prefix, c.Algorithm) }

// record is what we have marked in each network namespace, by its inode.
type record map[uint64]entry

type entry struct {
	// Cookie tells the namespace from a later one with its inode. Version 0.1.0 wrote none.
	Cookie  uint64   `json:"cookie,omitempty"`
	Choices []Choice `json:"choices"`
	Edits   []edit   `json:"edits"`
}

// Table is the routes of the caller's network namespace.
type Table struct {
	host          *host.Host
	inode, cookie uint64
	// The choices are in one or the other.
	rules []rules.Rule
	marks entry
}

// Open returns the table. Changing it needs a locked host.
func Open(h *host.Host) (*Table, error) {
	ns, err := namespaces.Current()
	if err != nil {
		return nil, err
	}
	t := &Table{host: h, inode: ns.Inode}
	if t.cookie, err = namespaces.Cookie(); err != nil {
		return nil, err
	}
	var r record
	if err := host.Recall(h, name, &r); err != nil {
		return nil, err
	}
	if e := r[t.inode]; e.Cookie == 0 || e.Cookie == t.cookie {
		t.marks = e
	}
	if t.cookie != 0 {
		t.rules, err = rules.List(h, t.cookie)
	}
	return t, err
}

// Choices returns the choices, whether or not they are in effect.
func (t *Table) Choices() (choices []Choice) {
	if len(t.rules) == 0 {
		return slices.Clone(t.marks.Choices)
	}
	for _, r := range t.rules {
		choices = append(choices, Choice{r.To, r.Algorithm})
	}
	return choices
}

// whyMarks says why no rule can work on this host, if none can.
var whyMarks = sync.OnceValue(rules.Probe)

func (t *Table) plan(choices []Choice) (*plan, error) {
	return newPlan(t.marks.Edits, choices, t.host.KernelName)
}

// Check says why a choice could not take effect.
func (t *Table) Check(c Choice) error {
	if whyMarks() == nil {
		return nil
	}
	p, err := t.plan([]Choice{c})
	if err == nil && len(p.unrouted) > 0 {
		return fmt.Errorf("no route of the main table can be marked for all of %s; give it a static route of its own, or let rules work: %w",
			c.Prefix, whyMarks())
	}
	return err
}

// The states that only marks have. The others are those of a rule.
const (
	Unrouted = "it has no route of its own"
	Stale    = "its routes have changed since"
)

// Status is a choice and its state.
type Status struct {
	Choice
	State string `json:"state"`
	// Count is nil for marks, which count nothing.
	*rules.Count
}

func (s Status) String() string { return fmt.Sprintf("%s (%s)", s.Choice, s.State) }

// Inspect returns the choices, each with what the kernel says of it.
func (t *Table) Inspect() ([]Status, error) {
	if len(t.rules) == 0 && len(t.marks.Choices) > 0 {
		return t.inspectMarks()
	}
	states, err := rules.Inspect(t.host, t.rules)
	all := make([]Status, len(states))
	for i, s := range states {
		all[i] = Status{Choice{s.To, s.Algorithm}, s.State, &s.Count}
	}
	return all, err
}

func (t *Table) inspectMarks() (all []Status, err error) {
	p, err := t.plan(t.marks.Choices)
	if err != nil {
		return nil, err
	}
	for _, c := range t.marks.Choices {
		s := Status{Choice: c, State: rules.NotLoaded}
		if registered, _ := congestion.Available(t.host.KernelName(c.Algorithm)); registered {
			s.State = p.state(c.Prefix)
		}
		all = append(all, s)
	}
	return all, nil
}

// Set makes these the only choices.
func (t *Table) Set(choices []Choice) error {
	if len(choices) > 0 && whyMarks() != nil {
		if err := t.setMarks(choices); err != nil {
			return err
		}
		return t.setRules(nil)
	}
	if err := t.setRules(choices); err != nil {
		return err
	}
	return t.setMarks(nil)
}

func (t *Table) setRules(choices []Choice) error {
	if len(choices)+len(t.rules) == 0 {
		return nil
	}
	var next []rules.Rule
	for _, c := range choices {
		next = append(next, rules.Rule{Target: rules.Target{To: c.Prefix, Netns: t.cookie}, Algorithm: c.Algorithm})
	}
	if len(next) > len(t.rules) {
		if err := makeRoom(t.host, len(next)-len(t.rules)); err != nil {
			return err
		}
	}
	if err := rules.Set(t.host, t.cookie, next); err != nil {
		return err
	}
	t.rules = next
	return nil
}

func (t *Table) setMarks(choices []Choice) error {
	if len(choices)+len(t.marks.Choices)+len(t.marks.Edits) == 0 {
		return nil
	}
	p, err := t.plan(choices)
	if err != nil {
		return err
	}
	// While the steps run, a route may be as either list has it.
	edits := slices.Collect(maps.Values(p.edits))
	if err := t.save(choices, slices.AppendSeq(slices.Clone(edits), maps.Values(p.old))); err != nil {
		return err
	}
	host.Checkpoint("routes recorded")
	for _, step := range p.steps() {
		err = errors.Join(err, step())
		host.Checkpoint("route changed")
	}
	if err != nil {
		return err
	}
	return t.save(choices, edits)
}

func (t *Table) save(choices []Choice, edits []edit) error {
	t.marks = entry{t.cookie, choices, edits}
	return changeRecord(t.host, func(r record) {
		if r[t.inode] = t.marks; len(choices)+len(edits) == 0 {
			delete(r, t.inode)
		}
	})
}

func changeRecord(h *host.Host, change func(record)) error {
	r := record{}
	if err := host.Recall(h, name, &r); err != nil {
		return err
	}
	if change(r); len(r) == 0 {
		return h.Forget(name)
	}
	return host.Save(h, name, r)
}

// Add adds a choice, or changes the algorithm of its prefix. On an error nothing changes.
func (t *Table) Add(c Choice) error {
	if err := t.Check(c); err != nil {
		return err
	}
	before := t.Choices()
	if err := t.Set(append(t.without(c.Prefix), c)); err != nil {
		return errors.Join(err, t.Set(before))
	}
	return nil
}

// Delete undoes Add. Live connections keep their algorithm.
func (t *Table) Delete(prefix netip.Prefix) error {
	rest := t.without(prefix)
	if len(rest) == len(t.Choices()) {
		return fmt.Errorf(`%s was not added in this network namespace; see "synctcpctl route list"`, prefix)
	}
	return t.Set(rest)
}

func (t *Table) without(prefix netip.Prefix) []Choice {
	return slices.DeleteFunc(t.Choices(), func(c Choice) bool { return c.Prefix == prefix })
}
