package scenario

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A Figure is a number to take from a run, with an optional target:
//
//	queue_mean <= 6ms
//	goodput(ftp)[20s..30s]
//	queue_p95 <= 0.5 x bbr
type Figure struct {
	Metric string
	// Of names the group or the link. Empty means the flows under test, or the first link.
	Of string
	// During is zero for all of the time after the warm-up.
	During Span

	// Relation is "<=", ">=" or, without a target, "".
	Relation string
	// Bound is a quantity. If Baseline is set, it is a factor on that algorithm's value.
	Bound    string
	Baseline Algorithm
}

var figurePattern = regexp.MustCompile(
	`^(\w+)\s*(?:\(\s*([\w.-]+)\s*\))?\s*(?:\[(.+)\])?\s*(?:(<=|>=)\s*(.+?)(?:\s+x\s+(.+))?)?$`)

// Name is the figure without its target.
func (f Figure) Name() string {
	name := f.Metric
	if f.Of != "" {
		name += "(" + f.Of + ")"
	}
	if f.During != (Span{}) {
		name += "[" + f.During.String() + "]"
	}
	return name
}

// Target is the figure without its name.
func (f Figure) Target() string {
	if f.Baseline.IsZero() {
		return strings.TrimSpace(f.Relation + " " + f.Bound)
	}
	return f.Relation + " " + f.Bound + " x " + f.Baseline.String()
}

// MarshalText implements encoding.TextMarshaler.
func (f Figure) MarshalText() ([]byte, error) {
	return []byte(strings.TrimSpace(f.Name() + " " + f.Target())), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (f *Figure) UnmarshalText(text []byte) error {
	normal := strings.NewReplacer("≤", "<=", "≥", ">=", "×", " x ").Replace(strings.ToLower(strings.TrimSpace(string(text))))
	match := figurePattern.FindStringSubmatch(normal)
	if match == nil {
		return fmt.Errorf("%q is not a figure such as \"jain\", \"queue_mean <= 6ms\" or \"goodput(ftp)[10s..20s] >= 0.9 x cubic\"", text)
	}
	*f = Figure{Metric: match[1], Of: match[2], Relation: match[4], Bound: match[5]}
	if match[3] != "" {
		if err := f.During.UnmarshalText([]byte(match[3])); err != nil {
			return err
		}
	}
	if match[6] != "" {
		return f.Baseline.UnmarshalText([]byte(match[6]))
	}
	return nil
}

// LinkOf reads Of as a link: "2", "reverse" or "2.reverse". The index counts from 0.
func (f Figure) LinkOf() (index int, reverse bool) {
	number, reverse := strings.CutSuffix(f.Of, "reverse")
	if number == "" {
		return 0, reverse
	}
	n, _ := strconv.Atoi(strings.TrimSuffix(number, "."))
	return n - 1, reverse
}
