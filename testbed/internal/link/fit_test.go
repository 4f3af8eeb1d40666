package link

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/recording"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

var recordings = flag.String("recordings", "", "a `folder` of .delay and .cap files whose statistics to print")

const (
	fitLength = 120 * time.Second // about that of the recordings
	fitSeeds  = 12
)

// A statistic may be off by its slack before ratios count: recordings are coarse near zero.
type statistic struct {
	name  string
	slack float64
}

var (
	delayStatistics = []statistic{
		{"median", 1}, {"p99", 1}, {"100 ms minimum, median", 1}, {"100 ms minimum, p95", 1},
		{"500 ms minimum, median", 1}, {"500 ms minimum, p95", 1},
		{"excursions a minute", 5}, {"excursion, median", 15}, {"excursion, p95", 15},
		{"mean change in 15 ms", 0}, {"mean change in 100 ms", 0},
	}
	rateStatistics = []statistic{{"p5", 0.1}, {"p95", 0}, {"1 s p5", 0.1}, {"step, median", 0.03}, {"step, p95", 0.1}}
)

// recorded holds the statistics of the recordings that each preset was fitted to.
var recorded = map[string]struct{ delay, rate []float64 }{
	"wifi":             {[]float64{3.4, 14.4, 2.9, 3.45, 2.5, 2.95, 114, 15, 45, 1.28, 1.47}, []float64{0.594, 1.12, 0.707, 0.0456, 0.538}},
	"wifi-busy":        {[]float64{4.85, 25.1, 2.15, 5.3, 1.3, 2.1, 70.5, 30, 165, 2, 2.53}, []float64{0.333, 1.65, 0.515, 0.182, 1.13}},
	"cellular":         {[]float64{13.5, 31.5, 8, 13, 6, 8.5, 519, 15, 60, 5.28, 6.26}, []float64{0.597, 1.5, 0.6, 0.126, 0.509}},
	"cellular-driving": {[]float64{4.5, 15, 2.5, 7, 1.5, 3.5, 266, 30, 55, 1.39, 3.06}, []float64{0.116, 2.3, 0.259, 0.209, 1.48}},
	"5g":               {[]float64{2, 9.5, 1, 4, 0.5, 1, 37.8, 55, 115, 0.714, 1.95}, []float64{0.597, 1.5, 0.6, 0.126, 0.509}},
	"cable":            {[]float64{3.35, 21.9, 1.45, 3.15, 0.95, 1.5, 72, 30, 105, 1.67, 2.01}, nil},
	"satellite":        {[]float64{4, 9, 2, 3, 1, 2, 18.5, 10, 80, 1.59, 2.06}, []float64{0.684, 1.3, 0.735, 0.0614, 0.285}},
}

func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)))]
}

func eachChunk(values []float64, size int, f func([]float64) float64) (results []float64) {
	for i := 0; i+size <= len(values); i += size {
		results = append(results, f(values[i:i+size]))
	}
	return results
}

func mean(values []float64) (m float64) {
	for _, v := range values {
		m += v / float64(len(values))
	}
	return m
}

func meanChange(values []float64, lag int) (change float64) {
	for i, v := range values[lag:] {
		change += math.Abs(v - values[i])
	}
	return change / float64(len(values)-lag)
}

// describeDelay gives delayStatistics, in ms over the least delay. An excursion
// is a stretch more than 5 ms above the median.
func describeDelay(next source, length time.Duration) []float64 {
	const step = 5 * ms
	s := signal{next: next}
	var delays, excursions []float64
	for t := time.Duration(0); t < length; t += step {
		delays = append(delays, s.at(t)/1e6)
	}
	least, median := slices.Min(delays), quantile(delays, 0.5)
	var run time.Duration
	for _, delay := range delays {
		if delay > median+5 {
			run += step
		} else if run > 0 {
			excursions, run = append(excursions, run.Seconds()*1e3), 0
		}
	}
	short, long := eachChunk(delays, int(100*ms/step), slices.Min), eachChunk(delays, int(500*ms/step), slices.Min)
	return []float64{
		median - least, quantile(delays, 0.99) - least, quantile(short, 0.5) - least, quantile(short, 0.95) - least,
		quantile(long, 0.5) - least, quantile(long, 0.95) - least,
		float64(len(excursions)) / length.Minutes(), quantile(excursions, 0.5), quantile(excursions, 0.95),
		meanChange(delays, int(15*ms/step)), meanChange(delays, int(100*ms/step)),
	}
}

