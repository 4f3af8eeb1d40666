// Package event holds the simulator's virtual time, and the queue that it is built on.
package event

import "time"

// A Clock runs timers in the order of their times. The zero Clock reads zero.
type Clock struct {
	Now  time.Duration
	heap []entry
	// vacant is set while the root's timer runs. Most timers then set one, and
	// putting that in the root's place saves half of the heap's work.
	vacant bool
}

type entry struct {
	at    time.Duration
	timer *Timer
}

// A Timer calls a function at a set time. Stopping it or setting it later costs
// next to nothing: its entry stays in the heap, and is looked at when it is due.
type Timer struct {
	clock   *Clock
	fire    func()
	at      time.Duration
	running bool
	// queuedFor is the time of the timer's earliest entry, if queued. Others are stale.
	queued    bool
	queuedFor time.Duration
}

// Init binds a timer to a clock and a function.
func (t *Timer) Init(c *Clock, fire func()) { *t = Timer{clock: c, fire: fire} }

// Set starts the timer or moves it. A time in the past means now.
func (t *Timer) Set(at time.Duration) {
	t.at, t.running = max(at, t.clock.Now), true
	if !t.queued || t.at < t.queuedFor {
		t.queued, t.queuedFor = true, t.at
		t.clock.push(entry{t.at, t})
	}
}

// Stop keeps the timer from firing.
func (t *Timer) Stop() { t.running = false }

// Running reports whether the timer is yet to fire.
func (t *Timer) Running() bool { return t.running }

// Due returns the time that was last set.
func (t *Timer) Due() time.Duration { return t.at }

// At calls a function once, at the given time.
func (c *Clock) At(at time.Duration, fire func()) {
	(&Timer{clock: c, fire: fire}).Set(at)
}

// Run fires the timers that are due before the given time, and then reads that time.
func (c *Clock) Run(until time.Duration) {
	for len(c.heap) > 0 && c.heap[0].at < until {
		e := c.heap[0]
		c.Now, c.vacant = e.at, true
		if t := e.timer; t.queued && t.queuedFor == e.at {
			t.queued = false
			if t.running && t.at > e.at {
				t.Set(t.at)
			} else if t.running {
				t.running = false
				t.fire()
			}
		}
		if c.vacant {
			last := c.heap[len(c.heap)-1]
			c.heap, c.vacant = c.heap[:len(c.heap)-1], false
			if len(c.heap) > 0 {
				c.replaceRoot(last)
			}
		}
	}
	c.Now = until
}

func (c *Clock) push(e entry) {
	if c.vacant {
		c.vacant = false
		c.replaceRoot(e)
		return
	}
	i := len(c.heap)
	c.heap = append(c.heap, e)
	for ; i > 0 && c.heap[(i-1)/2].at > e.at; i = (i - 1) / 2 {
		c.heap[i] = c.heap[(i-1)/2]
	}
	c.heap[i] = e
}

func (c *Clock) replaceRoot(e entry) {
	heap, i := c.heap, 0
	for child := 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) {
			child += int(uint64(heap[child+1].at-heap[child].at) >> 63) // a branch here is mispredicted half the time
		}
		if heap[child].at > e.at {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = e
}
