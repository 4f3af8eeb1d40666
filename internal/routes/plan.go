package routes

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
)

// maxEdits keeps a short prefix from rewriting a router's whole table.
const maxEdits = 4096

// edit is how to undo the change of one route.
type edit struct {
	key
	// Name is the congestion control that we gave it.
	Name string `json:"name"`
	// Added says that the route is ours. Otherwise it had Former.
	Added  bool   `json:"added,omitempty"`
	Former string `json:"former,omitempty"`
}

// inEffect is false if somebody has replaced or deleted the route since, and
// then it is theirs.
func (e edit) inEffect(live map[key]route) bool {
	r, ok := live[e.key]
	if ok && r.congestion() == "" {
		registered, _ := namespaces.Available(e.Name)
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
	// unrouted are the prefixes that no route leads to.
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

// choose gives every route within the prefix the name, and copies the route
// around it if the prefix has none of its own.
func (p *plan) choose(prefix netip.Prefix, name string) error {
	var around *route
	var within []route
	for _, r := range p.base {
		switch {
		case !r.Prefix.Overlaps(prefix):
		case r.Prefix.Bits() >= prefix.Bits():
			within = append(within, r)
		case around == nil || preferred(r, *around) < 0:
			around = &r
		}
	}
	slices.SortFunc(within, preferred)

	routed, seen := false, map[netip.Prefix]bool{}
	for _, r := range within {
		best := !seen[r.Prefix]
		seen[r.Prefix] = true
		switch {
		case r.header.Type != unix.RTN_UNICAST, r.fragile && !best, r.Prefix.Addr().IsLinkLocalUnicast() && r.Prefix != prefix:
			continue
		case !r.fragile:
			p.want(r, edit{key: r.key, Name: name, Former: r.congestion()})
		case r.Priority <= 1:
			return fmt.Errorf("the route to %s can be neither changed nor preceded; give it a metric above 1", r.Prefix)
		default:
			p.want(r, edit{key: key{r.Prefix, r.Priority - 1}, Name: name, Added: true})
		}
		routed = true
	}
	if !seen[prefix] && around != nil && around.header.Type == unix.RTN_UNICAST {
		p.want(*around, edit{key: key{prefix, around.Priority}, Name: name, Added: true})
	} else if !routed {
		p.unrouted = append(p.unrouted, prefix)
	}
	if len(p.edits) > maxEdits {
		return fmt.Errorf("%s would change more than the limit of %d routes; use \"load --default\" or a rule", prefix, maxEdits)
	}
	return nil
}

// preferred orders routes as the kernel tries them.
func preferred(a, b route) int {
	return cmp.Or(b.Prefix.Bits()-a.Prefix.Bits(), cmp.Compare(a.Priority, b.Priority))
}

func (p *plan) want(model route, e edit) {
	model.key = e.key
	if e.Added && model.header.Protocol != unix.RTPROT_BOOT {
		model.header.Protocol = unix.RTPROT_STATIC // the model's owner must not take it for its own
	}
	p.wanted[e.key], p.edits[e.key] = model.withCongestion(e.Name), e
}

// steps returns the requests to the kernel. There are none if all is as wanted.
func (p *plan) steps() (steps []func() error) {
	for k, r := range p.wanted {
		if live, ok := p.live[k]; !ok {
			steps = append(steps, r.create)
		} else if !live.equal(r) {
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
