package loader

import (
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
)

// Parameter is one of a loaded algorithm's parameters, or its profile.
type Parameter struct {
	// Name is like "th_qd" for synctcp and synctcp_fair, which share
	// their parameters, and like "ctcp.gamma" for the others.
	Name string
	// Value and Default are as [Set] takes them, such as "12ms".
	Value, Default string
	// Range and Help are for people.
	Range, Help string
}

// Set changes parameters of the installed algorithms, for live flows too. A
// setting is like "th_qd=8ms", "profile=paper" or "ctcp.gamma=30". A profile
// discards that algorithm's earlier settings. If any setting is wrong, nothing changes.
func Set(settings ...string) error {
	h, err := host.Lock()
	if err != nil {
		return err
	}
	defer h.Close()
	return h.Set(settings...)
}

// Get returns the named parameters of the installed algorithms, or with no name all of them.
func Get(names ...string) ([]Parameter, error) {
	h, err := host.Open()
	if err != nil {
		return nil, err
	}
	installed, err := h.Installed()
	switch {
	case err != nil:
		return nil, err
	case len(names) > 0:
		return namedParameters(installed, names)
	case len(installed) == 0:
		return nil, instance.NotLoaded(bpf.Main)
	}

	var all []Parameter
	for _, i := range slices.CompactFunc(installed, func(a, b host.Installed) bool { return bpf.Family(a.Algorithm) == bpf.Family(b.Algorithm) }) {
		own, err := parametersOf(&i)
		if err != nil {
			return nil, err
		}
		all = append(all, own...)
	}
	return all, nil
}

func namedParameters(installed []host.Installed, names []string) (found []Parameter, err error) {
	for _, name := range names {
		key := params.ParseName(name)
		owner, err := host.Owner(installed, key)
		if err != nil {
			return nil, err
		}
		own, err := parametersOf(owner)
		if err != nil {
			return nil, err
		}
		index := -1 // the profile comes before the table's first
		if key.Name != params.ProfileKey {
			if index, err = owner.Table.Index(key.Name); err != nil {
				return nil, fmt.Errorf("%s: %w", params.Quote(name), err)
			}
		}
		found = append(found, own[1+index])
	}
	return found, nil
}

func parametersOf(i *host.Installed) ([]Parameter, error) {
	values, err := i.Table.Values(i.Tuning)
	if err != nil {
		return nil, err
	}
	prefix := bpf.Prefix(i.Algorithm)
	all := []Parameter{{
		Name:    prefix + params.ProfileKey,
		Value:   i.Tuning.ProfileName(),
		Default: params.DefaultProfile,
		Range:   strings.Join(i.Table.ProfileNames(), ", "),
		Help:    "the set of values that other settings start from",
	}}
	for n, p := range i.Table.Params {
		all = append(all, Parameter{
			Name:    prefix + p.Name,
			Value:   p.Unit.Format(values[n]),
			Default: p.Unit.Format(p.Default),
			Range:   p.Range(),
			Help:    p.Help,
		})
	}
	return all, nil
}
