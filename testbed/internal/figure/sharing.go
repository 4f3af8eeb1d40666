package figure

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

const (
	// Flows have converged once Jain's index holds convergedJain for convergedFor.
	convergedJain = 0.95
	convergedFor  = 3 * time.Second

	// signalSpread is T_wait of Wu 2009, within which §VI-A counts flows as seeing the same signal.
	signalSpread = 500 * time.Millisecond
	waitingState = "waiting"
)

// goodputs returns the goodput of each flow that runs from one time to the other.
func goodputs(flows []measure.Flow, from, to time.Duration) (mbit []float64) {
	for _, f := range flows {
		if f.Covers(from, to) {
			mbit = append(mbit, measure.Mbit(measure.Steps(f.AckedBytes, from, to)))
		}
	}
	return mbit
}

// jain returns NaN if nothing was delivered.
func jain(shares []float64) float64 {
	var sum, squares float64
	for _, x := range shares {
		sum += x
		squares += x * x
	}
	return sum * sum / (float64(len(shares)) * squares)
}

func meanJain(v view) float64 {
	flows := v.flows()
	var sum, seconds float64
	for t := v.from; t+time.Second <= v.to; t += time.Second {
		if index := jain(goodputs(flows, t, t+time.Second)); !math.IsNaN(index) {
			sum += index
			seconds++
		}
	}
	return sum / seconds
}

// shareRatio credits a starved flow with one byte, so that its ratio is huge but can be stored.
func shareRatio(v view) float64 {
	shares := goodputs(v.flows(), v.from, v.to)
	if len(shares) == 0 {
		return math.NaN()
	}
	oneByte := 8 / 1e6 / (v.to - v.from).Seconds()
	return slices.Max(shares) / max(slices.Min(shares), oneByte)
}

func rttBias(v view) float64 {
	flows := v.flows()
	slices.SortStableFunc(flows, func(a, b measure.Flow) int { return cmp.Compare(a.RTT, b.RTT) })
	total := func(flows []measure.Flow) (mbit float64) {
		for _, share := range goodputs(flows, v.from, v.to) {
			mbit += share
		}
		return mbit
	}
	half := len(flows) / 2
	return total(flows[:half]) / total(flows[len(flows)-half:])
}

func leastGoodput(v view) float64 {
	const window = 2 * time.Second
	flows, least := v.flows(), math.Inf(1)
	for t := v.from; t+window <= v.to; t += measure.Step {
		least = slices.Min(append(goodputs(flows, t, t+window), least))
	}
	return least
}

// convergence counts only changes after which at least two flows run for convergedFor.
func convergence(v view) float64 {
	flows := v.flows()
	changes := []time.Duration{v.to}
	for _, f := range flows {
		changes = append(changes, f.Start, f.Stop)
	}
	changes = slices.DeleteFunc(changes, func(t time.Duration) bool { return t < v.from || t > v.to })
	slices.Sort(changes)
	var sum, count float64
	for i, from := range changes[:len(changes)-1] {
		if to := changes[i+1]; to-from >= convergedFor && len(goodputs(flows, from, to)) > 1 {
			sum += (convergedAt(flows, from, to) - from).Seconds()
			count++
		}
	}
	return sum / count
}

func convergedAt(flows []measure.Flow, from, to time.Duration) time.Duration {
	since := from
	for t := from; t+time.Second <= to; t += time.Second {
		if fair := jain(goodputs(flows, t, t+time.Second)) >= convergedJain; !fair {
			since = t + time.Second
		} else if t+time.Second-since >= convergedFor {
			return since
		}
	}
	return to
}

func longestStall(v view) float64 {
	var longest time.Duration
	for _, f := range v.flows() {
		var stall time.Duration
		for _, bytes := range measure.Steps(f.AckedBytes, max(v.from, f.Start), min(v.to, f.Stop)) {
			if stall += measure.Step; bytes > 0 {
				stall = 0
			}
			longest = max(longest, stall)
		}
	}
	return longest.Seconds()
}

func synchrony(v view) float64 {
	all, shared := countSignals(v)
	return float64(shared) / float64(all)
}

// countSignals counts the congestion signals, and those that every flow saw. A
// signal begins when a flow enters Waiting and no signal is under way.
func countSignals(v view) (all, shared int) {
	flows := slices.DeleteFunc(v.flows(), func(f measure.Flow) bool { return len(f.States) == 0 })
	var detections []time.Duration
	for _, f := range flows {
		for _, change := range f.States {
			if change.State == waitingState {
				detections = append(detections, change.At)
			}
		}
	}
	slices.Sort(detections)
	var end time.Duration
	for _, start := range detections {
		if start < end {
			continue
		}
		if end = start + signalSpread; start < v.from || end > v.to {
			continue
		}
		all++
		missed := func(f measure.Flow) bool { return f.Covers(start, end) && !detects(f, start, end) }
		if !slices.ContainsFunc(flows, missed) {
			shared++
		}
	}
	return all, shared
}

func detects(f measure.Flow, from, to time.Duration) bool {
	return slices.ContainsFunc(f.States, func(c measure.StateChange) bool {
		return c.State == waitingState && c.At >= from && c.At < to
	})
}
