// Package workload decides what the flows of a job send and when, and adds up
// what they got. It has no sockets and no clock, so every engine uses it.
package workload

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// FirstPort is the TCP and UDP port of the first flow. The others follow it.
const FirstPort = 10000

// A Workload is all the flows of one job.
type Workload struct {
	Flows  []*Flow
	groups []*group
}

// A group gathers the measurements of its flows.
type group struct {
	*scenario.Group
	scenario *scenario.Scenario

	mu     sync.Mutex
	result measure.Group
	delays measure.Histogram
}

// A Flow is one member of a group, with a port and so a route of its own.
type Flow struct {
	*group
	// GroupIndex is the group's place in the scenario.
	GroupIndex int
	Port       uint16
	Record     measure.Flow

	rand    *rand.Rand
	acked   int64 // bytes, as of the last sample
	highest int64 // of the numbers of the datagrams that have come
}

// New plans the flows of a job.
func New(job *measure.Job) *Workload {
	w, s := &Workload{}, &job.Scenario
	for i := range s.Flows {
		g := &group{Group: &s.Flows[i], scenario: s}
		g.result = measure.Group{Name: g.Name, Bytes: make([]int64, s.Duration.Std()/measure.Step)}
		w.groups = append(w.groups, g)
		count := int(g.Count)
		for n := range count {
			port := uint16(FirstPort + len(w.Flows))
			w.Flows = append(w.Flows, &Flow{
				group: g, GroupIndex: i, Port: port, rand: rand.New(rand.NewPCG(job.Seed, uint64(port))),
				Record: measure.Flow{
					Group: g.Name, Algorithm: s.AlgorithmOf(g.Group, job.Algorithm).String(),
					RTT: g.RTT.Spread(n, count), Start: g.Start.Spread(n, count), Stop: g.Stop.Spread(n, count),
				},
			})
		}
	}
	return w
}

// Cut shortens the records of all groups to so many steps.
func (w *Workload) Cut(steps int) {
	for _, g := range w.groups {
		g.mu.Lock()
		g.result.Bytes = g.result.Bytes[:steps]
		g.mu.Unlock()
	}
}

// Results returns the measurements of the bulk flows and of every group.
func (w *Workload) Results() ([]measure.Flow, []measure.Group) {
	flows := []measure.Flow{}
	for _, f := range w.Flows {
		if r := f.Record; f.Kind == scenario.Bulk {
			r.GoodputMbit = measure.Mbit(measure.Steps(r.AckedBytes, max(f.scenario.Warmup.Std(), r.Start), r.Stop))
			flows = append(flows, r)
		}
	}
	var groups []measure.Group
	for _, g := range w.groups {
		g.result.DelayMS = g.delays.Distribution()
		groups = append(groups, g.result)
	}
	return flows, groups
}

// A Sample is the state of a bulk flow's sender. Its counts are since the start.
type Sample struct {
	BytesAcked                int64
	Cwnd, SRTTUS, Retransmits uint32
}

// AddSample records the step that has just ended. A flow that is not running has the zero Sample.
func (f *Flow) AddSample(s Sample) {
	r, bytes := &f.Record, max(s.BytesAcked-f.acked, 0)
	f.acked, r.Retransmits = f.acked+bytes, max(r.Retransmits, s.Retransmits)
	f.AddBytes(time.Duration(len(r.AckedBytes))*measure.Step, bytes)
	r.AckedBytes, r.Cwnd, r.SRTTUS = append(r.AckedBytes, bytes), append(r.Cwnd, s.Cwnd), append(r.SRTTUS, s.SRTTUS)
}

// Counts reports whether something that began at the given time is measured.
func (g *group) Counts(began time.Duration) bool { return began >= g.scenario.Warmup.Std() }

// AddBytes records payload that was delivered at the given time.
func (g *group) AddBytes(at time.Duration, n int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if step := int(at / measure.Step); step < len(g.result.Bytes) {
		g.result.Bytes[step] += n
	}
}

// AddStarted counts packets or transfers, as lost until AddArrived is called for each.
func (g *group) AddStarted(n int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.result.Started += n
	g.result.Lost += n
}

// AddArrived records how long a packet or a transfer took.
func (g *group) AddArrived(took time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.result.Lost--
	g.delays.Add(took, 1)
}
