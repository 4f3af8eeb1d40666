package watch

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/synctcp/synctcp/pkg/stats"
)

// Screen is the View that redraws a table in place. It sets no terminal mode,
// so however the process ends there is nothing to restore.
type Screen struct {
	out  io.Writer
	size func() (width, height int)

	frame               bytes.Buffer
	drawn               int // lines of the last frame
	signals, reductions int
}

// NewScreen returns a Screen that writes to a terminal of that size.
func NewScreen(out io.Writer, size func() (width, height int)) *Screen {
	return &Screen{out: out, size: size}
}

// Event implements [View].
func (s *Screen) Event(event *stats.Event, _ *Row, _ uint64) {
	for _, kind := range event.Kinds {
		switch kind {
		case "signal":
			s.signals++
		case "reduce_delay", "reduce_loss", "reduce_ecn":
			s.reductions++
		}
	}
}

// Sample implements [View].
func (s *Screen) Sample(now time.Time, rows []*Row, lost uint64) {
	width, height := s.size()
	const otherLines = 5 // the summary, a blank, the titles, the last note and the cursor
	shown := busiest(rows, max(1, height-otherLines))

	var total float64
	for _, row := range rows {
		total += max(row.Rate, 0)
	}
	lines := []string{
		fmt.Sprintf("%s  flows %d  %sbit/s  signals %d  reductions %d  lost events %d",
			now.Format(time.TimeOnly), len(rows), formatRate(total), s.signals, s.reductions, lost),
		"",
	}
	lines = append(lines, Table(shown, width, true)...)
	if len(rows) == 0 {
		lines = append(lines, "No flows yet. Ctrl-C ends.")
	} else if more := len(rows) - len(shown); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d slower; --addr and --port choose among them", more))
	}
	s.draw(lines, width)
}

// busiest returns the fastest rows, in an order that does not change with their speed.
func busiest(rows []*Row, limit int) []*Row {
	idle := func(r *Row) int {
		if r.Rate > 0 {
			return 0
		}
		return 1
	}
	shown := slices.SortedFunc(slices.Values(rows), busiestFirst)[:min(limit, len(rows))]
	slices.SortFunc(shown, func(a, b *Row) int { return cmp.Or(idle(a)-idle(b), byEndpoints(a, b)) })
	return shown
}

func (s *Screen) draw(lines []string, width int) {
	const cursorUp, eraseLine, eraseBelow = "\x1b[%dA", "\x1b[2K", "\x1b[J"

	if s.drawn > 0 {
		fmt.Fprintf(&s.frame, "\r"+cursorUp, s.drawn)
	}
	for _, line := range lines {
		s.frame.WriteString(eraseLine + runewidth.Truncate(line, width, "") + "\n")
	}
	s.frame.WriteString(eraseBelow)
	s.drawn = len(lines)
}

// Flush implements [View].
func (s *Screen) Flush() error {
	_, err := s.frame.WriteTo(s.out)
	return err
}
