// Package recording reads recordings of a path's delay: two columns of numbers,
// the output of ping, or irtt's JSON.
package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	maxFileSize = 64 << 20
	maxSamples  = 1_000_000
	maxExcessMS = 10_000
	maxLengthMS = 7 * 24 * 3600e3
)

// A sample is the delay in one direction at some time.
type sample struct{ atMS, delayMS float64 }

// Read reads a recording in any of the forms, compressed by gzip or not.
func Read(path string) (scenario.DelayTrace, error) {
	text, err := tomlfile.ReadMaybeGzip(path, maxFileSize)
	if err != nil {
		return scenario.DelayTrace{}, err
	}
	trace, err := parse(text)
	if err != nil {
		return trace, fmt.Errorf("%s: %w", path, err)
	}
	return trace, nil
}

func parse(text string) (scenario.DelayTrace, error) {
	reader := readColumns
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		reader = readIRTT
	} else if isPing(text) {
		reader = readPing
	}
	samples, err := reader(text)
	if err != nil {
		return scenario.DelayTrace{}, err
	}
	return toTrace(samples)
}

// toTrace lets each sample hold until the next, and the last for the mean time.
func toTrace(samples []sample) (trace scenario.DelayTrace, err error) {
	n := len(samples)
	if n > maxSamples {
		return trace, fmt.Errorf("there are more than %d samples; use a part of the recording", maxSamples)
	} else if n < 2 {
		return trace, fmt.Errorf("a recording needs at least two samples of delay, and this has %d", n)
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Compare(a.atMS, b.atMS) })
	byDelay := func(a, b sample) int { return cmp.Compare(a.delayMS, b.delayMS) }
	least, most := slices.MinFunc(samples, byDelay).delayMS, slices.MaxFunc(samples, byDelay).delayMS
	first, length := samples[0].atMS, samples[n-1].atMS-samples[0].atMS
	switch {
	case length < 1 || length > maxLengthMS:
		return trace, errors.New("a recording must last from one millisecond to a week; are its times in milliseconds?")
	case most-least > maxExcessMS:
		return trace, fmt.Errorf("the delay varies by %.0f ms, and the limit is %d; is it in milliseconds?", most-least, maxExcessMS)
	}
	samples = append(samples, sample{atMS: first + length + length/float64(n-1)})
	microseconds := func(ms float64) int64 { return int64(math.Round(1e3 * ms)) }
	for i, s := range samples[:n] {
		trace.ExcessUS = append(trace.ExcessUS, microseconds(s.delayMS-least))
		trace.HoldUS = append(trace.HoldUS, microseconds(samples[i+1].atMS-first)-microseconds(s.atMS-first))
	}
	return trace, nil
}
