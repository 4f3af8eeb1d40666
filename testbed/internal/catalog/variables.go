package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const maxCases = 1000

// header is the part of a file that is read before variables are replaced.
type header struct {
	Version scenario.Count `toml:"version"`
	// Vary holds lists that advance together, one case for each position.
	Vary   map[string][]word `toml:"vary"`
	Random *random           `toml:"random"`
}

// random draws the variables of each case from ranges such as "1mbit..500mbit".
type random struct {
	Cases  scenario.Count  `toml:"cases"`
	Seed   uint64          `toml:"seed"`
	Ranges map[string]word `toml:"range"`
	// LeastWindow leaves out the cases whose path holds fewer packets for each flow.
	LeastWindow scenario.Count `toml:"least_window"`
}

// A word is a value of a variable. A number needs no quotes.
type word string

// UnmarshalText implements encoding.TextUnmarshaler.
func (w *word) UnmarshalText(text []byte) error {
	*w = word(text)
	return nil
}

// A binding is the values of the variables in one case.
type binding struct {
	label  string
	values map[string]word
}

var (
	variablePattern = regexp.MustCompile(`\$\{(\w*)\}`)
	rangePattern    = regexp.MustCompile(`^(\d+(?:\.\d+)?)([^\d.]*)\.\.\s*(\d+(?:\.\d+)?)([^\d.]*)$`)
)

func (src source) bindings(o *Overrides) (bindings []binding, drawn *random, err error) {
	var h header
	doc, err := tomlfile.DecodeKnown(src.file, src.text, &h)
	switch {
	case err != nil:
		return nil, nil, err
	case h.Version != scenario.Version:
		return nil, nil, doc.Errorf("version", "this program reads files that begin with version = %d", scenario.Version)
	case h.Random != nil && h.Vary != nil:
		return nil, nil, doc.Errorf("random", "a scenario has [vary] or [random], not both")
	case h.Random != nil:
		bindings, err = h.Random.draw(doc)
		return bindings, h.Random, err
	}
	for name, values := range o.Vary {
		if _, ok := h.Vary[name]; ok {
			o.varied, h.Vary[name] = append(o.varied, name), nil
			for _, value := range values {
				h.Vary[name] = append(h.Vary[name], word(value))
			}
		}
	}
	bindings, err = enumerate(h.Vary, doc)
	return bindings, nil, err
}

// inFileOrder returns the variables in the order in which they are written.
func inFileOrder(vary map[string][]word, doc *tomlfile.Document) []string {
	return slices.SortedFunc(maps.Keys(vary), func(a, b string) int {
		return cmp.Or(cmp.Compare(doc.Line("vary."+a), doc.Line("vary."+b)), cmp.Compare(a, b))
	})
}

// enumerate labels the cases by as few of the first variables as tell them apart.
func enumerate(vary map[string][]word, doc *tomlfile.Document) ([]binding, error) {
	count := 1
	for _, values := range vary {
		count = max(count, len(values))
	}
	if count > maxCases {
		return nil, doc.Errorf("vary", "%d cases are too many; the limit is %d", count, maxCases)
	}
	bindings := make([]binding, count)
	for i := range bindings {
		bindings[i].values = map[string]word{}
	}
	distinct := false
	for _, name := range inFileOrder(vary, doc) {
		values := vary[name]
		if len(values) != 1 && len(values) != count {
			return nil, doc.Errorf("vary."+name, "%s has %d values; the lists advance together, so give it %d, or 1 for all cases", name, len(values), count)
		}
		labels := map[string]bool{}
		for i := range bindings {
			b := &bindings[i]
			if b.values[name] = values[i%len(values)]; !distinct {
				b.label = strings.TrimSpace(b.label + " " + name + "=" + filepath.Base(string(b.values[name])))
			}
			labels[b.label] = true
		}
		distinct = len(labels) == count
	}
	if !distinct && count > 1 {
		return nil, doc.Errorf("vary", "two cases look the same; use --repeat to run one again")
	}
	return bindings, nil
}

// draw takes a Latin hypercube sample on logarithmic scales: each range is cut
// into as many parts as there are cases, and each part is used once.
func (r *random) draw(doc *tomlfile.Document) ([]binding, error) {
	if r.Cases < 1 || r.Cases > maxCases {
		return nil, doc.Errorf("random.cases", "[random] needs cases, from 1 to %d", maxCases)
	}
	bindings := make([]binding, r.Cases)
	for i := range bindings {
		bindings[i] = binding{values: map[string]word{}}
	}
	generator := rand.New(rand.NewPCG(r.Seed, 0))
	for _, name := range slices.Sorted(maps.Keys(r.Ranges)) {
		pick, err := parseRange(string(r.Ranges[name]))
		if err != nil {
			return nil, doc.Errorf("random.range."+name, "%w", err)
		}
		for i, part := range generator.Perm(len(bindings)) {
			value := pick((float64(part) + generator.Float64()) / float64(len(bindings)))
			bindings[i].values[name] = word(value)
			bindings[i].label = strings.TrimSpace(bindings[i].label + " " + name + "=" + value)
		}
	}
	return bindings, nil
}

// choose leaves out the cases that are too crowded, and numbers the rest.
func (r *random) choose(cases []scenario.Scenario) (chosen []scenario.Scenario) {
	for _, s := range cases {
		packets := math.Inf(1)
		for _, link := range s.Links {
			packets = min(packets, link.PeakRate().Bytes(s.RTT.Std())/scenario.MTU)
		}
		if packets >= float64(s.FlowCount())*float64(r.LeastWindow) {
			s.Sampled, s.Case = true, fmt.Sprintf("#%d %s", len(chosen)+1, s.Case)
			chosen = append(chosen, s)
		}
	}
	return chosen
}

// parseRange returns a function from [0, 1) onto the range. Its values have two
// significant digits, or are whole numbers if the range has no unit.
func parseRange(text string) (func(float64) string, error) {
	match := rangePattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil || strings.TrimSpace(match[2]) != strings.TrimSpace(match[4]) {
		return nil, fmt.Errorf("%q is not a range with one unit at both ends, such as 1mbit..500mbit", text)
	}
	low, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only numbers
	high, _ := strconv.ParseFloat(match[3], 64)
	if low <= 0 || high < low {
		return nil, fmt.Errorf("%q must rise from a number above zero", text)
	}
	unit := strings.TrimSpace(match[2])
	return func(share float64) string {
		value := low * math.Pow(high/low, share)
		decimals := 0
		if unit != "" {
			decimals = max(1-int(math.Floor(math.Log10(value))), 0)
		}
		return strconv.FormatFloat(value, 'f', decimals, 64) + unit
	}, nil
}

// substitute replaces each ${name}. Every line stays where it was.
func (src source) substitute(b binding) (string, error) {
	lines := strings.Split(src.text, "\n")
	for i, line := range lines {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			continue
		}
		var err error
		lines[i] = variablePattern.ReplaceAllStringFunc(line, func(reference string) string {
			value, ok := b.values[variablePattern.FindStringSubmatch(reference)[1]]
			if !ok {
				err = &tomlfile.Error{File: src.file, Line: i + 1, Err: fmt.Errorf("%s is in neither [vary] nor [random.range]", reference)}
			}
			quoted := strconv.Quote(string(value))
			return quoted[1 : len(quoted)-1]
		})
		if err != nil {
			return "", err
		}
	}
	return strings.Join(lines, "\n"), nil
}
