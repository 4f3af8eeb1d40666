package watch

import (
	"maps"
	"slices"
	"time"

	"github.com/synctcp/synctcp/pkg/stats"
)

const (
	historyLength = 20
	// rateSamples is how many samples back a rate reaches. ACKs come in bursts.
	rateSamples = 4
)

// Row is a flow, with what it takes several looks to know.
type Row struct {
	stats.Flow
	Process Process
	// Rate is in bits a second, or negative until there are two samples.
	Rate float64

	history  []time.Duration // of the queue delay, oldest first
	progress []progress
	changed  bool // whether the latest sample differs from the one before
	round    int  // in which it was last seen
	searches int  // for its process
}

type progress struct {
	at    time.Time
	bytes uint64
}

// tracker keeps a Row for each live flow that passes the filter.
type tracker struct {
	filter    Filter
	rows      map[stats.Endpoints]*Row
	round     int
	processes processFinder
}

func newTracker(filter Filter) *tracker {
	return &tracker{filter: filter, rows: map[stats.Endpoints]*Row{}}
}

// row returns the flow's row, or nil if the filter does not want it.
func (t *tracker) row(flow *stats.Flow) *Row {
	row := t.rows[flow.Endpoints]
	if row == nil {
		if !t.filter.matches(flow.Endpoints) {
			return nil
		}
		row = &Row{Flow: *flow, Rate: -1}
		t.rows[flow.Endpoints] = row
	}
	row.round = t.round
	return row
}

// sample takes in a list of all flows, and returns the rows of those it keeps.
func (t *tracker) sample(now time.Time, flows []stats.Flow) []*Row {
	t.round++
	rows := make([]*Row, 0, min(len(flows), len(t.rows)+1))
	for i := range flows {
		if row := t.row(&flows[i]); row != nil {
			row.update(now, &flows[i])
			rows = append(rows, row)
		}
	}
	// A row stays a round longer than its flow, for the event that closes it.
	maps.DeleteFunc(t.rows, func(_ stats.Endpoints, row *Row) bool { return row.round < t.round-1 })
	t.processes.find(rows)
	return rows
}

func (r *Row) update(now time.Time, flow *stats.Flow) {
	if flow.BytesAcked < r.BytesAcked { // a new connection between the same ends
		*r = Row{Rate: -1, round: r.round}
	}
	oldRate := r.Rate
	if len(r.progress) > 0 {
		first := r.progress[0]
		r.Rate = 8 * float64(flow.BytesAcked-first.bytes) / now.Sub(first.at).Seconds()
	}
	r.changed = r.history == nil || *flow != r.Flow || r.Rate != oldRate
	r.Flow = *flow
	r.progress = appendLatest(r.progress, progress{now, flow.BytesAcked}, rateSamples)
	delay := flow.QueueDelay
	if r.Rate == 0 { // an idle flow measures nothing
		delay = 0
	}
	r.history = appendLatest(r.history, delay, historyLength)
}

func appendLatest[T any](items []T, item T, limit int) []T {
	if len(items) == limit {
		items = slices.Delete(items, 0, 1)
	}
	return append(items, item)
}

// Snapshot returns every flow, busiest first. It takes a moment, to measure rates.
func Snapshot(monitor *stats.Monitor) ([]*Row, error) {
	t := newTracker(Filter{})
	flows, err := monitor.Flows()
	if err != nil || len(flows) == 0 {
		return []*Row{}, err
	}
	t.sample(time.Now(), flows)
	time.Sleep(DefaultInterval)
	flows, err = monitor.Flows()
	rows := t.sample(time.Now(), flows)
	slices.SortFunc(rows, busiestFirst)
	return rows, err
}
