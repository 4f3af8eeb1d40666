// Package scenario describes experiments: their links, their traffic and the
// figures to take from them. It reads and checks scenario files, and holds the
// built-in ones.
package scenario

import "slices"

// Version is the version of the scenario file format.
const Version = 1

// A Scenario is one experiment. A file with variables yields one for each case.
type Scenario struct {
	Name string `toml:"-" json:"name"`
	Case string `toml:"-" json:"case,omitzero"`
	// Order sorts scenarios and their cases in reports.
	Order string `toml:"-" json:"order,omitzero"`
	// Sampled is set if the case is one of many drawn at random.
	Sampled bool  `toml:"-" json:"sampled,omitzero"`
	Drawn   Drawn `toml:"-" json:"corpus,omitzero"`

	Description string   `toml:"description" json:"description,omitzero"`
	Duration    Duration `toml:"duration" json:"duration"`
	Warmup      Duration `toml:"warmup" json:"warmup"`
	RTT         Duration `toml:"rtt" json:"rtt"`
	ECN         bool     `toml:"ecn" json:"ecn,omitzero"`
	// SACK and Timestamps are nil unless the file sets them: see HasSACK and HasTimestamps.
	SACK       *bool `toml:"sack" json:"sack,omitzero"`
	Timestamps *bool `toml:"timestamps" json:"timestamps,omitzero"`
	// PathMTU, if set, is the MTU of each host's first hop, which answers a larger packet with ICMP.
	PathMTU Count `toml:"mtu" json:"mtu,omitzero"`
	// Veth joins the hosts directly, in place of emulated links.
	Veth bool `toml:"veth" json:"veth,omitzero"`
	// VM marks a scenario that runs in a guest whether or not that was asked for.
	VM bool `toml:"vm" json:"vm,omitzero"`
	// Sim marks a scenario that is simulated, which allows faster links.
	Sim bool `toml:"sim" json:"sim,omitzero"`

	// Compare lists the algorithms that take turns in the groups that name none.
	Compare []Algorithm `toml:"compare" json:"compare"`
	// Tune holds settings for any compared algorithm of the same name.
	Tune    []Algorithm `toml:"tune" json:"tune,omitzero"`
	Figures []Figure    `toml:"figures" json:"figures"`

	Links []Link  `toml:"link" json:"links"`
	Flows []Group `toml:"flow" json:"flows"`
}

// Drawn places a case in the corpus. It is zero for any other scenario.
type Drawn struct {
	Seed   uint64 `json:"seed"`
	Number int    `json:"number"`
	// Path and Load are the kinds of its path and of its traffic.
	Path string `json:"path"`
	Load string `json:"load"`
}

// InCorpus reports whether the scenario is a case of the corpus.
func (s *Scenario) InCorpus() bool { return s.Drawn.Number > 0 }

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

// HasSACK reports whether the hosts negotiate selective acknowledgments.
func (s *Scenario) HasSACK() bool { return s.SACK == nil || *s.SACK }

// HasTimestamps reports whether the hosts negotiate TCP timestamps.
func (s *Scenario) HasTimestamps() bool { return s.Timestamps == nil || *s.Timestamps }

// Finite reports whether all traffic ends by itself. A run then ends with the
// step in which the last flow does, and Duration is only its limit.
func (s *Scenario) Finite() bool {
	return !slices.ContainsFunc(s.Flows, func(g Group) bool { return !g.Kind.Finite() })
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
