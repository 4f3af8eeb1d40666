package link

import (
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// delays returns the signals that add to a channel's delay, in nanoseconds.
func delays(spec *scenario.Channel, d dice) (all []signal) {
	add := func(next source) { all = append(all, signal{next: next}) }
	if len(spec.DelayTrace.HoldUS) > 0 {
		add(replay(spec.DelayTrace))
	}
	if spec.DelayLike != "" {
		add(generateDelay(presetOf(spec.DelayLike).delay, d.roll(forDelay)))
	}
	if spec.Wander > 0 {
		add(wander(float64(spec.Wander), d.roll(forWander)))
	}
	if spec.Spikes > 0 {
		add(spikes(spec, d.roll(forSpikes)))
	}
	return all
}

func replay(trace scenario.DelayTrace) source {
	i := -1
	return func() (float64, time.Duration) {
		i = (i + 1) % len(trace.HoldUS)
		return 1e3 * float64(trace.ExcessUS[i]), time.Duration(trace.HoldUS[i]) * time.Microsecond
	}
}

// wander walks at random between 0 and height. A step of a twentieth every 50 ms
// takes it from one end to the other in about 20 s.
func wander(height float64, random *rand.Rand) source {
	level := height * random.Float64()
	return func() (float64, time.Duration) {
		level = min(max(level+height/20*random.NormFloat64(), 0), height)
		return level, 50 * time.Millisecond
	}
}

// spikes draws a new delay every 10 ms during a spell, and adds none between spells.
func spikes(spec *scenario.Channel, random *rand.Rand) source {
	const step, least = 10 * time.Millisecond, 0.15
	spell := recurring(spec.SpikesFor, spec.SpikesEvery, random)
	now := -step
	return func() (float64, time.Duration) {
		now += step
		return spell.at(now) * float64(spec.Spikes) * (least + (1-least)*random.Float64()), step
	}
}
