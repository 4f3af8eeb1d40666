package apply

import (
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/oneway"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/internal/version"
)

// observed is the host as it was found.
type observed struct {
	config.State
	installed []host.Installed
	// byHand is the algorithm that somebody else made the default.
	byHand string
	// These are recorded, but not in effect.
	brokenRules  []rules.Rule
	brokenRoutes []routes.Choice
}

func observe(h *host.Host) (*observed, error) {
	table, err := routes.Open(h)
	if err != nil {
		return nil, err
	}
	o := &observed{State: config.State{Tunings: map[string]params.Tuning{}}}
	var errs [5]error
	var chosen bool
	var ruleStates []rules.Status
	var routeStates []routes.Status
	o.installed, errs[0] = h.Installed()
	o.Default, chosen, errs[1] = h.DefaultAlgorithm()
	o.OneWay, errs[2] = oneway.Paths(h)
	ruleStates, errs[3] = rules.InspectList(h)
	routeStates, errs[4] = table.Inspect()

	for _, i := range o.installed {
		o.Tunings[i.Algorithm] = i.Tuning
	}
	if _, loaded := o.Tunings[o.Default]; !chosen || !loaded {
		o.byHand, o.Default = o.Default, ""
	}
	for _, s := range ruleStates {
		if o.Rules = append(o.Rules, s.Rule); s.State == rules.Detached {
			o.brokenRules = append(o.brokenRules, s.Rule)
		}
	}
	for _, s := range routeStates {
		if o.Routes = append(o.Routes, s.Choice); s.State == routes.Stale || s.State == rules.Detached {
			o.brokenRoutes = append(o.brokenRoutes, s.Choice)
		}
	}
	return o, errors.Join(errs[:]...)
}

// restore changes the host back, except that an upgrade stays.
func (o *observed) restore(h *host.Host) error {
	if err := converge(h, &o.State); err != nil {
		return err
	}
	if _, loaded := o.Tunings[o.byHand]; !loaded {
		return nil
	}
	ns, err := namespaces.Current()
	if err != nil {
		return err
	}
	return ns.SetDefault(h.KernelName(o.byHand))
}

func (o *observed) changesTo(want *config.State) (lines []string, err error) {
	for _, algorithm := range want.Algorithms() {
		changes, err := o.algorithmChanges(algorithm, want.Tunings[algorithm])
		if err != nil {
			return nil, err
		}
		lines = append(lines, missing(changes, lines)...) // a family's tuning is listed once
	}
	lines = slices.Concat(lines,
		marked("- one-way ", missing(o.OneWay, want.OneWay)), marked("+ one-way ", missing(want.OneWay, o.OneWay)),
		marked("- ", missing(o.Rules, want.Rules)), marked("+ ", missing(want.Rules, missing(o.Rules, o.brokenRules))),
		marked("- ", missing(o.Routes, want.Routes)), marked("+ ", missing(want.Routes, missing(o.Routes, o.brokenRoutes))))

	if _, stays := want.Tunings[o.byHand]; o.byHand != "" && !stays {
		lines = append(lines, "- default "+o.byHand)
	}
	if o.Default != "" && o.Default != want.Default {
		lines = append(lines, "- default "+o.Default)
	}
	if want.Default != "" && want.Default != o.Default && want.Default != o.byHand {
		lines = append(lines, "+ default "+want.Default)
	}
	for _, i := range o.installed {
		if _, stays := want.Tunings[i.Algorithm]; !stays && !i.Module {
			lines = append(lines, "- algorithm "+i.Algorithm)
		}
	}
	return lines, nil
}

func marked[T any](mark string, items []T) (lines []string) {
	for _, item := range items {
		lines = append(lines, mark+printable.String(fmt.Sprint(item)))
	}
	return lines
}

func (o *observed) algorithmChanges(algorithm string, want params.Tuning) (lines []string, err error) {
	object, err := instance.Embedded(algorithm)
	if err != nil {
		return nil, err
	}
	if n := slices.IndexFunc(o.installed, func(i host.Installed) bool { return i.Algorithm == algorithm }); n < 0 {
		lines = append(lines, "+ algorithm "+algorithm)
	} else if o.installed[n].Outdated {
		lines = append(lines, fmt.Sprintf("~ algorithm %s: %s -> %s", algorithm, o.installed[n].Version, version.String()))
	}

	var have params.Tuning
	if kin, err := host.Owner(o.installed, params.Setting{Algorithm: algorithm}); err == nil {
		have, _ = object.Params.Adopt(kin.Tuning)
	}
	if have.ProfileName() != want.ProfileName() {
		lines = append(lines, fmt.Sprintf("~ %sprofile: %s -> %s", bpf.Prefix(algorithm), have.ProfileName(), want.ProfileName()))
	}
	old, err := object.Params.Values(have)
	if err != nil {
		return nil, err
	}
	next, err := object.Params.Values(want)
	if err != nil {
		return nil, err
	}
	for n, p := range object.Params.Params {
		// The profile's line stands for the values that come with it.
		if old[n] != next[n] && have.Overrides[p.Name]+want.Overrides[p.Name] != "" {
			lines = append(lines, fmt.Sprintf("~ %s%s: %s -> %s", bpf.Prefix(algorithm), p.Name, p.Unit.Format(old[n]), p.Unit.Format(next[n])))
		}
	}
	return lines, nil
}
