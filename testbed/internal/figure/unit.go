package figure

import (
	"fmt"
	"math"
	"strconv"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Unit says how a metric's values are written.
type Unit struct {
	Symbol string
	// scale turns a value into the number that is shown.
	scale float64
	whole bool
	parse func(text string) (float64, error)
}

// The units of metrics. A Percent is stored as a fraction.
var (
	Percent      = Unit{Symbol: "%", scale: 100, parse: parseShare}
	Milliseconds = Unit{Symbol: " ms", scale: 1, parse: parseDuration(1e6)}
	Seconds      = Unit{Symbol: " s", scale: 1, parse: parseDuration(1e9)}
	Mbit         = Unit{Symbol: " Mbit/s", scale: 1, parse: parseMbit}
	Number       = Unit{scale: 1, parse: parseNumber}
	Count        = Unit{scale: 1, whole: true, parse: parseNumber}
	Packets      = Unit{Symbol: " packets", scale: 1, whole: true, parse: parseNumber}
	NsPerByte    = Unit{Symbol: " ns/B", scale: 1, parse: parseNumber}
)

// Shown returns the number that stands before the Symbol.
func (u Unit) Shown(value float64) float64 { return value * u.scale }

// Format writes a value to three significant digits, and its spread, if it has
// one, to the same place.
func (u Unit) Format(value float64, spread ...float64) string {
	value = u.Shown(value)
	decimals := 0
	if value != 0 && !u.whole {
		decimals = min(max(2-int(math.Floor(math.Log10(math.Abs(value)))), 0), 4)
	}
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	for _, s := range spread {
		text += " ±" + strconv.FormatFloat(s*u.scale, 'f', decimals, 64)
	}
	return text + u.Symbol
}

func parseShare(text string) (float64, error) {
	var share scenario.Share
	err := share.UnmarshalText([]byte(text))
	return float64(share), err
}

func parseDuration(nanoseconds float64) func(string) (float64, error) {
	return func(text string) (float64, error) {
		var d scenario.Duration
		err := d.UnmarshalText([]byte(text))
		return float64(d) / nanoseconds, err
	}
}

func parseMbit(text string) (float64, error) {
	var rate scenario.Rate
	err := rate.UnmarshalText([]byte(text))
	return float64(rate) / 1e6, err
}

func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%q is not a plain number", text)
	}
	return number, nil
}
