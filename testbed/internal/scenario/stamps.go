package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Stamps says what a channel does to the one-way delay option.
type Stamps struct {
	Drift   Drift      `toml:"drift" json:"drift,omitzero"`
	Fault   StampFault `toml:"fault" json:"fault,omitzero"`
	FaultAt Duration   `toml:"fault_at" json:"fault_at,omitzero"`
}

// Check refuses keys that would have no effect.
func (s Stamps) Check() error {
	if s.FaultAt != 0 && s.Fault == "" {
		return errors.New("fault_at needs a fault")
	}
	return nil
}

// FaultNow returns the fault in force at time t, or "".
func (s Stamps) FaultNow(t time.Duration) StampFault {
	if t < s.FaultAt.Std() {
		return ""
	}
	return s.Fault
}

// Drift is what a clock gains, in microseconds a second.
type Drift float64

// Gain returns what to add to a clock of microseconds at time t.
func (d Drift) Gain(t time.Duration) uint32 { return uint32(int64(float64(d) * t.Seconds())) }

// maxDrift is a clock that stands still, or runs at twice the speed.
const maxDrift = 1e6

// MarshalText implements encoding.TextMarshaler.
func (d Drift) MarshalText() ([]byte, error) { return []byte(formatNumber(float64(d))), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Drift) UnmarshalText(text []byte) error {
	value, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	if err != nil || math.IsNaN(value) || math.Abs(value) > maxDrift {
		return fmt.Errorf("%q is not a drift of up to a million µs a second, such as 500 or -500", text)
	}
	*d = Drift(value)
	return nil
}

// A StampFault is a way to spoil the option.
type StampFault string

// The faults.
const (
	Strip  StampFault = "strip"  // a middlebox overwrites it with padding
	Drop   StampFault = "drop"   // a firewall drops the packets that have it
	Garble StampFault = "garble" // the clock is random
	Hide   StampFault = "hide"   // the clock says that no segment was ever queued
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (f *StampFault) UnmarshalText(text []byte) error {
	*f = StampFault(strings.ToLower(strings.TrimSpace(string(text))))
	if !slices.Contains([]StampFault{Strip, Drop, Garble, Hide}, *f) {
		return fmt.Errorf("the fault %q is not one of strip, drop, garble, hide", text)
	}
	return nil
}
