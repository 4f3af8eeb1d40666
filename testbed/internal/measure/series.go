package measure

import "time"

// Step is the time that one entry of every series covers.
const Step = 100 * time.Millisecond

// Steps returns the entries of a series that cover the given stretch of time.
func Steps[T any](series []T, from, to time.Duration) []T {
	last := min(int(to/Step), len(series))
	return series[min(int(from/Step), last):last]
}

// A Load is what one direction of a link did during some time. A packet counts
// towards SentBytes when it leaves the queue, and towards the rest when it arrives.
type Load struct {
	CapacityBytes int64 `json:"capacity_bytes"`
	SentBytes     int64 `json:"sent_bytes"`
	Arrived       int64 `json:"arrived"`
	// Queued counts the packets that got through the queue.
	Queued int64 `json:"queued"`
	// RandomlyLost counts the packets that the link's loss setting took.
	RandomlyLost int64         `json:"randomly_lost,omitzero"`
	WaitSum      time.Duration `json:"wait_sum_ns"`
	WaitMax      time.Duration `json:"wait_max_ns"`
	// Burst is the largest number of packets that arrived in one millisecond.
	Burst int64 `json:"burst"`
}

// Total adds up a series.
func Total(series []Load) Load {
	var total Load
	for _, l := range series {
		total.CapacityBytes += l.CapacityBytes
		total.SentBytes += l.SentBytes
		total.Arrived += l.Arrived
		total.Queued += l.Queued
		total.RandomlyLost += l.RandomlyLost
		total.WaitSum += l.WaitSum
		total.WaitMax = max(total.WaitMax, l.WaitMax)
		total.Burst = max(total.Burst, l.Burst)
	}
	return total
}

// Utilization is the bytes of IP packets sent over the bytes that could have been.
func (l Load) Utilization() float64 { return min(ratio(l.SentBytes, l.CapacityBytes), 1) }

// MeanWait is the mean time from a packet's arrival to the start of its transmission.
func (l Load) MeanWait() time.Duration { return l.WaitSum / time.Duration(max(l.Queued, 1)) }

// LossRate is the share of arriving packets that were lost, for any reason.
func (l Load) LossRate() float64 { return ratio(l.Arrived-l.Queued, l.Arrived) }

// DropRate is the share of arriving packets that the queue or the policer dropped.
func (l Load) DropRate() float64 { return ratio(l.Arrived-l.Queued-l.RandomlyLost, l.Arrived) }

func ratio(part, whole int64) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}
