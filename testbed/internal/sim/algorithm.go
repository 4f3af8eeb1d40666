package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/core"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
)

// rivals holds the kernel's algorithms of which there is a model.
var rivals = map[string]func() tcp.Control{"reno": tcp.Reno, "cubic": tcp.CUBIC}

// Unmodelled is the error for a job that needs something of which the simulator has no model.
type Unmodelled struct{ What string }

func (u Unmodelled) Error() string { return "the simulator has no model of " + u.What }

// Check returns an error, which may be Unmodelled, unless a job can be simulated.
func Check(job *measure.Job) error {
	s := &job.Scenario
	switch {
	case s.Veth:
		return Unmodelled{"a veth pair"}
	case slices.ContainsFunc(s.Links, func(l scenario.Link) bool { return l.Qdisc != "" }):
		return Unmodelled{"a qdisc"}
	case slices.ContainsFunc(s.Links, dropsOption):
		return Unmodelled{"a path that drops the one-way option"}
	case s.CommandGroup() != nil:
		return Unmodelled{"real programs"}
	}
	for _, a := range job.Algorithms() {
		if !a.Bundled() && (a.Installed || rivals[a.Name] == nil) {
			return Unmodelled{a.String()}
		}
	}
	_, err := Builds(job)
	return err
}

func dropsOption(l scenario.Link) bool {
	return l.Stamps.Fault == scenario.Drop || l.Reverse.Stamps.Fault == scenario.Drop
}

// Builds identifies the builds of the core that a job runs.
func Builds(job *measure.Job) (sums []string, err error) {
	for _, a := range job.Algorithms() {
		if !a.Bundled() {
			continue
		}
		build, err := core.Open(a.Core)
		if err == nil {
			_, err = build.Values(a.Name, a.Settings)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", a, err)
		}
		sums = append(sums, build.Sum)
	}
	return sums, nil
}

// cores holds the instances of one job, by the algorithm with its settings.
type cores map[string]*core.Instance

// provide returns a maker of congestion controls, each of which tells observe its states.
func (c cores) provide(a scenario.Algorithm, observe func(state uint32)) (func() tcp.Control, error) {
	if !a.Bundled() {
		return rivals[a.Name], nil
	}
	instance := c[a.String()]
	if instance == nil {
		build, err := core.Open(a.Core)
		if err != nil {
			return nil, err
		}
		if instance, err = build.Start(a.Name, a.Settings); err != nil {
			return nil, err
		}
		c[a.String()] = instance
	}
	return func() tcp.Control { return tcp.Bundled(instance, observe) }, nil
}

func (c cores) err() error {
	for name, instance := range c {
		if err := instance.Err(); err != nil {
			return fmt.Errorf("%s failed: %w", name, err)
		}
	}
	return nil
}

func (c cores) close() (err error) {
	for _, instance := range c {
		err = errors.Join(err, instance.Close())
	}
	return err
}
