package scenario

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MTU is the size in bytes of a full IP packet on every link.
const MTU = 1500

// A unitTable gives the value of each unit of one kind of quantity.
type unitTable map[string]float64

var (
	timeUnits  = unitTable{"ns": 1, "us": 1e3, "µs": 1e3, "ms": 1e6, "s": 1e9, "m": 60e9, "min": 60e9}
	rateUnits  = unitTable{"bit": 1, "kbit": 1e3, "mbit": 1e6, "gbit": 1e9, "kbit/s": 1e3, "mbit/s": 1e6, "gbit/s": 1e9}
	sizeUnits  = unitTable{"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
	shareUnits = unitTable{"": 1, "%": 0.01}

	quantityPattern = regexp.MustCompile(`^((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-zµ%/]*)$`)
)

// maxQuantity keeps every quantity, in its smallest unit, far inside an int64.
const maxQuantity = 1e15

// splitQuantity separates "100 Mbit" into 100 and "mbit".
func splitQuantity(text string) (number float64, unit string, ok bool) {
	match := quantityPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if match == nil {
		return 0, "", false
	}
	number, err := strconv.ParseFloat(match[1], 64)
	return number, match[2], err == nil
}

func (u unitTable) parse(text, kind, example string) (float64, error) {
	number, unit, ok := splitQuantity(text)
	scale, known := u[unit]
	switch {
	case !ok:
		return 0, fmt.Errorf("%q is not a %s such as %s", text, kind, example)
	case !known && unit == "" && number == 0:
		return 0, nil
	case !known && unit == "":
		return 0, fmt.Errorf("%q: a %s needs a unit, as in %s", text, kind, example)
	case !known:
		units := slices.Sorted(maps.Keys(u))
		return 0, fmt.Errorf("%q: a %s has no unit %q; use one of %s", text, kind, unit, strings.Join(units, " "))
	case number*scale > maxQuantity:
		return 0, fmt.Errorf("%q is too large for a %s", text, kind)
	}
	return number * scale, nil
}

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// Duration is a length of time, written as "50ms".
type Duration time.Duration

// Std converts to the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

func (d Duration) String() string {
	if d.Std()%time.Second == 0 {
		return formatNumber(d.Std().Seconds()) + "s"
	}
	return formatNumber(float64(d)/1e6) + "ms"
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	v, err := timeUnits.parse(string(text), "duration", "50ms")
	*d = Duration(math.Round(v))
	return err
}

// Span is one duration, "50ms", or a range of them, "30ms..240ms".
type Span struct{ From, To Duration }

// Spread returns the i-th of n evenly spaced durations of the span.
func (s Span) Spread(i, n int) time.Duration {
	return s.From.Std() + (s.To-s.From).Std()*time.Duration(i)/time.Duration(max(n-1, 1))
}

func (s Span) String() string {
	if s.From == s.To {
		return s.From.String()
	}
	return s.From.String() + ".." + s.To.String()
}

// MarshalText implements encoding.TextMarshaler.
func (s Span) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Span) UnmarshalText(text []byte) error {
	from, to, isRange := strings.Cut(string(text), "..")
	if !isRange {
		to = from
	}
	if err := s.From.UnmarshalText([]byte(from)); err != nil {
		return err
	}
	if err := s.To.UnmarshalText([]byte(to)); err != nil {
		return err
	}
	if s.To < s.From {
		return fmt.Errorf("%q: write the smaller end of a range first", text)
	}
	return nil
}

// Rate is in bits per second, written as "100mbit".
type Rate float64

// Time returns how long the given number of bytes takes to send.
func (r Rate) Time(bytes int) time.Duration { return time.Duration(float64(bytes) * 8e9 / float64(r)) }

// Bytes returns how much is sent in d.
func (r Rate) Bytes(d time.Duration) float64 { return float64(r) / 8 * d.Seconds() }

func (r Rate) String() string { return formatNumber(float64(r)/1e6) + "mbit" }

// MarshalText implements encoding.TextMarshaler.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Rate) UnmarshalText(text []byte) error {
	v, err := rateUnits.parse(string(text), "rate", "100mbit")
	*r = Rate(math.Round(v))
	return err
}

// Size is in bytes, written as "64KiB" or "10MB".
type Size int64

// MarshalText implements encoding.TextMarshaler.
func (s Size) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%dB", s), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	v, err := sizeUnits.parse(string(text), "size", "64KiB")
	*s = Size(math.Round(v))
	return err
}

// Share is a fraction from 0 to 1, written as "0.1%" or "1e-3".
type Share float64

// MarshalText implements encoding.TextMarshaler.
func (s Share) MarshalText() ([]byte, error) { return []byte(formatNumber(float64(s))), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Share) UnmarshalText(text []byte) error {
	v, err := shareUnits.parse(string(text), "share", "0.1%")
	if err == nil && v > 1 {
		return fmt.Errorf("%q is more than 100%%; a percentage needs its %% sign", text)
	}
	*s = Share(v)
	return err
}

// Count is a whole number. It may be quoted, so that it can hold a variable.
type Count int

// UnmarshalJSON implements json.Unmarshaler, so that a Count is a number in JSON.
func (c *Count) UnmarshalJSON(number []byte) error { return c.UnmarshalText(number) }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Count) UnmarshalText(text []byte) error {
	n, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || n < 1 {
		return fmt.Errorf("%q is not a whole number of 1 or more", text)
	}
	*c = Count(n)
	return nil
}

// Buffer is the size of a queue in exactly one of four measures.
type Buffer struct {
	Time    Duration // "50ms", at the link's rate of the moment
	Packets int      // "100p"
	Bytes   Size     // "64KiB"
	BDP     float64  // "0.5bdp", of the link's rate and the scenario's RTT
}

// Limit returns the buffer's size in bytes on a path of the given rate and RTT.
// It is never less than two packets.
func (b Buffer) Limit(rate Rate, rtt time.Duration) int {
	bytes := rate.Bytes(b.Time.Std()) + float64(b.Packets*MTU) + float64(b.Bytes) + b.BDP*rate.Bytes(rtt)
	return int(min(max(bytes, 2*MTU), maxQuantity))
}

func (b Buffer) String() string {
	switch {
	case b.Packets > 0:
		return fmt.Sprintf("%dp", b.Packets)
	case b.Bytes > 0:
		return fmt.Sprintf("%dB", b.Bytes)
	case b.BDP > 0:
		return formatNumber(b.BDP) + "bdp"
	}
	return b.Time.String()
}

// MarshalText implements encoding.TextMarshaler.
func (b Buffer) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (b *Buffer) UnmarshalText(text []byte) error {
	*b = Buffer{}
	number, unit, ok := splitQuantity(string(text))
	switch {
	case !ok || number > 1e12:
	case number == 0:
		return fmt.Errorf("%q: a buffer must hold something", text)
	case unit == "p" || unit == "packets":
		b.Packets = int(math.Ceil(number))
		return nil
	case unit == "bdp":
		b.BDP = number
		return nil
	case sizeUnits[unit] > 0:
		return b.Bytes.UnmarshalText(text)
	case timeUnits[unit] > 0:
		return b.Time.UnmarshalText(text)
	}
	return fmt.Errorf("%q is not a buffer size such as 50ms, 100p, 64KiB or 0.5bdp", text)
}
