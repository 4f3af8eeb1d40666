package report

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// Text lays the table out for a terminal.
func (t Table) Text() string {
	var aligned, trimmed strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		for _, cell := range row {
			fmt.Fprint(w, printable.String(cell), "\t")
		}
		fmt.Fprintln(w)
	}
	w.Flush()
	for line := range strings.Lines(aligned.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return trimmed.String()
}

var markdownEscaper = strings.NewReplacer(
	"<=", "≤", ">=", "≥", " x ", " × ", `\`, `\\`, "|", `\|`, "<", `\<`, "](", `]\(`, "*", `\*`, "`", "\\`")

func escaped(text string) string { return markdownEscaper.Replace(printable.String(text)) }

// Markdown lays the table out for a document.
func (t Table) Markdown() string {
	var out strings.Builder
	for i, row := range append([][]string{t.Header}, t.Rows...) {
		for j, cell := range row {
			if cell = escaped(cell); t.bold[cellAt{i - 1, j}] {
				cell = "**" + cell + "**"
			}
			fmt.Fprintf(&out, "| %s ", cell)
		}
		out.WriteString("|\n")
		if i == 0 {
			out.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	return out.String()
}

// Text lays the summary out for a terminal.
func (s Summary) Text() string { return s.join(Table.Text, printable.String) }

// Markdown lays the summary out for a document.
func (s Summary) Markdown() string { return s.join(Table.Markdown, escaped) }

func (s Summary) join(table func(Table) string, note func(string) string) string {
	var out strings.Builder
	for _, t := range s.Tables {
		if t.Title != "" {
			out.WriteString(note(t.Title) + "\n\n")
		}
		out.WriteString(table(t) + "\n")
	}
	for _, n := range s.Notes {
		out.WriteString(note(n) + "\n")
	}
	return out.String()
}

// maxSeriesFlows is how many flows a time series shows.
const maxSeriesFlows = 8

// someFlows picks up to n flows of a run, evenly from first to last.
func someFlows(r *measure.Result, n int) []measure.Flow {
	if len(r.Flows) <= n {
		return r.Flows
	}
	flows := make([]measure.Flow, n)
	for i := range flows {
		flows[i] = r.Flows[i*(len(r.Flows)-1)/(n-1)]
	}
	return flows
}

// Series sets out one run over time: the first link, then some of the flows.
func Series(r *measure.Result, step time.Duration) Table {
	flows := someFlows(r, maxSeriesFlows)
	t := Table{Header: []string{"until", "used", "queue ms", "max", "lost"}}
	for _, f := range flows {
		t.Header = append(t.Header, f.Group+" Mbit/s", "cwnd", "state")
	}
	for from := time.Duration(0); from < r.Length(); from += step {
		to := min(from+step, r.Length())
		var load measure.Load
		if len(r.Links) > 0 {
			load = measure.Total(measure.Steps(r.Links[0].Forward.Series, from, to))
		}
		row := []string{
			fmt.Sprintf("%.1fs", to.Seconds()), fmt.Sprintf("%.0f%%", 100*load.Utilization()),
			fmt.Sprintf("%.1f", measure.Milliseconds(load.MeanWait())), fmt.Sprintf("%.1f", measure.Milliseconds(load.WaitMax)),
			fmt.Sprint(load.Arrived - load.Queued),
		}
		for _, f := range flows {
			var cwnd uint32
			if windows := measure.Steps(f.Cwnd, from, to); len(windows) > 0 {
				cwnd = windows[len(windows)-1]
			}
			row = append(row, fmt.Sprintf("%.2f", measure.Mbit(measure.Steps(f.AckedBytes, from, to))), fmt.Sprint(cwnd), statesDuring(&f, from, to))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// statesDuring abbreviates the states that a flow went through: "P", or "WEP".
func statesDuring(f *measure.Flow, from, to time.Duration) string {
	initials := fmt.Sprintf("%.1s", f.StateAt(from))
	for _, change := range f.States {
		if change.At > from && change.At <= to {
			initials += fmt.Sprintf("%.1s", change.State)
		}
	}
	return strings.ToUpper(initials)
}
