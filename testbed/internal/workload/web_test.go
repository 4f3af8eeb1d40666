package workload

import (
	"math"
	"testing"
)

func TestResponseSizesHaveTheirMeanAndAHeavyTail(t *testing.T) {
	const n, mean = 1_000_000, 16_000
	var all, largestHundredth float64
	for i := range n {
		size := float64(responseSize((float64(i)+0.5)/n, mean))
		if all += size; i >= n-n/100 {
			largestHundredth += size
		}
	}
	if math.Abs(all/n/mean-1) > 0.001 || largestHundredth/all < 0.3 {
		t.Errorf("the mean is %.0f; the largest hundredth carries %.0f%% of the bytes", all/n, 100*largestHundredth/all)
	}
}
