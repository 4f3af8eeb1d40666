package link

import (
	"math"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A setting is what a channel is like from a given time on.
type setting struct {
	from, delay          time.Duration
	rate                 scenario.Rate
	maxPackets, maxBytes int
}

// settings lists those that are in force or still to come, in order.
type settings []setting

func newSettings(spec *scenario.Channel, rtt time.Duration) settings {
	from := func(t time.Duration) setting {
		s := setting{from: t, maxPackets: math.MaxInt, maxBytes: math.MaxInt}
		if s.rate, s.delay = spec.Settings(t); spec.Buffer.Packets > 0 {
			s.maxPackets = spec.Buffer.Packets
		} else {
			s.maxBytes = spec.Buffer.Limit(s.rate, rtt)
		}
		return s
	}
	all := settings{from(0)}
	for _, change := range spec.Changes {
		all = append(all, from(change.At.Std()))
	}
	return all
}

// at returns the setting in force at t, and forgets the earlier ones.
func (s *settings) at(t time.Duration) *setting {
	for len(*s) > 1 && (*s)[1].from <= t {
		*s = (*s)[1:]
	}
	return &(*s)[0]
}

// until returns when the setting that was last asked for ends.
func (s *settings) until() time.Duration {
	if len(*s) > 1 {
		return (*s)[1].from
	}
	return forever
}
