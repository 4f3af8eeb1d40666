package emu

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A channel models one direction of a link. Its queue is first in, first out, so
// a packet's fate is known on arrival and the model needs no clock of its own.
// Packets must arrive in the order of their times.
type channel struct {
	scenario.Channel
	rtt  time.Duration // of the scenario, for a buffer given in BDP
	rand *rand.Rand
	// kernel, if set, is a device whose qdisc replaces the drop-tail queue.
	kernel *kernelQueue
	meter  meter

	tokens   float64 // bytes that the policer would pass
	tokensAt time.Duration

	waiting      []waiter // packets whose transmission has not begun
	waitingBytes int
	busyUntil    time.Duration
	traceBytes   int // the trace's capacity that is used or gone

	lastIn, lastOut time.Duration
}

type waiter struct {
	until time.Duration
	size  int
}

// admit applies the policer and the random loss to an arriving packet.
func (c *channel) admit(now time.Duration, size int) bool {
	load := c.meter.arrive(now)
	if c.Policer > 0 {
		c.tokens = min(c.tokens+c.Policer.Bytes(now-c.tokensAt), float64(c.PolicerBurst))
		c.tokensAt = now
		if c.tokens < float64(size) {
			return false
		}
		c.tokens -= float64(size)
	}
	if c.Loss > 0 && c.rand.Float64() < float64(c.Loss) {
		load.RandomlyLost++
		return false
	}
	return true
}

// serve passes a packet through the drop-tail queue and returns when its last bit leaves.
func (c *channel) serve(now time.Duration, size int) (done time.Duration, ok bool) {
	rate, _ := c.Settings(now)
	if rate == 0 {
		c.meter.pass(now, 0, now, size)
		return now, true
	}
	if !c.hasRoom(now, size, rate) {
		return 0, false
	}
	start := max(now, c.busyUntil)
	if len(c.Trace) > 0 {
		c.traceBytes = max(c.traceBytes, c.Trace.Before(now)*scenario.MTU) + size
		start = c.Trace.Time((c.traceBytes - 1) / scenario.MTU)
		c.busyUntil = start
	} else {
		rate, _ = c.Settings(start)
		c.busyUntil = start + rate.Time(size)
	}
	c.waiting = append(c.waiting, waiter{start, size})
	c.waitingBytes += size
	c.meter.pass(now, start-now, c.busyUntil, size)
	return c.busyUntil, true
}

func (c *channel) hasRoom(now time.Duration, size int, rate scenario.Rate) bool {
	for len(c.waiting) > 0 && c.waiting[0].until <= now {
		c.waitingBytes -= c.waiting[0].size
		c.waiting = c.waiting[1:]
	}
	if c.Buffer.Packets > 0 {
		return len(c.waiting) < c.Buffer.Packets
	}
	return c.waitingBytes+size <= c.Buffer.Limit(rate, c.rtt)
}

// propagate returns when a packet that left the queue at t reaches the far end.
// Only a packet chosen for reordering is ever overtaken.
func (c *channel) propagate(t time.Duration) time.Duration {
	_, delay := c.Settings(t)
	out := t + delay
	if c.Jitter > 0 {
		out += time.Duration(c.rand.Int64N(int64(c.Jitter)))
	}
	if c.Swing > 0 {
		phase := 2 * math.Pi * float64(t) / float64(c.SwingPeriod)
		out += time.Duration(float64(c.Swing) * (1 - math.Cos(phase)) / 2)
	}
	if bunch := c.Bunch.Std(); bunch > 0 {
		out = out.Truncate(bunch) + bunch
	}
	c.lastOut = max(c.lastOut, out)
	if c.Reorder > 0 && c.rand.Float64() < float64(c.Reorder) {
		return c.lastOut + c.ReorderDelay.Std()
	}
	return c.lastOut
}

// capacity returns the bytes that the channel could carry in the step that starts at t.
func (c *channel) capacity(t time.Duration) int64 {
	if len(c.Trace) > 0 {
		return int64(c.Trace.Before(t+measure.Step)-c.Trace.Before(t)) * scenario.MTU
	}
	var bytes float64
	for end := t + measure.Step; t < end; t += time.Millisecond {
		rate, _ := c.Settings(t)
		bytes += c.Policed(rate).Bytes(time.Millisecond)
	}
	return int64(math.Round(bytes))
}

// measurements returns a copy of what the channel has recorded up to the given time.
func (c *channel) measurements(until time.Duration) measure.Channel {
	series := make([]measure.Load, until/measure.Step)
	copy(series, c.meter.series)
	for i := range series {
		series[i].CapacityBytes = c.capacity(time.Duration(i) * measure.Step)
	}
	return measure.Channel{QueueDelayMS: c.meter.waits.Distribution(), Series: series}
}
