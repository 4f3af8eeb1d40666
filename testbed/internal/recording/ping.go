package recording

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The patterns hold no word but "ttl" and "seq", which ping leaves untranslated.
var (
	pingReply    = regexp.MustCompile(`[=<] ?(\d+(?:[.,]\d+)?) ?(?:ms|мс|毫秒)`)
	pingSequence = regexp.MustCompile(`(?:seq|req)=(\d{1,9})`)
	pingStamp    = regexp.MustCompile(`^\s*\[(\d+[.,]\d+)\]`)
	pingTotals   = regexp.MustCompile(`(\d+) \D+, \d+ .*%.* (\d+) ?ms`)
	pingSigns    = regexp.MustCompile(`(?im)^\s*ping(?:ing)?\b.* |(?:ttl|seq)=\d`)
)

const (
	// pingIntervalMS is the interval of every ping unless it is told otherwise.
	pingIntervalMS = 1000
	// headLength is how much of a text tells its form.
	headLength = 4096
)

func isPing(text string) bool { return pingSigns.MatchString(text[:min(len(text), headLength)]) }

// readPing takes half of each round trip, from the ping of Linux, BusyBox, the BSDs,
// macOS or Windows. A probe's time comes from the stamps of "ping -D", or else
// from its number and the interval, which the last lines of Linux's ping give away.
func readPing(text string) (samples []sample, err error) {
	var probes []float64 // the number of each sample's probe
	var stamped int
	var probe int64
	numbered := pingSequence.MatchString(strings.ToLower(text[:min(len(text), headLength)]))
	interval, ended := float64(pingIntervalMS), false
	for line := range strings.Lines(strings.ToLower(strings.ReplaceAll(text, "\u00a0", " "))) {
		if m := pingTotals.FindStringSubmatch(line); m != nil {
			sent, _ := parseNumber(m[1])
			took, _ := parseNumber(m[2])
			interval, ended = took/max(sent-1, 1), true
			continue
		}
		replies := pingReply.FindAllStringSubmatch(line, 2)
		if len(replies) != 1 || strings.Contains(line, "dup!") {
			// Windows numbers no probe, but gives a line to each that is lost.
			if len(samples) > 0 && !numbered && strings.TrimSpace(line) != "" {
				probe++
			}
			continue
		}
		if ended {
			return nil, errors.New("this holds more than one run of ping; keep one")
		}
		probe = nextProbe(probe, line)
		rtt, _ := parseNumber(replies[0][1])
		s := sample{delayMS: rtt / 2}
		if m := pingStamp.FindStringSubmatch(line); m != nil {
			received, _ := parseNumber(m[1])
			s.atMS = 1e3*received - rtt
			stamped++
		}
		if samples, probes = append(samples, s), append(probes, float64(probe)); len(samples) > maxSamples {
			break
		}
	}
	if len(samples) < 2 {
		return nil, fmt.Errorf("this output of ping has %d replies with a time, and two are needed; run it without -q or -f", len(samples))
	}
	if stamped < len(samples) {
		for i := range samples {
			samples[i].atMS = probes[i] * interval
		}
	}
	return samples, nil
}

// nextProbe returns the number of a reply's probe. It unwraps the 16 bits of a
// sequence number, and counts on where there is none.
func nextProbe(last int64, line string) int64 {
	m := pingSequence.FindStringSubmatch(line)
	if m == nil {
		return last + 1
	}
	sequence, _ := strconv.ParseInt(m[1], 10, 64) // the pattern admits only numbers that fit
	return last + int64(int16(sequence-last))
}
