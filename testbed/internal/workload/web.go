package workload

import (
	"math"
	"time"
)

// The sizes of web responses follow a Pareto distribution of this shape, cut
// off at paretoRange times the smallest size so that a short run meets its load.
const (
	paretoShape = 1.2
	paretoRange = 1000
)

// responseSize turns a uniform number from [0, 1) into a size of the given mean.
func responseSize(uniform, mean float64) int64 {
	meanOverSmallest := 1 + (1-math.Pow(paretoRange, 1-paretoShape))/(paretoShape-1)
	return int64(math.Ceil(mean / meanOverSmallest * min(math.Pow(1-uniform, -1/paretoShape), paretoRange)))
}

// NextTransfer draws the time and the size of a web flow's next transfer. They
// start as a Poisson process.
func (f *Flow) NextTransfer(previous time.Duration) (at time.Duration, size int64) {
	meanGap := float64(f.Rate.Time(int(f.Size))) * float64(f.Count)
	at = previous + time.Duration(f.rand.ExpFloat64()*meanGap)
	return at, responseSize(f.rand.Float64(), float64(f.Size))
}
