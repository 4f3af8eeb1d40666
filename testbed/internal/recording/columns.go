package recording

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// readColumns reads lines of "time_ms one_way_delay_ms". A spreadsheet's
// separators, quotes and headings are allowed, and so are # comments.
func readColumns(text string) (samples []sample, err error) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		fields := splitColumns(line)
		if len(fields) == 0 {
			continue
		}
		at, timed := parseNumber(fields[0])
		delay, ok := parseNumber(fields[len(fields)-1])
		if !timed && len(samples) == 0 && !strings.ContainsAny(fields[0][:1], "0123456789") && (!ok || len(fields) != 2) {
			continue // a heading
		}
		switch {
		case len(fields) == 1 && timed:
			return nil, fmt.Errorf("line %d has one number, and needs a time and a delay; is this a trace of capacity?", number)
		case len(fields) != 2 || !timed || !ok:
			return nil, fmt.Errorf("line %d: %.40q is not a time and a delay in milliseconds, such as \"1500 12.5\"", number, strings.TrimSpace(line))
		case len(samples) > 0 && at < samples[len(samples)-1].atMS:
			return nil, fmt.Errorf("line %d: time runs backwards, to %s", number, fields[0])
		}
		if samples = append(samples, sample{at, delay}); len(samples) > maxSamples {
			break
		}
	}
	return samples, nil
}

// splitColumns takes a comma for a separator only if nothing else separates the line.
func splitColumns(line string) []string {
	fields := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ';' || r == '"' })
	if len(fields) == 1 {
		fields = strings.Split(fields[0], ",")
	}
	kept := fields[:0]
	for _, field := range fields {
		if field = strings.Trim(field, ","); field != "" {
			kept = append(kept, field)
		}
	}
	return kept
}

// parseNumber reads a finite number with a decimal point or a decimal comma.
func parseNumber(text string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}
