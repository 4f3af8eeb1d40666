package link

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// The generators step about as often as the recordings that they were fitted to.
const (
	delayStep = 15 * time.Millisecond
	rateStep  = 200 * time.Millisecond
)

// A logNormal is a median, and the standard deviation of the logarithm.
type logNormal struct{ median, spread float64 }

func (l logNormal) at(deviations float64) float64 { return l.median * math.Exp(l.spread*deviations) }

// drift returns standard normal numbers, each correlated with the last by memory.
func drift(memory float64, random *rand.Rand) func() float64 {
	level, fresh := random.NormFloat64(), math.Sqrt(1-memory*memory)
	return func() float64 {
		level = memory*level + fresh*random.NormFloat64()
		return level
	}
}

// A delayModel is noise with memory, and excursions that come at random on top of it.
type delayModel struct {
	noiseMS   logNormal
	memory    float64
	grain     float64 // the share of the noise's variance that has no memory
	perMinute float64
	lengthMS  logNormal
	heightMS  logNormal
}

// maxGeneratedMS cuts off the tail of the delay in one direction.
const maxGeneratedMS = 75

func generateDelay(m delayModel, random *rand.Rand) source {
	noise := drift(m.memory, random)
	var leftMS, heightMS float64
	return func() (float64, time.Duration) {
		if leftMS <= 0 && random.Float64() < m.perMinute*delayStep.Minutes() {
			leftMS, heightMS = m.lengthMS.at(random.NormFloat64()), m.heightMS.at(random.NormFloat64())
		}
		ms := m.noiseMS.at(math.Sqrt(1-m.grain)*noise() + math.Sqrt(m.grain)*random.NormFloat64())
		if leftMS > 0 {
			leftMS -= float64(delayStep.Milliseconds())
			ms += heightMS * (1 + random.Float64()) / 2
		}
		return 1e6 * min(ms, maxGeneratedMS), delayStep
	}
}

// A rateModel is a log-normal factor with memory, and dips of one step, each by a
// share drawn evenly from 0 to depth. Its mean is 1.
type rateModel struct{ spread, memory, dips, depth float64 }

// minFactor keeps the time of one packet short beside a step. Stalls go lower.
const minFactor = 0.05

func generateRate(m rateModel, random *rand.Rand) source {
	level := drift(m.memory, random)
	factors := logNormal{math.Exp(-m.spread*m.spread/2) / (1 - m.dips*m.depth/2), m.spread}
	return func() (float64, time.Duration) {
		factor := factors.at(level())
		if random.Float64() < m.dips {
			factor *= 1 - m.depth*random.Float64()
		}
		return max(factor, minFactor), rateStep
	}
}

// rateFactor is what the channel's rate is multiplied by.
func rateFactor(spec *scenario.Channel, d dice) signal {
	if spec.RateLike == "" {
		return constant(1)
	}
	return signal{next: generateRate(presetOf(spec.RateLike).rate, d.roll(forRate))}
}
