// Package guests_test runs the kernel tests of every package under other kernels.
//
//	go test ./test/guests -v -run '/6.1$/pkg.loader' -args -only TestUnload
//	go test ./test/guests -args -kernels /path/to/bzImage
package guests_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed/vm"
)

var (
	only    = flag.String("only", "", "run only the tests that match this `pattern`, as -run would")
	full    = flag.Bool("full", false, "run without -short, which takes several times as long")
	kernels = flag.String("kernels", strings.Join(vm.DebianSeries(), ","), "Debian's series or paths of images")
)

// bootTimeout only ends a guest that hangs.
const bootTimeout = 20 * time.Minute

func TestGuests(t *testing.T) {
	if err := vm.Check(); err != nil {
		kerneltest.Lacking(t, "%v", err)
	}
	tree := newTree(t)
	for name := range strings.SplitSeq(*kernels, ",") {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			kernel, err := vm.Open(t.Context(), name)
			if err != nil {
				kerneltest.Lacking(t, "%v", err)
			}
			g := guest{tree: tree, kernel: kernel, results: map[string][]result{}}

			// A parallel subtest resumes once this function has returned. So -run
			// chooses the packages, and they still share their boots.
			for _, dir := range tree.packages {
				t.Run(strings.ReplaceAll(dir, "/", "."), func(t *testing.T) {
					g.packages = append(g.packages, dir)
					t.Parallel()
					for _, r := range g.results[dir] {
						r.report(t)
					}
				})
			}
			if len(g.packages) > 0 {
				g.module = tree.module(t, kernel)
				g.boot(t, kerneltest.RealClock)
				g.boot(t, kerneltest.VirtualClock)
			}
		})
	}
}

type guest struct {
	tree     *tree
	kernel   vm.Kernel
	module   string
	packages []string
	results  map[string][]result
}

// result is what a package's test binary printed, and how it ended.
type result struct {
	clock, log, status string
}

func (r result) report(t *testing.T) {
	if r.status != "0" {
		t.Errorf("in %s, exit status %s:\n%s", r.clock, r.status, r.log)
	} else {
		t.Logf("in %s:\n%s", r.clock, r.log)
	}
}

const (
	startLine = "@@@ package "
	endLine   = "@@@ exit "
)

// boot runs the tests that belong to one kind of clock, if there are any.
func (g *guest) boot(t *testing.T, clock string) {
	c := vm.Config{
		Kernel:      g.kernel,
		Env:         []string{kerneltest.GuestVariable + "=" + clock},
		Programs:    append(g.tree.commands(t), kerneltest.GuestTools...),
		Files:       g.tree.sources(t),
		VirtualTime: clock == kerneltest.VirtualClock,
		Timeout:     bootTimeout,
	}
	if g.module != "" {
		c.Files[kerneltest.ModulePath] = g.module
	}
	var script strings.Builder
	for _, dir := range g.packages {
		binary := g.tree.testBinary(t, dir)
		mine, others := splitTests(t, binary, c.VirtualTime)
		if len(mine) == 0 {
			continue
		}
		c.Files[filepath.Join(guestSource, dir, "test.bin")] = binary
		fmt.Fprintf(&script, "echo '%s%s'; cd %s/%s\n", startLine, dir, guestSource, dir)
		fmt.Fprintf(&script, "./test.bin -test.v -test.short=%t -test.run=\"$ONLY\" -test.skip='^(%s)$' 2>&1\n",
			!*full, strings.Join(others, "|"))
		fmt.Fprintf(&script, "echo \"%s$?\"\n", endLine)
	}
	if script.Len() == 0 {
		return
	}

	var out strings.Builder
	c.Env = append(c.Env, "ONLY="+*only)
	c.Command, c.Stdout, c.Stderr = []string{"sh", "-c", script.String()}, &out, os.Stderr
	start := time.Now()
	if status, err := vm.Run(t.Context(), c); err != nil || status != 0 {
		t.Errorf("in %s: exit status %d, %v", clock, status, err)
	}
	t.Logf("Linux %s in %s: %.0f s", g.kernel.Release, clock, time.Since(start).Seconds())
	g.collect(clock, out.String())
}

func (g *guest) collect(clock, out string) {
	for _, part := range strings.Split(out, startLine)[1:] {
		dir, rest, _ := strings.Cut(part, "\n")
		log, status, ended := strings.Cut(rest, endLine)
		if !ended {
			status = "unknown"
		}
		log = progressLine.ReplaceAllString(log, "")
		g.results[dir] = append(g.results[dir], result{clock, log, strings.TrimSpace(status)})
	}
}

var progressLine = regexp.MustCompile(`(?m)^=== (RUN|PAUSE|CONT) .*\n`)

// splitTests returns the selected tests that run under this clock, and those that do not.
func splitTests(t *testing.T, binary string, virtual bool) (mine, others []string) {
	topLevel, _, _ := strings.Cut(*only, "/")
	for name := range strings.FieldsSeq(kerneltest.Run(t, binary, "-test.list=(?:"+topLevel+")")) {
		if strings.HasPrefix(name, kerneltest.VirtualPrefix) == virtual && !strings.HasPrefix(name, "Benchmark") {
			mine = append(mine, name)
		} else {
			others = append(others, name)
		}
	}
	return mine, others
}
