package link

import (
	"math"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A supply is what a channel can send at each moment. It must be read in the order of time.
type supply struct {
	settings        settings
	stalled, factor signal
}

func newSupply(spec *scenario.Channel, rtt time.Duration, d dice) supply {
	return supply{newSettings(spec, rtt), stalls(spec, d), rateFactor(spec, d)}
}

// resume returns the first moment from t on at which the channel does not stall.
func (s *supply) resume(t time.Duration) time.Duration {
	for s.stalled.at(t) != 0 {
		t = s.stalled.until
	}
	return t
}

func (s *supply) rate(t time.Duration) scenario.Rate {
	return s.settings.at(t).rate * scenario.Rate(s.factor.at(t))
}

// bytes returns what can be sent from one time to the other.
func (s *supply) bytes(trace scenario.Trace, from, to time.Duration) (bytes float64) {
	for from < to {
		rate, stalled := s.rate(from), s.stalled.at(from) != 0
		end := min(to, s.settings.until(), s.stalled.until, s.factor.until)
		switch {
		case stalled:
		case len(trace) > 0:
			bytes += float64((trace.Before(end) - trace.Before(from)) * scenario.MTU)
		default:
			bytes += rate.Bytes(end - from)
		}
		from = end
	}
	return bytes
}

// fillCapacity sets what the channel could carry for the scenario's flows in each
// step: nothing during a stall, and only what the cross traffic leaves. It replays
// the channel's signals, and so does not depend on what was sent.
func (c *Channel) fillCapacity(series []measure.Load) {
	supply, cross := newSupply(&c.spec, 0, c.dice), crossTraffic(&c.spec, c.dice)
	var owed float64 // to cross traffic that has arrived
	for i := range series {
		from, to := time.Duration(i)*measure.Step, time.Duration(i+1)*measure.Step
		for ; cross.until < to; cross.advance(cross.until) {
			owed += scenario.MTU
		}
		rate, bytes := supply.rate(from), supply.bytes(c.spec.Trace, from, to)
		// What the buffer cannot hold of it is dropped, and owed no more.
		bytes, owed = max(bytes-owed, 0), min(max(owed-bytes, 0), float64(c.spec.Buffer.Limit(rate, c.rtt)))
		if policed := c.spec.Policer.Bytes(measure.Step); policed > 0 && (rate == 0 || policed < bytes) {
			bytes = policed
		}
		series[i].CapacityBytes = int64(math.Round(bytes))
	}
}
