// Package link models the links of a scenario: their losses, queues and delays.
// The emulator and the simulator both move their packets through it. It has no
// clock, and in the steady state it does not allocate.
package link

import (
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Run is what links need to know of the run that they serve.
type Run struct {
	// RTT is the scenario's, for a buffer given in BDP.
	RTT  time.Duration
	Seed uint64
	// From and To bound the time that distributions cover.
	From, To time.Duration
}

// A Link is a channel in each direction. The two share nothing.
type Link struct{ Forward, Reverse *Channel }

// New returns the model of each link.
func New(specs []scenario.Link, run Run) []Link {
	links := make([]Link, len(specs))
	for i := range specs {
		run := run
		run.Seed += specs[i].Seed
		links[i].Forward = newChannel(&specs[i].Channel, uint64(2*i), run)
		links[i].Reverse = newChannel(&specs[i].Reverse, uint64(2*i+1), run)
	}
	return links
}

// Measurements returns a copy of what the link has recorded up to the given
// time. It leaves out a way back that has no limit.
func (l Link) Measurements(until time.Duration) measure.Link {
	m := measure.Link{Forward: l.Forward.Measurements(until)}
	if l.Reverse.spec.PeakRate() > 0 {
		m.Reverse = l.Reverse.Measurements(until)
	}
	return m
}
