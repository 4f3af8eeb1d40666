// Package watch follows flows over time, and shows them as a table or as lines of JSON.
package watch

import (
	"context"
	"errors"
	"time"

	"github.com/synctcp/synctcp/pkg/stats"
)

const (
	// DefaultInterval is the usual time between two samples of a flow.
	DefaultInterval = 250 * time.Millisecond
	// MinInterval is the shortest, and how often events are read.
	MinInterval = 50 * time.Millisecond
	// timePerSample stretches the interval when there are many flows, to bound the cost.
	timePerSample = 250 * time.Microsecond
)

// View shows what happens. lost is the count of events lost so far.
type View interface {
	// Event is given the flow's row for what the event itself does not say.
	Event(event *stats.Event, row *Row, lost uint64)
	Sample(now time.Time, rows []*Row, lost uint64)
	Flush() error
}

// Run feeds the view until the context ends, and returns the count of lost
// events. If the algorithms are unloaded meanwhile, it waits for their return.
func Run(ctx context.Context, monitor *stats.Monitor, filter Filter, interval time.Duration, view View) (lost uint64, err error) {
	watcher, err := monitor.Watch()
	if err != nil {
		return 0, err
	}
	defer watcher.Close()

	s := session{monitor: monitor, watcher: watcher, tracker: newTracker(filter), interval: interval, view: view}
	ticker := time.NewTicker(MinInterval)
	defer ticker.Stop()
	for {
		last := ctx.Err() != nil
		for _, step := range []func() error{s.showEvents, s.sampleIfDue, view.Flush} {
			if err := step(); err != nil && !errors.Is(err, stats.ErrNotLoaded) {
				return watcher.Lost(), err
			}
		}
		if last {
			return watcher.Lost(), nil
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

type session struct {
	monitor    *stats.Monitor
	watcher    *stats.Watcher
	tracker    *tracker
	view       View
	interval   time.Duration
	nextSample time.Time
}

func (s *session) showEvents() error {
	events, err := s.watcher.Read()
	rows := make([]*Row, 0, len(events))
	wanted := events[:0]
	for i := range events {
		if row := s.tracker.row(&events[i].Flow); row != nil {
			rows, wanted = append(rows, row), append(wanted, events[i])
		}
	}
	s.tracker.processes.find(rows)
	for i, row := range rows {
		s.view.Event(&wanted[i], row, s.watcher.Lost())
	}
	return err
}

func (s *session) sampleIfDue() error {
	if time.Now().Before(s.nextSample) {
		return nil
	}
	flows, err := s.monitor.Flows()
	now := time.Now()
	// Half a tick early, or it would just miss the tick that it is due at.
	s.nextSample = now.Add(max(s.interval, time.Duration(len(flows))*timePerSample) - MinInterval/2)
	s.view.Sample(now, s.tracker.sample(now, flows), s.watcher.Lost())
	return err
}
