package run

import (
	"errors"
	"fmt"
	"time"

	"github.com/synctcp/synctcp/pkg/stats"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// A stateLog collects the changes of state of the flows of private instances.
type stateLog struct {
	stop chan struct{}
	done chan error
	// entries is keyed by the receiver's port, which for a bulk flow is its own.
	entries map[uint16][]stateEntry
}

type stateEntry struct {
	at    time.Time
	state string
}

// watchStates starts to collect from the algorithms with the given kernel names.
func watchStates(names []string) (*stateLog, error) {
	log := &stateLog{stop: make(chan struct{}), done: make(chan error, 1), entries: map[uint16][]stateEntry{}}
	if len(names) == 0 {
		log.done <- nil
		return log, nil
	}
	monitor, err := stats.Open(names...)
	if err != nil {
		return nil, err
	}
	watcher, err := monitor.Watch()
	if err != nil {
		return nil, errors.Join(err, monitor.Close())
	}
	go func() { log.done <- errors.Join(log.collect(watcher), watcher.Close(), monitor.Close()) }()
	return log, nil
}

func (l *stateLog) collect(watcher *stats.Watcher) error {
	for last := false; !last; {
		select {
		case <-l.stop:
			last = true
		case <-time.After(2 * measure.Step):
		}
		events, err := watcher.Read()
		if err != nil {
			return err
		}
		for _, event := range events {
			port := event.Dst.Port()
			if known := l.entries[port]; len(known) == 0 || known[len(known)-1].state != event.State {
				l.entries[port] = append(known, stateEntry{event.Time, event.State})
			}
		}
	}
	if lost := watcher.Lost(); lost > 0 {
		return fmt.Errorf("%d events of the flows were lost", lost)
	}
	return nil
}

// finish returns the changes by port, with their times counted from epoch.
func (l *stateLog) finish(epoch time.Time) (map[uint16][]measure.StateChange, error) {
	close(l.stop)
	err := <-l.done
	changes := map[uint16][]measure.StateChange{}
	for port, entries := range l.entries {
		for _, e := range entries {
			changes[port] = append(changes[port], measure.StateChange{At: e.at.Sub(epoch), State: e.state})
		}
	}
	return changes, err
}
