// Package traffic runs the flows of a scenario on real sockets and records what they got.
package traffic

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/emu"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/netns"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/workload"
)

// Traffic is all the flows of one run.
type Traffic struct {
	job   *measure.Job
	work  *workload.Workload
	flows []*flow

	commands *commands // nil unless a flow has some

	ended   atomic.Int64 // flows
	epoch   time.Time
	running sync.WaitGroup
	abort   context.CancelCauseFunc
}

// A flow is one of the workload's, on the hosts.
type flow struct {
	*workload.Flow
	*Traffic
	kernelName string
	from, to   *netns.Host            // of the data
	sender     atomic.Pointer[socket] // of a bulk flow that has started
}

// New plans the traffic of a job. kernelNames holds the name under which the
// kernel knows the algorithm of each group.
func New(job *measure.Job, sender, receiver *netns.Host, kernelNames []string) *Traffic {
	t := &Traffic{job: job, work: workload.New(job)}
	for _, planned := range t.work.Flows {
		f := &flow{Flow: planned, Traffic: t, kernelName: kernelNames[planned.GroupIndex], from: sender, to: receiver}
		if f.Reverse {
			f.from, f.to = receiver, sender
		}
		t.flows = append(t.flows, f)
	}
	return t
}

// Routes returns the route of each flow, in the order of their ports.
func (t *Traffic) Routes() []emu.Route {
	routes := make([]emu.Route, len(t.flows))
	for i, f := range t.flows {
		routes[i] = emu.Route{RTT: f.Record.RTT, Links: f.Links}
	}
	return routes
}

// Run sends the traffic until the scenario's duration has passed since epoch, until
// all of it has ended by itself, or until hopeless returns true.
func (t *Traffic) Run(ctx context.Context, epoch time.Time, hopeless func() bool) error {
	t.epoch = epoch
	ctx, t.abort = context.WithCancelCause(ctx)
	defer t.running.Wait()
	defer t.abort(nil)
	stops := make([]context.CancelFunc, len(t.flows))
	for i, f := range t.flows {
		stops[i] = t.start(ctx, f)
	}
	for step := range int(t.job.Scenario.Duration.Std() / measure.Step) {
		end := time.Duration(step+1) * measure.Step
		if !t.sleepUntil(ctx, end) {
			return context.Cause(ctx)
		}
		if hopeless() {
			return nil
		}
		// Flows stop only here, after their last sample.
		for i, f := range t.flows {
			if f.Kind == scenario.Bulk {
				f.sample()
			}
			if end >= f.Record.Stop {
				stops[i]()
			}
		}
		if t.job.Scenario.Finite() && t.ended.Load() == int64(len(t.flows)) {
			t.work.Cut(step + 1)
			break
		}
	}
	return context.Cause(ctx)
}

func (t *Traffic) start(ctx context.Context, f *flow) (stop context.CancelFunc) {
	ctx, stop = context.WithCancel(ctx)
	t.spawn(ctx, f.run)
	return stop
}

// spawn starts a task whose failure ends the run, unless the task's own time was up.
func (t *Traffic) spawn(ctx context.Context, task func(context.Context) error) {
	t.running.Go(func() {
		if err := task(ctx); err != nil && ctx.Err() == nil {
			t.abort(err)
		}
	})
}

func (t *Traffic) now() time.Duration { return time.Since(t.epoch) }

// sleepUntil reports whether the time came before ctx ended.
func (t *Traffic) sleepUntil(ctx context.Context, at time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(at - t.now()):
		return true
	}
}

// Results returns the measurements of the bulk flows and of every group.
// states holds the changes of state by the flow's port.
func (t *Traffic) Results(states map[uint16][]measure.StateChange) ([]measure.Flow, []measure.Group) {
	for _, f := range t.flows {
		f.Record.States = states[f.Port]
	}
	return t.work.Results()
}

func (f *flow) run(ctx context.Context) error {
	if !f.sleepUntil(ctx, f.Record.Start) {
		return nil
	}
	kinds := map[scenario.Kind]func(context.Context) error{
		scenario.Bulk: f.bulk, scenario.Web: f.web, scenario.Transfers: f.transfers,
		scenario.Script: f.script, scenario.Command: f.command,
		scenario.VoIP: f.datagrams, scenario.UDP: f.datagrams,
	}
	if err := kinds[f.Kind](ctx); err != nil && ctx.Err() == nil {
		return fmt.Errorf("flow %s: %w", f.Name, err)
	}
	f.ended.Add(1)
	return nil
}

func (f *flow) address(host *netns.Host) netip.AddrPort {
	return netip.AddrPortFrom(host.Addr4, f.Port)
}
