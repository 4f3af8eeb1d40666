package scenario

import "iter"

// Kind is a type of traffic.
type Kind string

// The kinds of traffic.
const (
	Bulk      Kind = "bulk"      // TCP flows that always have data
	Web       Kind = "web"       // TCP transfers of heavy-tailed size that start at random
	Transfers Kind = "transfers" // TCP transfers of one size, one after another
	Script    Kind = "script"    // TCP connections that each follow a list of steps once
	Command   Kind = "command"   // real programs, one on each host
	VoIP      Kind = "voip"      // small UDP packets at a steady pace
	UDP       Kind = "udp"       // full UDP packets at a set rate, on and off
)

// TCP reports whether the traffic has a congestion control.
func (k Kind) TCP() bool { return k != VoIP && k != UDP }

// Finite reports whether the traffic ends by itself.
func (k Kind) Finite() bool { return k == Script || k == Command }

// A Group is a number of like flows.
type Group struct {
	Name      string    `toml:"name" json:"name"`
	Kind      Kind      `toml:"kind" json:"kind"`
	Algorithm Algorithm `toml:"algorithm" json:"algorithm,omitzero"`
	Count     Count     `toml:"count" json:"count"`
	// RTT is spread evenly over the flows of the group.
	RTT     Span  `toml:"rtt" json:"rtt"`
	Links   []int `toml:"links" json:"links"`
	Reverse bool  `toml:"reverse" json:"reverse,omitzero"`
	// Start and Stop are spread evenly over the flows too.
	Start Span `toml:"start" json:"start"`
	Stop  Span `toml:"stop" json:"stop"`

	Window Size     `toml:"window" json:"window,omitzero"`
	Rate   Rate     `toml:"rate" json:"rate,omitzero"`
	Size   Size     `toml:"size" json:"size,omitzero"`
	On     Duration `toml:"on" json:"on,omitzero"`
	Off    Duration `toml:"off" json:"off,omitzero"`
	Reuse  bool     `toml:"reuse" json:"reuse,omitzero"`
	Steps  []Step   `toml:"step" json:"steps,omitzero"`
	Commands
}

// A Step is one exchange of a script. The sender, which opened the connection,
// writes Size bytes. Think after the last of them has come, the receiver writes
// Reply bytes. Pause after the last of those has come, the next exchange begins.
// Both ends run the group's algorithm, with TCP_NODELAY.
type Step struct {
	Size  Size     `toml:"size" json:"size"`
	Think Duration `toml:"think" json:"think,omitzero"`
	Reply Size     `toml:"reply" json:"reply"`
	Pause Duration `toml:"pause" json:"pause,omitzero"`
	// Repeat is how often the exchange takes place.
	Repeat Count `toml:"repeat" json:"repeat"`
	// Timed makes each exchange a transfer of the group, whatever the warm-up: its
	// response time runs from the first byte written to the last of the reply. It
	// counts as unfinished from the flow's start until then.
	Timed bool `toml:"timed" json:"timed,omitzero"`
}

// Exchanges yields the steps of a script, each as often as it is repeated.
func (g *Group) Exchanges() iter.Seq[Step] {
	return func(yield func(Step) bool) {
		for _, step := range g.Steps {
			for range step.Repeat {
				if !yield(step) {
					return
				}
			}
		}
	}
}

// TimedExchanges returns how many exchanges of a script are timed.
func (g *Group) TimedExchanges() (n int64) {
	for _, step := range g.Steps {
		if step.Timed {
			n += int64(step.Repeat)
		}
	}
	return n
}

// UnderTest reports whether the group uses the algorithm that is being compared.
func (g *Group) UnderTest() bool { return g.Kind.TCP() && g.Algorithm.Name == "" }
