package recording

import (
	"encoding/json"
	"errors"
	"fmt"
)

// readIRTT takes half of each round trip. irtt's one-way delays rest on two
// clocks, whose drift would pass for delay.
func readIRTT(text string) (samples []sample, err error) {
	var file struct {
		RoundTrips []struct {
			Timestamps struct {
				Client struct{ Send struct{ Monotonic float64 } }
			}
			Delay struct{ RTT *float64 } // nil if the packet was lost
		} `json:"round_trips"`
	}
	if err := json.Unmarshal([]byte(text), &file); err != nil {
		return nil, fmt.Errorf("this is not the whole JSON of \"irtt client -o FILE\": %w", err)
	}
	if len(file.RoundTrips) == 0 {
		return nil, errors.New("this JSON has no round_trips; \"irtt client -o FILE\" writes them")
	}
	for _, trip := range file.RoundTrips {
		if rtt := trip.Delay.RTT; rtt != nil {
			samples = append(samples, sample{trip.Timestamps.Client.Send.Monotonic / 1e6, *rtt / 2e6})
		}
	}
	return samples, nil
}
