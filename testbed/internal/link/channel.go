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
	rand  *rand.Rand
	meter meter

	// Each follows the channel's settings through the times of one stage.
	arriving, sending, leaving settings

	tokens   float64 // bytes that the policer would pass
	tokensAt time.Duration

	queue      queue
	busyUntil  time.Duration
	traceBytes int // the trace's capacity that is used or gone

	lastOut time.Duration
}

func newChannel(spec *scenario.Channel, stream uint64, run Run) *Channel {
	all := newSettings(spec, run.RTT)
	return &Channel{
		spec: *spec, tokens: float64(spec.PolicerBurst),
		rand:     rand.New(rand.NewPCG(run.Seed, stream)),
		meter:    meter{from: run.From, to: run.To},
		arriving: all, sending: all, leaving: all,
	}
}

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
	if c.spec.Loss > 0 && c.rand.Float64() < float64(c.spec.Loss) {
		load.RandomlyLost++
		return false
	}
	return true
}

// Serve passes a packet through the drop-tail queue and returns when its last bit leaves.
func (c *Channel) Serve(now time.Duration, size int) (done time.Duration, ok bool) {
	set := c.arriving.at(now)
	if set.rate == 0 {
		c.meter.pass(now, 0, now, size)
		return now, true
	}
	c.queue.release(now)
	if c.queue.packets >= set.maxPackets || c.queue.bytes+size > set.maxBytes {
		return 0, false
	}
	start := max(now, c.busyUntil)
	if trace := c.spec.Trace; len(trace) > 0 {
		if now > c.busyUntil {
			c.traceBytes = max(c.traceBytes, trace.Before(now)*scenario.MTU)
		}
		c.traceBytes += size
		start = trace.Time((c.traceBytes - 1) / scenario.MTU)
		c.busyUntil = start
	} else {
		c.busyUntil = start + c.sending.at(start).rate.Time(size)
	}
	c.queue.add(start, size)
	c.meter.pass(now, start-now, c.busyUntil, size)
	return c.busyUntil, true
}

// ServedElsewhere records a packet that another queue than Serve's has passed.
func (c *Channel) ServedElsewhere(arrived, left time.Duration, size int) {
	c.meter.pass(arrived, left-arrived, left, size)
}

// Propagate returns when a packet that left the queue at t reaches the far end.
// Only a packet chosen for reordering is ever overtaken.
func (c *Channel) Propagate(t time.Duration) time.Duration {
	out := t + c.leaving.at(t).delay
	if c.spec.Jitter > 0 {
		out += time.Duration(c.rand.Int64N(int64(c.spec.Jitter)))
	}
	if c.spec.Swing > 0 {
		phase := 2 * math.Pi * float64(t) / float64(c.spec.SwingPeriod)
		out += time.Duration(float64(c.spec.Swing) * (1 - math.Cos(phase)) / 2)
	}
	if bunch := c.spec.Bunch.Std(); bunch > 0 {
		out = out.Truncate(bunch) + bunch
	}
	c.lastOut = max(c.lastOut, out)
	if c.spec.Reorder > 0 && c.rand.Float64() < float64(c.spec.Reorder) {
		return c.lastOut + c.spec.ReorderDelay.Std()
	}
	return c.lastOut
}

// capacity returns the bytes that the channel could carry in the step that starts at t.
func (c *Channel) capacity(t time.Duration) int64 {
	if len(c.spec.Trace) > 0 {
		return int64(c.spec.Trace.Before(t+measure.Step)-c.spec.Trace.Before(t)) * scenario.MTU
	}
	var bytes float64
	for end := t + measure.Step; t < end; t += time.Millisecond {
		rate, _ := c.spec.Settings(t)
		bytes += c.spec.Policed(rate).Bytes(time.Millisecond)
	}
	return int64(math.Round(bytes))
}

// Measurements returns a copy of what the channel has recorded up to the given time.
func (c *Channel) Measurements(until time.Duration) measure.Channel {
	series := make([]measure.Load, until/measure.Step)
	copy(series, c.meter.series)
	for i := range series {
		series[i].CapacityBytes = c.capacity(time.Duration(i) * measure.Step)
	}
	return measure.Channel{QueueDelayMS: c.meter.waits.Distribution(), Series: series}
}
