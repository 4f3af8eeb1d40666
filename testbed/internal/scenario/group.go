package scenario

// Kind is a type of traffic.
type Kind string

// The kinds of traffic.
const (
	Bulk      Kind = "bulk"      // TCP flows that always have data
	Web       Kind = "web"       // TCP transfers of heavy-tailed size that start at random
	Transfers Kind = "transfers" // TCP transfers of one size, one after another
	VoIP      Kind = "voip"      // small UDP packets at a steady pace
	UDP       Kind = "udp"       // full UDP packets at a set rate, on and off
)

// TCP reports whether the traffic has a congestion control.
func (k Kind) TCP() bool { return k != VoIP && k != UDP }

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
}

// UnderTest reports whether the group uses the algorithm that is being compared.
func (g *Group) UnderTest() bool { return g.Kind.TCP() && g.Algorithm.Name == "" }
