package routes

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/rules"
)

// maxEdits keeps a short prefix from rewriting a router's whole table.
const maxEdits = 4096

// edit is how to undo the change of one route.
type edit struct {
	key
	// Name is the congestion control that we gave it.
	Name string `json:"name"`
	// Added says that the route is a copy that version 0.1.0 made. Otherwise it had Former.
	Added  bool   `json:"added,omitempty"`
	Former string `json:"former,omitempty"`
}

// inEffect is false if somebody has replaced or deleted the route since, and
// then it is theirs.
func (e edit) inEffect(live map[key]route) bool {
	r, ok := live[e.key]
	if ok && r.congestion() == "" {
		registered, _ := congestion.Available(e.Name)
		return !registered
	}
	return ok && r.congestion() == e.Name
}

// plan is the way from the live table to the one that some choices ask for.
type plan struct {
	live map[key]route
	// base is the live table as it would be without us.
	base map[key]route
	// old and edits are those in effect before and after.
	old, edits map[key]edit
	wanted     map[key]route
	// unrouted are the prefixes that marks cannot cover.
	unrouted []netip.Prefix
}

func newPlan(recorded []edit, choices []Choice, kernelName func(string) string) (*plan, error) {
	live, err := dump()
	if err != nil {
		return nil, err
	}
	p := &plan{live: live, base: maps.Clone(live), old: map[key]edit{}, edits: map[key]edit{}, wanted: map[key]route{}}
	for _, e := range recorded {
		if !e.inEffect(live) {
			continue
		}
		if p.old[e.key], p.base[e.key] = e, live[e.key].withCongestion(e.Former); e.Added {
			delete(p.base, e.key)
		}
	}

	// Longer prefixes come later, and so overrule shorter ones.
	for _, c := range slices.SortedFunc(slices.Values(choices), func(a, b Choice) int { return a.Prefix.Bits() - b.Prefix.Bits() }) {
		if err := p.choose(c.Prefix, kernelName(c.Algorithm)); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// choose gives the name to every route within the prefix. That covers the prefix
// only if it has a route of its own, and if all can be changed.
func (p *plan) choose(prefix netip.Prefix, name string) error {
	var own, fragile bool
	for _, r := range p.base {
		switch {
		case !within(r.Prefix, prefix), r.header.Type != unix.RTN_UNICAST:
		case r.Prefix.Addr().IsLinkLocalUnicast() && r.Prefix != prefix:
		case r.fragile:
			fragile = true
		default:
			p.wanted[r.key], p.edits[r.key] = r.withCongestion(name), edit{key: r.key, Name: name, Former: r.congestion()}
			own = own || r.Prefix == prefix
		}
	}
	if !own || fragile {
		p.unrouted = append(p.unrouted, prefix)
	}
	if len(p.edits) > maxEdits {
		return fmt.Errorf("%s would change more than the limit of %d routes; make the algorithm the default instead", prefix, maxEdits)
	}
	return nil
}

func within(inner, outer netip.Prefix) bool {
	return inner.Bits() >= outer.Bits() && inner.Overlaps(outer)
}

func (p *plan) state(prefix netip.Prefix) string {
	if slices.Contains(p.unrouted, prefix) {
		return Unrouted
	}
	for k, r := range p.wanted {
		if within(k.Prefix, prefix) && !r.equal(p.live[k]) {
			return Stale
		}
	}
	return rules.Active
}

// steps returns the requests to the kernel. There are none if all is as wanted.
func (p *plan) steps() (steps []func() error) {
	for k, r := range p.wanted {
		if !p.live[k].equal(r) {
			steps = append(steps, r.replace)
		}
	}
	for k, e := range p.old {
		switch _, kept := p.wanted[k]; {
		case kept:
		case e.Added:
			steps = append(steps, p.live[k].remove)
		default:
			steps = append(steps, p.base[k].replace)
		}
	}
	return steps
}
