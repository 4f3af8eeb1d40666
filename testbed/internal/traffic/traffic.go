// Package traffic runs the flows of a scenario on real sockets and records what they got.
package traffic

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/emu"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/netns"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// Traffic is all the flows of one run.
type Traffic struct {
	job    *measure.Job
	groups []*group
	flows  []*flow

	commands *commands // nil unless a flow has some

	ended   atomic.Int64 // flows
	epoch   time.Time
	running sync.WaitGroup
	abort   context.CancelCauseFunc
}

// A group gathers the measurements of its flows.
type group struct {
	*scenario.Group
	kernelName string

	mu     sync.Mutex
	result measure.Group
	delays measure.Histogram
}

// A flow is one member of a group, with a port and so a route of its own.
type flow struct {
	*group
	*Traffic
	from, to *netns.Host // of the data
	port     uint16
	rand     *rand.Rand
	record   measure.Flow

	sender *socket // of a bulk flow that has started, guarded by group.mu
	acked  uint64
}

// New plans the traffic of a job. kernelNames holds the name under which the
// kernel knows the algorithm of each group.
func New(job *measure.Job, sender, receiver *netns.Host, kernelNames []string) *Traffic {
	t := &Traffic{job: job}
	s := &job.Scenario
	for i := range s.Flows {
		g := &group{Group: &s.Flows[i], kernelName: kernelNames[i]}
		g.result = measure.Group{Name: g.Name, Bytes: make([]int64, s.Duration.Std()/measure.Step)}
		t.groups = append(t.groups, g)
		count := int(g.Count)
		for n := range count {
			f := &flow{group: g, Traffic: t, from: sender, to: receiver, port: uint16(emu.FirstPort + len(t.flows))}
			if g.Reverse {
				f.from, f.to = receiver, sender
			}
			f.rand = rand.New(rand.NewPCG(job.Seed, uint64(f.port)))
			f.record = measure.Flow{
				Group: g.Name, Algorithm: s.AlgorithmOf(g.Group, job.Algorithm).String(),
				RTT: g.RTT.Spread(n, count), Start: g.Start.Spread(n, count), Stop: g.Stop.Spread(n, count),
			}
			t.flows = append(t.flows, f)
		}
	}
	return t
}

// Routes returns the route of each flow, in the order of their ports.
func (t *Traffic) Routes() []emu.Route {
	routes := make([]emu.Route, len(t.flows))
	for i, f := range t.flows {
		routes[i] = emu.Route{RTT: f.record.RTT, Links: f.Links}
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
				f.sample(step)
			}
			if end >= f.record.Stop {
				stops[i]()
			}
		}
		if t.job.Scenario.Finite() && t.ended.Load() == int64(len(t.flows)) {
			t.cut(step + 1)
			break
		}
	}
	return context.Cause(ctx)
}

// cut shortens the records of all groups to so many steps.
func (t *Traffic) cut(steps int) {
	for _, g := range t.groups {
		g.mu.Lock()
		g.result.Bytes = g.result.Bytes[:steps]
		g.mu.Unlock()
	}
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
	flows := []measure.Flow{}
	for _, f := range t.flows {
		if r := f.record; f.Kind == scenario.Bulk {
			r.GoodputMbit = measure.Mbit(measure.Steps(r.AckedBytes, max(t.job.Scenario.Warmup.Std(), r.Start), r.Stop))
			r.States = states[f.port]
			flows = append(flows, r)
		}
	}
	var groups []measure.Group
	for _, g := range t.groups {
		g.result.DelayMS = g.delays.Distribution()
		groups = append(groups, g.result)
	}
	return flows, groups
}

func (f *flow) run(ctx context.Context) error {
	if !f.sleepUntil(ctx, f.record.Start) {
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
	return netip.AddrPortFrom(host.Addr4, f.port)
}

// counts reports whether something that began at the given time is measured.
func (f *flow) counts(began time.Duration) bool { return began >= f.job.Scenario.Warmup.Std() }

func (f *flow) addBytes(n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if step := int(f.now() / measure.Step); step < len(f.result.Bytes) {
		f.result.Bytes[step] += int64(n)
	}
}

// addStarted counts packets or transfers, as lost until addArrived is called for each.
func (f *flow) addStarted(n int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.result.Started += n
	f.result.Lost += n
}

func (f *flow) addArrived(began time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.result.Lost--
	f.delays.Add(f.now()-began, 1)
}
