// Package scenario describes experiments: their links, their traffic and the
// figures to take from them. It reads and checks scenario files, and holds the
// built-in ones.
package scenario

import (
	"cmp"
	"slices"
	"time"
)

// Version is the version of the scenario file format.
const Version = 1

// A Scenario is one experiment. A file with variables yields one for each case.
type Scenario struct {
	Name string `toml:"-" json:"name"`
	Case string `toml:"-" json:"case,omitzero"`
	// Order sorts scenarios and their cases in reports.
	Order string `toml:"-" json:"order,omitzero"`
	// Sampled is set if the case is one of many drawn at random.
	Sampled bool `toml:"-" json:"sampled,omitzero"`

	Description string   `toml:"description" json:"description,omitzero"`
	Duration    Duration `toml:"duration" json:"duration"`
	Warmup      Duration `toml:"warmup" json:"warmup"`
	RTT         Duration `toml:"rtt" json:"rtt"`
	ECN         bool     `toml:"ecn" json:"ecn,omitzero"`
	// Veth joins the hosts directly, in place of emulated links.
	Veth bool `toml:"veth" json:"veth,omitzero"`
	// VM marks a scenario that runs in a guest whether or not that was asked for.
	VM bool `toml:"vm" json:"vm,omitzero"`

	// Compare lists the algorithms that take turns in the groups that name none.
	Compare []Algorithm `toml:"compare" json:"compare"`
	// Tune holds settings for any compared algorithm of the same name.
	Tune    []Algorithm `toml:"tune" json:"tune,omitzero"`
	Figures []Figure    `toml:"figures" json:"figures"`

	Links []Link  `toml:"link" json:"links"`
	Flows []Group `toml:"flow" json:"flows"`
}

// A Link is a bottleneck. Its own keys describe the direction from sender to receiver.
type Link struct {
	Channel
	Reverse Channel `toml:"reverse" json:"reverse,omitzero"`
}

// A Channel is one direction of a link. A packet meets the policer, the random
// loss, the queue and the delays in that order. The zero Channel is a perfect wire.
type Channel struct {
	Policer      Rate  `toml:"policer" json:"policer,omitzero"`
	PolicerBurst Size  `toml:"policer_burst" json:"policer_burst,omitzero"`
	Loss         Share `toml:"loss" json:"loss,omitzero"`

	Rate      Rate   `toml:"rate" json:"rate,omitzero"`
	TraceFile string `toml:"trace" json:"trace_file,omitzero"`
	Trace     Trace  `toml:"-" json:"trace,omitzero"`
	Buffer    Buffer `toml:"buffer" json:"buffer,omitzero"`
	// Qdisc names a queue of the kernel's to use in place of drop-tail.
	Qdisc string `toml:"qdisc" json:"qdisc,omitzero"`

	Delay        Duration `toml:"delay" json:"delay,omitzero"`
	Jitter       Duration `toml:"jitter" json:"jitter,omitzero"`
	Swing        Duration `toml:"swing" json:"swing,omitzero"`
	SwingPeriod  Duration `toml:"swing_period" json:"swing_period,omitzero"`
	Bunch        Duration `toml:"bunch" json:"bunch,omitzero"`
	Reorder      Share    `toml:"reorder" json:"reorder,omitzero"`
	ReorderDelay Duration `toml:"reorder_delay" json:"reorder_delay,omitzero"`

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

// Title names the scenario and its case.
func (s *Scenario) Title() string {
	if s.Case == "" {
		return s.Name
	}
	return s.Name + " " + s.Case
}

// FlowCount returns the number of flows in all groups.
func (s *Scenario) FlowCount() (n int) {
	for _, g := range s.Flows {
		n += int(g.Count)
	}
	return n
}

// HasSubject reports whether any group uses the algorithm under test.
func (s *Scenario) HasSubject() bool {
	return slices.ContainsFunc(s.Flows, func(g Group) bool { return g.UnderTest() })
}

// AlgorithmOf returns what a group runs when subject is under test.
func (s *Scenario) AlgorithmOf(g *Group, subject Algorithm) Algorithm {
	if !g.UnderTest() {
		return g.Algorithm
	}
	for _, tuned := range s.Tune {
		if tuned.Name == subject.Name && subject.Bundled() {
			return tuned.With(subject)
		}
	}
	return subject
}

// Experiment returns the scenario without the parts that have no bearing on a run.
func (s *Scenario) Experiment() Scenario {
	e := *s
	e.Order, e.Description, e.Compare, e.Figures = "", "", nil, nil
	return e
}

// NeedsGuest reports whether the scenario always runs in a virtual machine.
func (s *Scenario) NeedsGuest() bool {
	return s.VM || slices.ContainsFunc(s.Links, func(l Link) bool { return l.Qdisc != "" })
}
