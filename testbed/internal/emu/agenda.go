package emu

import "time"

// An event is a segment's arrival at the next hop of its path, or at its end.
type event struct {
	at      time.Duration
	order   uint64 // keeps events of the same time in the order they were added
	packet  *packet
	path    *path
	segment int32
	hop     int32
	marked  bool // for ECN
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// An agenda is a binary heap of events, the earliest first. container/heap would
// allocate for each of them.
type agenda struct {
	events []event
	added  uint64
}

// due returns the earliest event if its time is at most t.
func (a *agenda) due(t time.Duration) *event {
	if len(a.events) == 0 || a.events[0].at > t {
		return nil
	}
	return &a.events[0]
}

func (a *agenda) push(e event) {
	a.added++
	e.order = a.added
	a.events = append(a.events, e)
	i := len(a.events) - 1
	for ; i > 0 && e.before(&a.events[(i-1)/2]); i = (i - 1) / 2 {
		a.events[i] = a.events[(i-1)/2]
	}
	a.events[i] = e
}

func (a *agenda) pop() event {
	n := len(a.events) - 1
	first, last := a.events[0], a.events[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && a.events[child+1].before(&a.events[child]) {
			child++
		}
		if !a.events[child].before(&last) {
			break
		}
		a.events[i], i = a.events[child], child
	}
	a.events[i] = last
	a.events = a.events[:n]
	return first
}
