package params

import (
	"fmt"
	"strconv"
	"strings"
)

// Setting is one [ALGORITHM.]NAME=VALUE.
type Setting struct {
	Algorithm string // empty if none was named
	Name      string
	Value     string
}

// ParseName reads [ALGORITHM.]NAME.
func ParseName(text string) Setting {
	text = strings.ToLower(strings.TrimSpace(text))
	if algorithm, name, ok := strings.Cut(text, "."); ok {
		return Setting{Algorithm: algorithm, Name: name}
	}
	return Setting{Name: text}
}

// ParseSettings reads each text as [ALGORITHM.]NAME=VALUE.
func ParseSettings(texts []string) ([]Setting, error) {
	settings := make([]Setting, len(texts))
	for i, text := range texts {
		name, value, _ := strings.Cut(text, "=")
		settings[i] = ParseName(name)
		settings[i].Value = strings.TrimSpace(value)
		if settings[i].Name == "" || settings[i].Value == "" {
			return nil, fmt.Errorf("%s: a setting is NAME=VALUE with no spaces, such as th_qd=8ms", Quote(text))
		}
	}
	return settings, nil
}

// Key returns the name as it was written, with its algorithm if it had one.
func (s Setting) Key() string {
	if s.Algorithm == "" {
		return s.Name
	}
	return s.Algorithm + "." + s.Name
}

func (s Setting) String() string { return Quote(s.Key()) + "=" + Quote(s.Value) }

// Quote makes the user's text fit to repeat in an error. Ordinary words stay as they are.
func Quote(text string) string {
	if len(text) > maxValueLength {
		text = text[:maxValueLength] + "..."
	}
	if quoted := strconv.Quote(text); text == "" || quoted != `"`+text+`"` {
		return quoted
	}
	return text
}

// Unknown is the error for a name that is not among the known ones. It
// suggests the nearest, or lists them all.
func Unknown(what, name string, known []string) error {
	nearest, least := "", min(3, len(name)) // more edits make another word, not a slip
	for _, candidate := range known {
		if d := editDistance(name[:min(len(name), maxValueLength)], candidate); d < least {
			nearest, least = candidate, d
		}
	}
	if nearest != "" {
		return fmt.Errorf("no such %s; did you mean %s?", what, nearest)
	}
	return fmt.Errorf("no such %s; use one of %s", what, strings.Join(known, ", "))
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