// describeRate gives rateStatistics, of the rate in each 200 ms over its mean. A
// step is the size of the change in its logarithm.
func describeRate(s supply, trace scenario.Trace, length time.Duration) []float64 {
	var rates, steps []float64
	for t := time.Duration(0); t+rateStep <= length; t += rateStep {
		rates = append(rates, s.bytes(trace, t, t+rateStep))
	}
	whole := mean(rates)
	for i := range rates {
		if rates[i] = max(rates[i]/whole, 0.02); i > 0 {
			steps = append(steps, math.Abs(math.Log(rates[i]/rates[i-1])))
		}
	}
	return []float64{
		quantile(rates, 0.05), quantile(rates, 0.95), quantile(eachChunk(rates, 5, mean), 0.05),
		quantile(steps, 0.5), quantile(steps, 0.95),
	}
}

// overSeeds returns the median of each statistic.
func overSeeds(first uint64, describe func(dice) []float64) (medians []float64) {
	var runs [fitSeeds][]float64
	for i := range runs {
		runs[i] = describe(dice{seed: first + uint64(i)})
	}
	for n := range runs[0] {
		var values []float64
		for _, run := range runs {
			values = append(values, run[n])
		}
		medians = append(medians, quantile(values, 0.5))
	}
	return medians
}

func (p *Preset) describeDelay(d dice) []float64 {
	return describeDelay(generateDelay(p.delay, d.roll(forDelay)), fitLength)
}

func (p *Preset) describeRate(d dice) []float64 {
	s := newSupply(&scenario.Channel{Rate: p.Rate, Stall: p.Stall, StallEvery: p.StallEvery}, 0, d)
	s.factor = signal{next: generateRate(p.rate, d.roll(forRate))}
	return describeRate(s, nil, fitLength)
}

func (s statistic) misfit(got, want float64) float64 {
	return math.Abs(math.Log((got + s.slack) / (want + s.slack)))
}

// The models were fitted with seeds from 1000 on. Only the lengths of excursions,
// which come in steps of 15 ms, are off by as much as a half.
func TestPresetsResembleTheirRecordings(t *testing.T) {
	for _, p := range Presets {
		check := func(statistics []statistic, got, want []float64) {
			t.Logf("%s: generated %.3g, recorded %.3g", p.Name, got, want)
			for i := range want {
				if statistics[i].misfit(got[i], want[i]) > math.Log(1.6) {
					t.Errorf("%s: %s is %.3g, and in the recording %.3g", p.Name, statistics[i].name, got[i], want[i])
				}
			}
		}
		check(delayStatistics, overSeeds(1, p.describeDelay), recorded[p.Name].delay)
		check(rateStatistics, overSeeds(1, p.describeRate), recorded[p.Name].rate)
	}
	if *recordings != "" {
		t.Log(describeRecordings(t))
	}
}

func describeRecordings(t *testing.T) string {
	var out strings.Builder
	files, _ := filepath.Glob(filepath.Join(*recordings, "*"))
	for _, file := range files {
		switch filepath.Ext(file) {
		case ".delay":
			trace, err := recording.Read(file)
			if err != nil {
				t.Fatal(err)
			}
			var length time.Duration
			for _, us := range trace.HoldUS {
				length += time.Duration(us) * time.Microsecond
			}
			fmt.Fprintf(&out, "\n%s %.3g", filepath.Base(file), describeDelay(replay(trace), length))
		case ".cap":
			text, _ := os.ReadFile(file) // ParseTrace refuses what is empty
			trace, err := scenario.ParseTrace(string(text))
			if err != nil {
				t.Fatal(file, err)
			}
			steady := newSupply(&scenario.Channel{Trace: trace}, 0, dice{})
			fmt.Fprintf(&out, "\n%s %.3g", filepath.Base(file), describeRate(steady, trace, trace.Time(len(trace)-1)))
		}
	}
	return out.String()
}
