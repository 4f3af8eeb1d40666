package stats

import (
	"fmt"
	"math"
	"time"

	"github.com/synctcp/synctcp/bpf"
)

// Counters are one algorithm's totals since it was loaded. An upgrade keeps
// them, unless their layout has changed.
type Counters struct {
	Algorithm string
	// Events has the count of every kind of [Event], also of those with none.
	Events map[string]uint64
	// Lost counts the times that an event found a watcher's buffer full.
	Lost uint64
	// QueueDelay is a histogram of every sample of every flow.
	QueueDelay []Bucket
	// QueueDelaySeconds is the sum of those samples.
	QueueDelaySeconds float64
}

// Bucket counts the samples above the previous bucket's bound, up to and
// including its own. The last bound is the largest Duration.
type Bucket struct {
	Bound time.Duration
	Count uint64
}

// sampleKind is counted by the histogram, and is not an Event.
const sampleKind = "sample"

// Counters returns the counters of each algorithm.
func (m *Monitor) Counters() ([]Counters, error) {
	var all []Counters
	err := m.each(func(s *source) error {
		counters, err := s.readCounters()
		all = append(all, counters)
		return err
	})
	return all, err
}

func (s *source) readCounters() (Counters, error) {
	var perCPU []bpf.Counters
	if err := s.counters.Lookup(uint32(0), &perCPU); err != nil {
		return Counters{}, fmt.Errorf("read the counters: %w", err)
	}

	total := Counters{Algorithm: s.algorithm, Events: map[string]uint64{}, QueueDelay: emptyHistogram()}
	for _, cpu := range perCPU {
		for bit, kind := range bpf.Events {
			if kind != "" && kind != sampleKind {
				total.Events[kind] += cpu.Events[bit]
			}
		}
		for i, count := range cpu.QdBuckets {
			total.QueueDelay[i].Count += count
		}
		total.Lost += cpu.Lost
		total.QueueDelaySeconds += float64(cpu.QdSumUs) / 1e6
	}
	return total, nil
}

func emptyHistogram() []Bucket {
	buckets := make([]Bucket, len(bpf.Counters{}.QdBuckets))
	for i := range buckets {
		buckets[i].Bound = bpf.QdFirstBoundUs * time.Microsecond << i
	}
	buckets[len(buckets)-1].Bound = math.MaxInt64
	return buckets
}
