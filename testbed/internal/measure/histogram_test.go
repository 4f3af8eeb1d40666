package measure

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestHistogramAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var halves [2]Histogram
	values, sum := make([]float64, 10_000), 0.0
	for i := range values {
		d := time.Duration(math.Pow(10, 4+7*random.Float64()))
		halves[i%2].Add(d, 1)
		values[i] = Milliseconds(d)
		sum += values[i]
	}
	slices.Sort(values)
	halves[0].Merge(&halves[1])
	got := halves[0].Distribution()
	for name, pair := range map[string][2]float64{
		"mean": {got.Mean, sum / 10_000}, "least": {got.Percentiles[0], values[0]}, "p50": {got.P50, values[4999]},
		"p95": {got.P95, values[9499]}, "p99": {got.P99, values[9899]}, "max": {got.Max, values[9999]},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 0.004 {
			t.Errorf("%s = %g, want %g", name, pair[0], pair[1])
		}
	}
}
