package scenario

import (
	"cmp"
	"time"
)

// A Link is a bottleneck. Its own keys describe the direction from sender to receiver.
type Link struct {
	Channel
	// Like names a preset, which supplies what the link leaves open.
	Like string `toml:"like" json:"like,omitzero"`
	// Seed is added to the run's, for all that the link draws at random.
	Seed    uint64  `toml:"seed" json:"seed,omitzero"`
	Reverse Channel `toml:"reverse" json:"reverse,omitzero"`
}

// A Channel is one direction of a link. A packet meets the policer, the random
// loss, the queue and the delays in that order. The zero Channel is a perfect wire.
type Channel struct {
	Policer      Rate  `toml:"policer" json:"policer,omitzero"`
	PolicerBurst Size  `toml:"policer_burst" json:"policer_burst,omitzero"`
	Loss         Share `toml:"loss" json:"loss,omitzero"`
	// LossBurst, if set, gathers the loss into spells of this mean length.
	LossBurst Duration `toml:"loss_burst" json:"loss_burst,omitzero"`

	Rate      Rate   `toml:"rate" json:"rate,omitzero"`
	TraceFile string `toml:"trace" json:"trace_file,omitzero"`
	Trace     Trace  `toml:"-" json:"trace,omitzero"`
	Buffer    Buffer `toml:"buffer" json:"buffer,omitzero"`
	// Mark, if set, is the wait beyond which the queue marks a packet that is capable of ECN.
	Mark Duration `toml:"mark" json:"mark,omitzero"`
	// Qdisc names a queue of the kernel's to use in place of drop-tail.
	Qdisc string `toml:"qdisc" json:"qdisc,omitzero"`

	// RateLike names the preset whose changes in rate the channel has.
	RateLike   string `toml:"rate_like" json:"rate_like,omitzero"`
	Stall      Span   `toml:"stall" json:"stall,omitzero"`
	StallEvery Span   `toml:"stall_every" json:"stall_every,omitzero"`
	Cross      Rate   `toml:"cross" json:"cross,omitzero"`
	CrossBurst Size   `toml:"cross_burst" json:"cross_burst,omitzero"`

	Delay        Duration `toml:"delay" json:"delay,omitzero"`
	Jitter       Duration `toml:"jitter" json:"jitter,omitzero"`
	Swing        Duration `toml:"swing" json:"swing,omitzero"`
	SwingPeriod  Duration `toml:"swing_period" json:"swing_period,omitzero"`
	Bunch        Duration `toml:"bunch" json:"bunch,omitzero"`
	Reorder      Share    `toml:"reorder" json:"reorder,omitzero"`
	ReorderDelay Duration `toml:"reorder_delay" json:"reorder_delay,omitzero"`
	// Thin is like Bunch, but only the last of a connection's bare ACKs in a bunch lives.
	Thin Duration `toml:"thin" json:"thin,omitzero"`

	DelayTraceFile string     `toml:"delay_trace" json:"delay_trace_file,omitzero"`
	DelayTrace     DelayTrace `toml:"-" json:"delay_trace,omitzero"`
	DelayLike      string     `toml:"delay_like" json:"delay_like,omitzero"`
	Wander         Duration   `toml:"wander" json:"wander,omitzero"`
	Spikes         Duration   `toml:"spikes" json:"spikes,omitzero"`
	SpikesFor      Span       `toml:"spikes_for" json:"spikes_for,omitzero"`
	SpikesEvery    Span       `toml:"spikes_every" json:"spikes_every,omitzero"`

	Stamps Stamps `toml:"stamps" json:"stamps,omitzero"`

	Changes []Change `toml:"change" json:"changes,omitzero"`
}

// A Change gives a channel a new rate or delay from a set time on.
type Change struct {
	At    Duration  `toml:"at" json:"at"`
	Rate  Rate      `toml:"rate" json:"rate,omitzero"`
	Delay *Duration `toml:"delay" json:"delay,omitzero"`
}

// Settings returns the rate and the delay in force at time t. The rate of a
// trace is its mean.
func (c *Channel) Settings(t time.Duration) (Rate, time.Duration) {
	rate, delay := c.Rate, c.Delay
	if len(c.Trace) > 0 {
		rate = c.Trace.MeanRate()
	}
	for _, change := range c.Changes {
		if change.At.Std() > t {
			break
		}
		rate = cmp.Or(change.Rate, rate)
		if change.Delay != nil {
			delay = *change.Delay
		}
	}
	return rate, delay.Std()
}

// PeakRate returns the most that the channel carries for long, or 0 if it has no limit.
func (c *Channel) PeakRate() Rate {
	peak, _ := c.Settings(0)
	for _, change := range c.Changes {
		peak = max(peak, change.Rate)
	}
	return c.Policed(peak)
}

// Policed returns what the policer leaves of a rate.
func (c *Channel) Policed(rate Rate) Rate {
	if c.Policer > 0 && (rate == 0 || c.Policer < rate) {
		return c.Policer
	}
	return rate
}
