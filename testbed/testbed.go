// Package testbed runs the kernel's TCP over emulated links, from Go. It needs
// root. The synctcpbench command does the same from the command line, and
// docs/testbed.md describes the scenario format.
package testbed

import (
	"context"
	"fmt"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/run"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// A Result holds the measurements of one run.
type Result struct {
	// Valid is false if the emulator lagged, and InvalidReason then says how.
	Valid         bool
	InvalidReason string

	measured *measure.Result
}

// Run runs the text of a scenario file, which must have one case, in this process
// and on this kernel. Flows that name no algorithm get the one given, such as
// "cubic" or "synctcp+profile=paper"; it may be empty if there are none.
//
// Meanwhile the whole process has real-time priority, where that is permitted.
// A scenario with "sim = true" is simulated instead, which needs no root.
func Run(ctx context.Context, text, algorithm string) (*Result, error) {
	s, err := parseOne(text)
	if err != nil {
		return nil, err
	}
	job := measure.Job{Scenario: *s, Seed: 1}
	if s.HasSubject() {
		if job.Algorithm, err = scenario.ParseAlgorithm(algorithm); err != nil {
			return nil, err
		}
	}
	engine := run.Job
	if s.Sim {
		engine = sim.Job
	}
	r, err := engine(ctx, job)
	if err != nil {
		return nil, err
	}
	return &Result{Valid: r.Valid, InvalidReason: r.InvalidReason, measured: r}, nil
}

func parseOne(text string) (*scenario.Scenario, error) {
	cases, err := catalog.Parse(text)
	if err != nil {
		return nil, err
	}
	if len(cases) != 1 {
		return nil, fmt.Errorf("the scenario has %d cases, not one", len(cases))
	}
	return &cases[0], nil
}

// Figure returns a figure such as "queue_mean" or "goodput(ftp)[5s..10s]". Shares
// are fractions, delays are in milliseconds and rates in Mbit/s.
func (r *Result) Figure(name string) (float64, error) {
	var f scenario.Figure
	if err := f.UnmarshalText([]byte(name)); err != nil {
		return 0, err
	}
	if err := figure.Check(f, &r.measured.Scenario); err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	value, ok := figure.Value(f, r.measured, nil)
	if !ok {
		return 0, fmt.Errorf("the run holds nothing to take %s from", name)
	}
	return value, nil
}
