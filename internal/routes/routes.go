// Package routes selects an algorithm by destination, through the congctl
// attribute of the routes in the main table.
package routes

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/printable"
)

const name = "routes"

// Attachment lets status and unload handle the routes of every namespace.
var Attachment = host.Attachment{Name: name, List: describe, Undo: undo}

// Choice selects an algorithm for the connections whose peer is in a prefix.
type Choice struct {
	Prefix    netip.Prefix `json:"prefix"`
	Algorithm string       `json:"algorithm"`
}

func (c Choice) String() string { return fmt.Sprintf("route %s uses %s", c.Prefix, c.Algorithm) }

// ParsePrefix reads a prefix, or an address alone.
func ParsePrefix(text string) (netip.Prefix, error) {
	text = strings.TrimSpace(text)
	prefix, err := netip.ParsePrefix(text)
	if address, bad := netip.ParseAddr(text); bad == nil && address.Zone() == "" {
		prefix, err = address.Prefix(address.BitLen())
	}
	switch {
	case err != nil:
		return prefix, fmt.Errorf("%s is not an address, or a prefix such as 192.0.2.0/24, 2001:db8::/32 or 0.0.0.0/0", params.Quote(text))
	case prefix.Addr().Is4In6():
		return prefix, fmt.Errorf("%s: write an IPv4 address in its own form, as in %s", text, prefix.Addr().Unmap())
	case prefix != prefix.Masked():
		return prefix, fmt.Errorf("%s has bits set beyond its length; did you mean %s?", text, prefix.Masked())
	case prefix.Addr().IsLoopback():
		return prefix, fmt.Errorf("%s: loopback traffic takes no route of the main table; use a rule or \"synctcpctl run\"", text)
	}
	return prefix, nil
}

// record is what we have done in each network namespace, by its inode.
type record map[uint64]entry

type entry struct {
	Choices []Choice `json:"choices"`
	Edits   []edit   `json:"edits"`
}

// Table is the routes of the caller's network namespace.
type Table struct {
	host   *host.Host
	inode  uint64
	record record
}

// Open returns the table. Changing it needs a locked host.
func Open(h *host.Host) (*Table, error) {
	ns, err := namespaces.Current()
	if err != nil {
		return nil, err
	}
	t := &Table{host: h, inode: ns.Inode, record: record{}}
	return t, host.Recall(h, name, &t.record)
}

// Choices returns the choices, whether or not they are in effect.
func (t *Table) Choices() []Choice { return slices.Clone(t.record[t.inode].Choices) }

func (t *Table) plan(choices []Choice) (*plan, error) {
	return newPlan(t.record[t.inode].Edits, choices, t.host.KernelName)
}

// Check says why a choice could not take effect.
func (t *Table) Check(c Choice) error {
	p, err := t.plan([]Choice{c})
	if err == nil && len(p.unrouted) > 0 {
		return fmt.Errorf("no route of the main table leads to %s; add one first, or wait until the network is up", c.Prefix)
	}
	return err
}

// The states of a choice.
const (
	Active   = "active"
	Unrouted = "no route leads there"
	Stale    = "its routes have changed since"
)

// Status is a choice and its state.
type Status struct {
	Choice
	State string `json:"state"`
}

func (s Status) String() string { return fmt.Sprintf("%s (%s)", s.Choice, s.State) }

// Inspect returns the choices, each with what the kernel says of it.
func (t *Table) Inspect() ([]Status, error) {
	all := []Status{}
	if len(t.Choices()) == 0 {
		return all, nil
	}
	p, err := t.plan(t.Choices())
	if err != nil {
		return nil, err
	}
	for _, c := range t.Choices() {
		s := Status{c, Active}
		for k, r := range p.wanted {
			if k.Prefix.Bits() >= c.Prefix.Bits() && k.Prefix.Overlaps(c.Prefix) && !r.equal(p.live[k]) {
				s.State = Stale
			}
		}
		if slices.Contains(p.unrouted, c.Prefix) {
			s.State = Unrouted
		}
		all = append(all, s)
	}
	return all, nil
}

// Set makes these the only choices. It passes over one that has no route.
func (t *Table) Set(choices []Choice) error {
	if len(choices) == 0 && len(t.record) == 0 {
		return nil
	}
	p, err := t.plan(choices)
	if err != nil {
		return err
	}
	// While the steps run, a route may be as either list has it.
	edits := slices.Collect(maps.Values(p.edits))
	if err := t.save(entry{choices, slices.AppendSeq(slices.Clone(edits), maps.Values(p.old))}); err != nil {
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
	return t.save(entry{choices, edits})
}

func (t *Table) save(e entry) error {
	if t.record[t.inode] = e; len(e.Choices)+len(e.Edits) == 0 {
		delete(t.record, t.inode)
	}
	if len(t.record) == 0 {
		return t.host.Forget(name)
	}
	return host.Save(t.host, name, t.record)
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

// each calls fn inside every namespace that has choices and still exists.
func each(h *host.Host, fn func(namespaces.Net, *Table) error) error {
	var r record
	if err := host.Recall(h, name, &r); err != nil || len(r) == 0 {
		return err
	}
	all, err := namespaces.All()
	for _, ns := range all {
		if _, ok := r[ns.Inode]; ok {
			t := &Table{host: h, inode: ns.Inode, record: r}
			err = errors.Join(err, ns.Do(func() error { return fn(ns, t) }))
		}
	}
	return err
}

func undo(h *host.Host) error {
	return each(h, func(_ namespaces.Net, t *Table) error { return t.Set(nil) })
}

func describe(h *host.Host) (lines []string, err error) {
	current, err := namespaces.Current()
	if err != nil {
		return nil, err
	}
	err = each(h, func(ns namespaces.Net, t *Table) error {
		place := ""
		if ns.Inode != current.Inode {
			place = " in network namespace " + printable.String(ns.String())
		}
		all, err := t.Inspect()
		for _, s := range all {
			lines = append(lines, s.String()+place)
		}
		return err
	})
	return lines, err
}
