package link

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const forever = time.Duration(math.MaxInt64)

// A source yields a value, and how long it holds.
type source func() (value float64, holds time.Duration)

// A signal is a value that changes in steps, whatever the traffic does. It must
// be read in the order of time.
type signal struct {
	value float64
	until time.Duration
	next  source
}

func constant(value float64) signal { return signal{value: value, until: forever} }

func (s *signal) at(t time.Duration) float64 {
	if t >= s.until {
		s.advance(t)
	}
	return s.value
}

func (s *signal) advance(t time.Duration) {
	for t >= s.until {
		value, holds := s.next()
		s.value, s.until = value, s.until+holds
	}
}

// dice gives each signal random numbers of its own. They follow from the seed and
// the link's place alone, so that every algorithm meets the same path, and both
// directions of a link meet the same stalls and delays.
type dice struct{ seed, link uint64 }

// The signals that draw random numbers.
const (
	forStalls = iota + 1
	forFades
	forCross
	forWander
	forSpikes
	forDelay
	forRate
)

func (d dice) roll(purpose uint64) *rand.Rand {
	return rand.New(rand.NewPCG(d.seed, purpose<<32|d.link))
}

func within(span scenario.Span, random *rand.Rand) time.Duration {
	return span.From.Std() + time.Duration(random.Int64N(int64(span.To-span.From)+1))
}

func exponential(mean float64, random *rand.Rand) time.Duration {
	// The bound keeps sums of times far from overflow.
	return time.Duration(min(mean*random.ExpFloat64(), 1e17))
}

// spells is 0 for a gap, then 1 for a spell, and so on. draw gives their lengths.
func spells(draw func() (gap, spell time.Duration)) signal {
	var gap, spell time.Duration
	on := true
	return signal{next: func() (float64, time.Duration) {
		if on = !on; on {
			return 1, spell
		}
		gap, spell = draw()
		return 0, gap
	}}
}

// recurring is 1 for the given length at the end of each period.
func recurring(length, period scenario.Span, random *rand.Rand) signal {
	if length.To == 0 {
		return constant(0)
	}
	return spells(func() (gap, spell time.Duration) {
		spell = within(length, random)
		return within(period, random) - spell, spell
	})
}

// fades is 1 while a channel with bursts of loss loses everything.
func fades(spec *scenario.Channel, d dice) signal {
	if spec.LossBurst == 0 || spec.Loss == 0 {
		return constant(0)
	}
	random, mean := d.roll(forFades), float64(spec.LossBurst)
	return spells(func() (gap, spell time.Duration) {
		return exponential(mean*float64((1-spec.Loss)/spec.Loss), random), exponential(mean, random)
	})
}

func stalls(spec *scenario.Channel, d dice) signal {
	return recurring(spec.Stall, spec.StallEvery, d.roll(forStalls))
}

// crossTraffic steps at each arrival of a full packet of cross traffic, so its
// until is the time of the next. Bursts have a geometric number of packets, which
// come at twice the channel's rate, and the gaps between them are exponential.
func crossTraffic(spec *scenario.Channel, d dice) signal {
	if spec.Cross == 0 {
		return constant(0)
	}
	random := d.roll(forCross)
	rate, _ := spec.Settings(0)
	spacing, packets := (2 * rate).Time(scenario.MTU), float64(spec.CrossBurst)/scenario.MTU
	gap := packets * float64(spec.Cross.Time(scenario.MTU)-spacing)
	return signal{until: exponential(gap, random), next: func() (float64, time.Duration) {
		if random.Float64()*packets < 1 {
			return 0, spacing + exponential(gap, random)
		}
		return 0, spacing
	}}
}
