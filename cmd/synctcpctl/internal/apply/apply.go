// Package apply makes the host match a configuration, wholly or not at all.
package apply

import (
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/oneway"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
)

// Options modify Apply.
type Options struct {
	// DryRun changes nothing.
	DryRun bool
	// SkipRoutes leaves the routes as they are, for a time when there is no network.
	SkipRoutes bool
}

// Result is what Apply did, or would do.
type Result struct {
	// Changes has a line for each, which begins with "+", "-" or "~".
	Changes []string
	// Warnings are about rules that were accepted but cover nothing.
	Warnings []string
}

// Apply changes the host, and on an error changes it back. Every step moves
// towards the configuration from whatever is there, so after a crash the next
// Apply finishes the job.
func Apply(c *config.Config, options Options) (Result, error) {
	open := host.Lock
	if options.DryRun {
		open = host.Open
	}
	h, err := open()
	if err != nil {
		return Result{}, err
	}
	defer h.Close()

	before, err := observe(h)
	if err != nil {
		return Result{}, err
	}
	if options.SkipRoutes {
		c.Routes, c.RouteKeys = before.Routes, nil
	}
	if err := resolve(h, c); err != nil {
		return Result{}, err
	}
	changes, err := before.changesTo(&c.State)
	if err != nil || options.DryRun {
		return Result{Changes: changes}, err
	}

	if err := converge(h, &c.State); err != nil {
		if undo := before.restore(h); undo != nil {
			return Result{}, fmt.Errorf("%w; going back failed too, so apply again or unload: %w", err, undo)
		}
		return Result{}, fmt.Errorf("%w; all changes were undone", err)
	}
	result := Result{Changes: changes}
	all, err := rules.InspectList(h)
	for _, s := range all {
		if s.State == rules.NoUnit {
			result.Warnings = append(result.Warnings, s.String())
		}
	}
	if warning := rules.Warning(h); warning != "" {
		result.Warnings = append(result.Warnings, warning)
	}
	return result, err
}

// resolve checks what depends on the host, and gives each target its true name.
func resolve(h *host.Host, c *config.Config) (err error) {
	for _, f := range c.Foreign {
		if err := rules.CheckAlgorithm(f.Algorithm); err != nil {
			return c.Errorf(f.Key, "%w", err)
		}
	}
	for i, key := range c.RuleKeys {
		if c.Rules[i].Target, err = c.Rules[i].Resolve(); err != nil {
			return c.Errorf(key, "%w", err)
		}
		if err := c.CheckUnique(i); err != nil {
			return err
		}
	}
	for i, path := range c.OneWay {
		group, err := cgroup.Open(path)
		if err != nil {
			return c.Errorf(fmt.Sprint("one_way.", i), "%w", err)
		}
		c.OneWay[i] = group.Path
		group.Close()
	}
	table, err := routes.Open(h)
	if err != nil {
		return err
	}
	for i, key := range c.RouteKeys {
		if err := table.Check(c.Routes[i]); err != nil {
			return c.Errorf(key, "%w", err)
		}
	}
	return nil
}

// converge orders its steps so that nothing ever selects an algorithm that is
// not loaded and tuned.
func converge(h *host.Host, want *config.State) error {
	for _, step := range []func(*host.Host, *config.State) error{load, tune, setOneWay, setRules, setRoutes, setDefault, removeOthers} {
		if err := step(h, want); err != nil {
			return err
		}
		host.Checkpoint("applied a step")
	}
	return nil
}

func load(h *host.Host, want *config.State) error {
	installed, err := h.Installed()
	if err != nil {
		return err
	}
	algorithms := slices.DeleteFunc(want.Algorithms(), func(algorithm string) bool {
		return slices.ContainsFunc(installed, func(i host.Installed) bool { return i.Module && i.Algorithm == algorithm })
	})
	if len(algorithms) > 0 {
		_, err = h.Load(algorithms...)
	}
	return err
}

func tune(h *host.Host, want *config.State) error {
	var settings []string
	for algorithm, tuning := range want.Tunings {
		for _, s := range tuning.Settings() {
			settings = append(settings, algorithm+"."+s.Name+"="+s.Value)
		}
	}
	return h.Set(settings...)
}

func setOneWay(h *host.Host, want *config.State) error {
	if len(want.OneWay) == 0 {
		return oneway.Attachment.Undo(h)
	}
	paths, err := oneway.Paths(h)
	err = errors.Join(err, oneway.Attachment.Refresh(h))
	for _, path := range want.OneWay {
		_, failure := oneway.Attach(h, path)
		err = errors.Join(err, failure)
	}
	for _, path := range missing(paths, want.OneWay) {
		err = errors.Join(err, oneway.Detach(h, path))
	}
	return err
}

func setRules(h *host.Host, want *config.State) error { return rules.Set(h, 0, want.Rules) }

func setRoutes(h *host.Host, want *config.State) error {
	table, err := routes.Open(h)
	if err != nil {
		return err
	}
	return table.Set(want.Routes)
}

// setDefault leaves a default that somebody else set, as from sysctl.d, unless
// its algorithm is about to go.
func setDefault(h *host.Host, want *config.State) error {
	if want.Default != "" {
		return h.SetDefault(want.Default)
	}
	current, chosen, err := h.DefaultAlgorithm()
	if _, stays := want.Tunings[current]; err != nil || stays && !chosen {
		return err
	}
	return h.RestoreDefault()
}

func removeOthers(h *host.Host, want *config.State) error {
	installed, err := h.Installed()
	for _, i := range installed {
		if _, stays := want.Tunings[i.Algorithm]; !stays {
			err = errors.Join(err, h.Remove(i.Algorithm))
		}
	}
	return err
}

// missing returns the elements of a that are not in b.
func missing[T comparable](a, b []T) []T {
	return slices.DeleteFunc(slices.Clone(a), func(x T) bool { return slices.Contains(b, x) })
}
