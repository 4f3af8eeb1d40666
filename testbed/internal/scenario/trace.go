package scenario

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sort"
	"strconv"
	"strings"
	"time"
)

// A Trace lists the milliseconds at which a link can deliver one full packet,
// as mahimahi's trace files do. It repeats after its last entry.
type Trace []uint32

// ParseTrace reads the text of a trace file.
func ParseTrace(text string) (Trace, error) {
	var trace Trace
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		ms, err := strconv.ParseUint(line, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("line %d: %.40q is not a whole number of milliseconds", number, line)
		}
		if len(trace) > 0 && uint32(ms) < trace[len(trace)-1] {
			return nil, fmt.Errorf("line %d: time runs backwards, to %d", number, ms)
		}
		trace = append(trace, uint32(ms))
	}
	if len(trace) == 0 || trace.period() == 0 {
		return nil, errors.New("a trace must last at least one millisecond")
	}
	return trace, nil
}

// SyntheticTrace stands in for a recording of a cellular link. For a minute its
// rate wanders around 6 Mbit/s, a new value every 100 ms, mostly within a factor of three.
func SyntheticTrace() Trace {
	const (
		packetsPerMS = 0.5
		memory       = 0.95 // of the logarithm of the rate, from one value to the next
		shake        = 0.2
	)
	random := rand.New(rand.NewPCG(1, 1))
	var trace Trace
	var level, credit float64
	for ms := uint32(1); ms <= 60_000; ms++ {
		if ms%100 == 0 {
			level = memory*level + shake*random.NormFloat64()
		}
		for credit += packetsPerMS * math.Exp(level) * random.ExpFloat64(); credit >= 1; credit-- {
			trace = append(trace, ms)
		}
	}
	return trace
}

func (t Trace) period() time.Duration { return time.Duration(t[len(t)-1]) * time.Millisecond }

// MeanRate returns the rate over one whole repetition.
func (t Trace) MeanRate() Rate { return Rate(float64(len(t)) * MTU * 8 / t.period().Seconds()) }

// Time returns when the i-th opportunity to deliver comes.
func (t Trace) Time(i int) time.Duration {
	return time.Duration(i/len(t))*t.period() + time.Duration(t[i%len(t)])*time.Millisecond
}

// Before returns how many opportunities come before the given time.
func (t Trace) Before(at time.Duration) int {
	return sort.Search((int(at/t.period())+1)*len(t), func(i int) bool { return t.Time(i) >= at })
}

// A DelayTrace is a recording of delay in one direction, as its excess over the
// least value. Each entry holds for its time, and the whole repeats.
type DelayTrace struct {
	ExcessUS []int64 `json:"excess_us"`
	HoldUS   []int64 `json:"hold_us"`
}
