package link

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Channel models one direction of a link. Its queue is first in, first out, so
// a packet's fate is known on arrival and the model needs no clock of its own.
// Packets must arrive in the order of their times.
type Channel struct {
	spec  scenario.Channel
	rtt   time.Duration
	dice  dice
	rand  *rand.Rand // for what is drawn for each packet
	meter meter

	// Each stage follows the channel through times of its own.
	arriving, leaving settings
	sending           supply
	faded, cross      signal
	delays            []signal

	tokens   float64 // bytes that the policer would pass
	tokensAt time.Duration

	queue      queue
	busyUntil  time.Duration
	marked     bool
	traceBytes int // the trace's capacity that is used or gone

	lastOut time.Duration
}

// newChannel takes the channel's place among all: twice its link's, plus one for the way back.
func newChannel(spec *scenario.Channel, place uint64, run Run) *Channel {
	d, all := dice{run.Seed, place / 2}, newSettings(spec, run.RTT)
	return &Channel{
		spec: *spec, rtt: run.RTT, dice: d, tokens: float64(spec.PolicerBurst),
		rand:     rand.New(rand.NewPCG(run.Seed, place)),
		meter:    meter{from: run.From, to: run.To},
		arriving: all, leaving: all, sending: newSupply(spec, run.RTT, d),
		faded: fades(spec, d), cross: crossTraffic(spec, d), delays: delays(spec, d),
	}
}

// Thins reports whether the channel thins ACKs. The engine, which knows what a
// packet is, must then deliver only the last of one connection's bare ACKs that
// leave the channel at the same instant.
func (c *Channel) Thins() bool { return c.spec.Thin > 0 }

// Carry takes a packet through Admit, Serve and Propagate. It returns when the
// packet reaches the far end, unless it is lost.
func (c *Channel) Carry(now time.Duration, size int) (out time.Duration, ok bool) {
	if !c.Admit(now, size) {
		return 0, false
	}
	done, ok := c.Serve(now, size)
	if !ok {
		return 0, false
	}
	return c.Propagate(done), true
}

// Admit applies the policer and the random loss to an arriving packet.
func (c *Channel) Admit(now time.Duration, size int) bool {
	load := c.meter.arrive(now)
	if c.spec.Policer > 0 {
		c.tokens = min(c.tokens+c.spec.Policer.Bytes(now-c.tokensAt), float64(c.spec.PolicerBurst))
		c.tokensAt = now
		if c.tokens < float64(size) {
			return false
		}
		c.tokens -= float64(size)
	}
	if c.faded.at(now) != 0 || c.spec.Loss > 0 && c.spec.LossBurst == 0 && c.rand.Float64() < float64(c.spec.Loss) {
		load.RandomlyLost++
		return false
	}
	return true
}

// Serve passes a packet through the drop-tail queue and returns when its last bit leaves.
func (c *Channel) Serve(now time.Duration, size int) (done time.Duration, ok bool) {
	for ; c.cross.until <= now; c.cross.advance(c.cross.until) {
		c.enqueue(c.cross.until, scenario.MTU)
	}
	start, ok := c.enqueue(now, size)
	if ok {
		c.meter.pass(now, start-now, c.busyUntil, size)
		c.marked = c.spec.Mark > 0 && start-now > c.spec.Mark.Std()
	}
	return c.busyUntil, ok
}

// Marked reports whether the packet that Serve last passed is to have an ECN
// mark, if it is capable of one.
func (c *Channel) Marked() bool { return c.marked }

// enqueue returns when a packet's transmission begins, and leaves its end in busyUntil.
func (c *Channel) enqueue(now time.Duration, size int) (start time.Duration, ok bool) {
	set := c.arriving.at(now)
	if set.rate == 0 {
		c.busyUntil = c.sending.resume(max(now, c.busyUntil))
		return c.busyUntil, true
	}
	c.queue.release(now)
	if c.queue.packets >= set.maxPackets || c.queue.bytes+size > set.maxBytes {
		return 0, false
	}
	start = c.sending.resume(max(now, c.busyUntil))
	if trace := c.spec.Trace; len(trace) > 0 {
		if start > c.busyUntil {
			c.traceBytes = max(c.traceBytes, trace.Before(start)*scenario.MTU)
		}
		c.traceBytes += size
		start = trace.Time((c.traceBytes - 1) / scenario.MTU)
		c.busyUntil = start
	} else {
		c.busyUntil = start + c.sending.rate(start).Time(size)
	}
	c.queue.add(start, size)
	return start, true
}

// ServedElsewhere records a packet that another queue than Serve's has passed.
func (c *Channel) ServedElsewhere(arrived, left time.Duration, size int) {
	c.meter.pass(arrived, left-arrived, left, size)
}

// Propagate returns when a packet that left the queue at t reaches the far end.
// Only a packet chosen for reordering is ever overtaken.
func (c *Channel) Propagate(t time.Duration) time.Duration {
	out := t + c.leaving.at(t).delay
	for i := range c.delays {
		out += time.Duration(c.delays[i].at(t))
	}
	if c.spec.Jitter > 0 {
		out += time.Duration(c.rand.Int64N(int64(c.spec.Jitter)))
	}
	if c.spec.Swing > 0 {
		phase := 2 * math.Pi * float64(t) / float64(c.spec.SwingPeriod)
		out += time.Duration(float64(c.spec.Swing) * (1 - math.Cos(phase)) / 2)
	}
	if bunch := max(c.spec.Bunch, c.spec.Thin).Std(); bunch > 0 {
		out = out.Truncate(bunch) + bunch
	}
	c.lastOut = max(c.lastOut, out)
	if c.spec.Reorder > 0 && c.rand.Float64() < float64(c.spec.Reorder) {
		return c.lastOut + c.spec.ReorderDelay.Std()
	}
	return c.lastOut
}

// Measurements returns a copy of what the channel has recorded up to the given time.
func (c *Channel) Measurements(until time.Duration) measure.Channel {
	series := make([]measure.Load, until/measure.Step)
	copy(series, c.meter.series)
	c.fillCapacity(series)
	return measure.Channel{QueueDelayMS: c.meter.waits.Distribution(), Series: series}
}
