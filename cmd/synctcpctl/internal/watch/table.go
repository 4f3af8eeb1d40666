package watch

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/synctcp/synctcp/bpf"
)

// Unlimited is the width of an output that is no terminal.
const Unlimited = math.MaxInt

// graphFloor is the least queue delay that fills a graph, so that noise stays low.
const graphFloor = 16 * time.Millisecond

type column struct {
	title   string
	numeric bool
	cell    func(*Row) string
}

// Economies that a narrow terminal asks for, in the order in which they are made.
const (
	roomy = iota
	shortGraph
	noPID
	onlyNotableColumns
	onlySourcePort
	tight
	noGraph
)

const tightGap = " "

// Table returns the lines that show the rows within a width, with or without graphs.
func Table(rows []*Row, width int, graphs bool) (lines []string) {
	for economy := roomy; economy <= noGraph; economy++ {
		gap := "  "
		if economy >= tight {
			gap = tightGap
		}
		lines = align(columns(rows, economy, graphs), rows, gap)
		if !slices.ContainsFunc(lines, func(line string) bool { return runewidth.StringWidth(line) > width }) {
			break
		}
	}
	return lines
}

func columns(rows []*Row, economy int, graphs bool) []column {
	all := []column{
		{"SOURCE", false, func(r *Row) string {
			if economy >= onlySourcePort {
				return fmt.Sprintf(":%d", r.Src.Port())
			}
			return r.Src.String()
		}},
		{"DESTINATION", false, func(r *Row) string { return r.Dst.String() }},
		{"PROCESS", false, func(r *Row) string { return r.Process.label(economy) }},
	}
	if slices.ContainsFunc(rows, func(r *Row) bool { return r.Algorithm != bpf.Main }) {
		all = append(all, column{"ALGORITHM", false, func(r *Row) string { return r.Algorithm }})
	}
	all = append(all,
		column{"STATE", false, func(r *Row) string { return r.State }},
		column{"BIT/S", true, func(r *Row) string { return formatRate(r.Rate) }},
		column{"CWND", true, func(r *Row) string { return strconv.Itoa(int(r.Cwnd)) }},
		column{"RTT", true, func(r *Row) string { return formatDelay(r.SRTT) }},
		column{"QUEUE", true, func(r *Row) string { return formatDelay(r.QueueDelay) }},
	)
	if graphs && economy < noGraph {
		length := historyLength
		if economy >= shortGraph {
			length = len("HISTORY")
		}
		all = append(all, column{"HISTORY", false, func(r *Row) string { return graph(r.history, length) }})
	}
	if economy < onlyNotableColumns || slices.ContainsFunc(rows, func(r *Row) bool { return r.OneWay }) {
		all = append(all, column{"SIGNAL", false, (*Row).signal})
	}
	return append(all, column{"LIMIT", false, func(r *Row) string {
		if r.Limit == "network" && r.Reason != "none" {
			return strings.ReplaceAll(r.Reason, "_", " ") // says more
		}
		if short, ok := shortLimits[r.Limit]; ok && economy >= onlyNotableColumns {
			return short
		}
		return strings.ReplaceAll(r.Limit, "_", " ")
	}})
}

var shortLimits = map[string]string{"application": "app", "send_buffer": "sndbuf"}

func align(columns []column, rows []*Row, gap string) []string {
	lines := make([]string, 1+len(rows))
	for _, c := range columns {
		cells := []string{c.title}
		width := len(c.title)
		if c.numeric && gap != tightGap {
			width = max(width, len("12.3ms")) // keeps the columns still as values change
		}
		for _, row := range rows {
			cells = append(cells, c.cell(row))
			width = max(width, runewidth.StringWidth(cells[len(cells)-1]))
		}
		pad := runewidth.FillRight
		if c.numeric {
			pad = runewidth.FillLeft
		}
		for i, cell := range cells {
			lines[i] += pad(cell, width) + gap
		}
	}
	for i := range lines {
		lines[i] = strings.TrimRight(lines[i], " ")
	}
	return lines
}

func (p Process) label(economy int) string {
	switch {
	case p.PID == 0:
		return "-"
	case economy >= tight:
		return runewidth.Truncate(p.Name, len("PROCESS"), "…")
	case economy >= noPID:
		return p.Name
	}
	return fmt.Sprintf("%s/%d", p.Name, p.PID)
}

func graph(history []time.Duration, length int) string {
	bars := []rune("▁▂▃▄▅▆▇█")
	history = history[max(0, len(history)-length):]
	top := graphFloor
	for _, delay := range history {
		top = max(top, delay)
	}
	drawn := []rune(strings.Repeat(" ", length-len(history)))
	for _, delay := range history {
		drawn = append(drawn, bars[min(len(bars)-1, int(delay*time.Duration(len(bars))/top))])
	}
	return string(drawn)
}

func formatRate(bits float64) string {
	if bits < 0 {
		return "-"
	}
	return threeDigits(bits, "", "k", "M", "G", "T")
}

func formatDelay(d time.Duration) string {
	return threeDigits(float64(d.Microseconds()), "us", "ms", "s")
}

// threeDigits writes a whole number of the first unit in the largest that it reaches.
func threeDigits(value float64, units ...string) string {
	unit, decimals := 0, 0
	for ; value >= 999.5 && unit < len(units)-1; unit++ {
		value /= 1000
	}
	if unit > 0 && value < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + units[unit]
}

func busiestFirst(a, b *Row) int { return cmp.Or(cmp.Compare(b.Rate, a.Rate), byEndpoints(a, b)) }

func byEndpoints(a, b *Row) int {
	return cmp.Or(a.Dst.Compare(b.Dst), a.Src.Compare(b.Src), cmp.Compare(a.Netns, b.Netns))
}
