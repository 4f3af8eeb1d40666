package params

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Unit says how people write a parameter's value, which the kernel holds as a
// 32-bit number. Its values are the names used in cc/.
type Unit string

// notation is how one unit is written: as one of its words, or as a decimal
// number with one of its suffixes.
type notation struct {
	kind     string
	words    [][]string // for each value from zero; the first is the usual one
	suffixes []suffix   // largest first
}

type suffix struct {
	text  string
	scale uint32
}

var notations = map[Unit]notation{
	"US":       {kind: "a duration", suffixes: []suffix{{"s", 1e6}, {"ms", 1e3}, {"us", 1}, {"µs", 1}, {"μs", 1}}},
	"SEGMENTS": {kind: "a number of segments", suffixes: []suffix{{"", 1}}},
	"COUNT":    {kind: "a whole number", suffixes: []suffix{{"", 1}}},
	"MILLI":    {kind: "a number", suffixes: []suffix{{"", 1000}}},
	"SWITCH":   {words: [][]string{{"off", "0", "false", "no"}, {"on", "1", "true", "yes"}}},
	"COEXIST":  {words: [][]string{{"yield"}, {"fair"}}},
}

// maxValueLength is far more than any valid value needs.
const maxValueLength = 64

var (
	quantity = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+))\s*(\pL*)$`)
	errRange = errors.New("out of range")
)

// Format writes a value in the form that reads most easily.
func (u Unit) Format(value uint32) string {
	n := notations[u]
	if int64(value) < int64(len(n.words)) {
		return n.words[value][0]
	}
	chosen := suffix{scale: 1}
	for _, chosen = range n.suffixes {
		if value >= chosen.scale || chosen.scale == 1 {
			break
		}
	}
	return strconv.FormatFloat(float64(value)/float64(chosen.scale), 'f', -1, 64) + chosen.text
}

// Parse reads a value exactly: one that would need rounding is an error.
func (u Unit) Parse(text string) (uint32, error) {
	n, known := notations[u]
	text = strings.ToLower(strings.TrimSpace(text))
	switch {
	case !known:
		return 0, fmt.Errorf("its unit %s is unknown to this version; run \"synctcpctl load\" to replace the running one", u)
	case len(text) > maxValueLength:
		return 0, fmt.Errorf("a value has at most %d characters", maxValueLength)
	case n.words != nil:
		return n.parseWord(text)
	default:
		return n.parseNumber(u, text)
	}
}

func (n notation) parseWord(text string) (uint32, error) {
	value := slices.IndexFunc(n.words, func(words []string) bool { return slices.Contains(words, text) })
	if value < 0 {
		return 0, fmt.Errorf("use %s", n.choices())
	}
	return uint32(value), nil
}

func (n notation) choices() string {
	var usual []string
	for _, words := range n.words {
		usual = append(usual, words[0])
	}
	return strings.Join(usual, " or ")
}

func (n notation) parseNumber(u Unit, text string) (uint32, error) {
	parts := quantity.FindStringSubmatch(text)
	if parts == nil {
		return 0, fmt.Errorf("not %s, such as %s", n.kind, u.Format(2*n.usualSuffix().scale))
	}
	digits, written := parts[1], parts[2]

	i := slices.IndexFunc(n.suffixes, func(s suffix) bool { return s.text == written })
	switch usual := n.usualSuffix().text; {
	case i >= 0:
	case usual == "":
		return 0, fmt.Errorf("%s takes no unit; did you mean %s?", n.kind, digits)
	case written == "":
		return 0, fmt.Errorf("%s needs a unit; did you mean %s%s?", n.kind, digits, usual)
	default:
		return 0, fmt.Errorf("unknown unit %q; use s, ms or us", written)
	}

	value, _ := new(big.Rat).SetString(digits) // the pattern admits only what it can read
	value.Mul(value, big.NewRat(int64(n.suffixes[i].scale), 1))
	if !value.IsInt() {
		return 0, fmt.Errorf("too fine; use a multiple of %s", u.Format(1))
	}
	if value.Sign() < 0 || value.Num().BitLen() > 32 {
		return 0, errRange
	}
	return uint32(value.Num().Uint64()), nil
}

// usualSuffix is the one to suggest: milliseconds for a duration.
func (n notation) usualSuffix() suffix { return n.suffixes[min(1, len(n.suffixes)-1)] }
