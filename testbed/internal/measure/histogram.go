// Package measure holds what a run records: distributions, time series and
// the result file.
package measure

import (
	"math"
	"math/bits"
	"time"
)

// mantissaBits sets a Histogram's precision: 2^7 buckets to each doubling keep
// a quantile within 0.4%.
const mantissaBits = 7

// A Histogram collects durations in constant space. The zero value is empty.
type Histogram struct {
	buckets  []int64
	count    int64
	sum, max time.Duration
}

func bucketOf(d time.Duration) int {
	us := uint64(d.Microseconds())
	shift := max(bits.Len64(us)-mantissaBits-1, 0)
	return shift<<mantissaBits + int(us>>shift)
}

func middleOf(bucket int) time.Duration {
	shift := max(bucket>>mantissaBits-1, 0)
	low := (bucket - shift<<mantissaBits) << shift
	return time.Duration(low+1<<shift/2) * time.Microsecond
}

// Add records d, or zero if it is negative, n times.
func (h *Histogram) Add(d time.Duration, n int) {
	d = max(d, 0)
	bucket := bucketOf(d)
	h.grow(bucket + 1)
	h.buckets[bucket] += int64(n)
	h.count += int64(n)
	h.sum += d * time.Duration(n)
	h.max = max(h.max, d)
}

// Merge adds all that other has recorded.
func (h *Histogram) Merge(other *Histogram) {
	h.grow(len(other.buckets))
	for bucket, n := range other.buckets {
		h.buckets[bucket] += n
	}
	h.count += other.count
	h.sum += other.sum
	h.max = max(h.max, other.max)
}

func (h *Histogram) grow(buckets int) {
	if missing := buckets - len(h.buckets); missing > 0 {
		h.buckets = append(h.buckets, make([]int64, missing)...)
	}
}

func (h *Histogram) quantile(q float64) time.Duration {
	rank := int64(math.Ceil(q * float64(h.count)))
	for bucket, n := range h.buckets {
		if rank -= n; rank <= 0 && n > 0 {
			return min(middleOf(bucket), h.max)
		}
	}
	return h.max
}

// A Distribution sums up a Histogram, in milliseconds.
type Distribution struct {
	Count int64   `json:"count"`
	Mean  float64 `json:"mean"`
	P50   float64 `json:"p50"`
	P95   float64 `json:"p95"`
	P99   float64 `json:"p99"`
	Max   float64 `json:"max"`
	// Percentiles holds the 0th to the 100th.
	Percentiles []float64 `json:"percentiles,omitzero"`
}

// Distribution sums up what was recorded.
func (h *Histogram) Distribution() Distribution {
	if h.count == 0 {
		return Distribution{}
	}
	p := make([]float64, 101)
	for i := range p {
		p[i] = Milliseconds(h.quantile(float64(i) / 100))
	}
	return Distribution{
		Count: h.count, Mean: Milliseconds(h.sum / time.Duration(h.count)),
		P50: p[50], P95: p[95], P99: p[99], Max: Milliseconds(h.max), Percentiles: p,
	}
}

// Milliseconds converts d, to the microsecond.
func Milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }
