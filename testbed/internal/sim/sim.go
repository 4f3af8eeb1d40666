// Package sim carries out a job in virtual time, with a model of Linux's TCP
// around the real algorithms. Equal jobs give equal results.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/event"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
	"github.com/synctcp/synctcp/testbed/internal/workload"
)

const (
	// hostStream is the stream of random numbers that no link or flow has.
	hostStream = 1 << 32
	// maxUptime puts the wrap of a 32-bit microsecond clock anywhere.
	maxUptime = 1 << 32 * time.Microsecond
	// maxOpen bounds the memory that connections take if transfers start faster than they end.
	maxOpen = 100_000
)

type simulation struct {
	*measure.Job
	clock  event.Clock
	source *rand.PCG
	rand   *rand.Rand

	sender, receiver tcp.Host
	links            []link.Link
	forward, reverse []*channel // by link
	tick             time.Duration
	cores            cores
	flows            []*flow
	connections      int // that are open
	ended            int // flows
}

// Job simulates a job.
func Job(ctx context.Context, job measure.Job) (_ *measure.Result, err error) {
	if err := Check(&job); err != nil {
		return nil, err
	}
	job.Simulated, job.Scenario.Sim = true, true
	s, work := newSimulation(&job), workload.New(&job)
	defer func() { err = errors.Join(err, s.cores.close()) }()
	for _, planned := range work.Flows {
		if err := s.addFlow(planned); err != nil {
			return nil, err
		}
	}
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	work.Cut(int(s.clock.Now / measure.Step))
	r := &measure.Result{Version: measure.Version, Valid: true, Job: job, Kernel: "simulated"}
	r.Flows, r.Groups = work.Results()
	for _, l := range s.links {
		r.Links = append(r.Links, l.Measurements(s.clock.Now))
	}
	figure.Summarize(r)
	return r, nil
}

func newSimulation(job *measure.Job) *simulation {
	spec := &job.Scenario
	s := &simulation{Job: job, source: rand.NewPCG(job.Seed, hostStream), cores: cores{}, tick: maxTick}
	s.rand = rand.New(s.source)
	s.links = link.New(spec.Links, link.Run{RTT: spec.RTT.Std(), Seed: job.Seed, From: spec.Warmup.Std(), To: spec.Duration.Std()})
	for i, l := range s.links {
		s.forward = append(s.forward, &channel{Channel: l.Forward, spec: &spec.Links[i].Channel})
		s.reverse = append(s.reverse, &channel{Channel: l.Reverse, spec: &spec.Links[i].Reverse})
	}
	for _, g := range spec.Flows {
		s.tick = max(min(s.tick, g.RTT.From.Std()/ticksInRTT), 1)
	}
	for _, host := range []*tcp.Host{&s.sender, &s.receiver} {
		*host = tcp.Host{
			Clock: &s.clock, Uptime: time.Minute + time.Duration(s.rand.Int64N(int64(maxUptime))),
			MTU: scenario.MTU, SACK: spec.HasSACK(), Timestamps: spec.HasTimestamps(), ECN: spec.ECN,
		}
	}
	return s
}

func (s *simulation) run(ctx context.Context) error {
	for s.clock.Now < s.Scenario.Duration.Std() && (!s.Scenario.Finite() || s.ended < len(s.flows)) {
		s.clock.Run(s.clock.Now + measure.Step)
		if err := errors.Join(context.Cause(ctx), s.cores.err()); err != nil {
			return err
		}
		if s.connections > maxOpen {
			return fmt.Errorf("more than %d connections are open after %s; offer less web traffic", maxOpen, s.clock.Now)
		}
		// Flows stop only here, after their last sample.
		for _, f := range s.flows {
			if f.Kind == scenario.Bulk {
				f.sample()
			}
			if s.clock.Now >= f.Record.Stop {
				f.stop()
			}
		}
	}
	return nil
}
