package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// logEvery is the time between lines of progress where they cannot be overwritten.
const logEvery = 15 * time.Second

// progress keeps one line up to date on a terminal, and logs a line now and then elsewhere.
type progress struct {
	w        io.Writer
	terminal bool
	logged   time.Time
}

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if file, ok := w.(*os.File); ok {
		_, err := unix.IoctlGetTermios(int(file.Fd()), unix.TCGETS)
		p.terminal = err == nil
	}
	return p
}

func (p *progress) show(state batch.Progress) {
	line := fmt.Sprintf("%d of %d runs done, %d running, about %s left", state.Done, state.Total, state.Running, state.Left.Round(time.Second))
	if p.terminal {
		p.clear()
		fmt.Fprint(p.w, line)
	} else if time.Since(p.logged) >= logEvery {
		p.logged = time.Now()
		p.println(line)
	}
}

func (p *progress) retry(r *measure.Result) {
	p.println(fmt.Sprintf("Trying %s, %s again: %s.", r.Scenario.Title(), r.Label(), r.InvalidReason))
}

func (p *progress) println(line string) {
	p.clear()
	fmt.Fprintln(p.w, printable.String(line))
}

func (p *progress) clear() {
	if p.terminal {
		fmt.Fprint(p.w, "\r\x1b[K")
	}
}
