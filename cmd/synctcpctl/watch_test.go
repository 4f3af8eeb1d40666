package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/proc"
)

type watchLine struct {
	Time                            time.Time
	Event, Src, Dst, State, Process string
	PID, Lost                       int
}

// runningWatch is a watch command whose output a test reads.
type runningWatch struct {
	*exec.Cmd
	t      testing.TB
	lines  *bufio.Scanner
	stderr bytes.Buffer
}

func (s *sandbox) startWatch(args ...string) *runningWatch {
	w := &runningWatch{t: s.t, Cmd: s.command(append([]string{"watch", "--duration", "1m"}, args...)...)}
	w.Stderr = &w.stderr
	out, err := w.StdoutPipe()
	kerneltest.Must(s.t, err)
	kerneltest.Must(s.t, w.Start())
	s.t.Cleanup(func() {
		_ = w.Process.Kill()
		_ = w.Wait()
	})
	w.lines = bufio.NewScanner(out)
	return w
}

// await returns the first line that is wanted.
func (w *runningWatch) await(what string, wanted func(watchLine) bool) (line watchLine) {
	w.t.Helper()
	for w.lines.Scan() {
		line = watchLine{}
		kerneltest.Must(w.t, json.Unmarshal(w.lines.Bytes(), &line))
		if wanted(line) {
			return line
		}
	}
	w.t.Fatalf("watch ended without %s", what)
	return line
}

func (w *runningWatch) awaitEvent(event string) watchLine {
	w.t.Helper()
	return w.await(event, func(line watchLine) bool { return line.Event == event })
}

func (w *runningWatch) signal(signal syscall.Signal) { kerneltest.Must(w.t, w.Process.Signal(signal)) }

func TestWatchFiltersAndNamesProcesses(t *testing.T) {
	kerneltest.Host(t)
	const name, shown = "x\x1b]0;\"\a\xc2\x9b", `x\x1b]0;"\a\u009b`
	former, err := os.ReadFile("/proc/self/comm")
	kerneltest.Must(t, err)
	kerneltest.Must(t, os.WriteFile("/proc/self/comm", []byte(name), 0))
	defer func() { kerneltest.Must(t, os.WriteFile("/proc/self/comm", bytes.TrimSpace(former), 0)) }()

	s := newSandbox(t)
	s.succeed("load --default")
	wanted, other := kerneltest.Connect(t, s.ns, "::1", ""), kerneltest.Connect(t, s.ns, "127.0.0.1", "")
	w := s.startWatch("--addr", "::1", "--port", strconv.Itoa(wanted.Server.LocalAddr().(*net.TCPAddr).Port))

	// Both began earlier and are idle. The server's end has never sent.
	for range 2 {
		if line := w.awaitEvent("sample"); line.Process != shown || line.PID != os.Getpid() || !strings.HasPrefix(line.Src, "[::1]:") {
			t.Errorf("got %+v", line)
		}
	}
	other.Close()
	wanted.Close()
	if line := w.awaitEvent("close"); line.Process != shown || !strings.HasPrefix(line.Src, "[::1]:") {
		t.Errorf("got %+v", line)
	}
	w.signal(syscall.SIGINT)
	if err := w.Wait(); err != nil {
		t.Errorf("after Ctrl-C: %v", err)
	}

	kerneltest.Connect(t, s.ns, "::1", "")
	if out := s.succeed("status", shown); strings.ContainsAny(out, "\x1b\a\u009b") {
		t.Errorf("control characters in %q", out)
	}
}

func TestStoppedAndKilledWatchersCostNothing(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	s.succeed("load")
	conn := kerneltest.Connect(t, s.ns, "127.0.0.1", s.kernelName())
	var all []*runningWatch
	for range 8 {
		all = append(all, s.startWatch())
		all[len(all)-1].awaitEvent("sample")
	}
	s.fail("watch --duration 1ms", "8 watchers already")

	running, stopped := all[0], all[1]
	stopped.signal(syscall.SIGSTOP)
	kerneltest.Eventually(t, "the stopped watcher's slot is free", func() bool {
		_, _, status := s.finish(s.command("watch", "--duration", "1ms"))
		time.Sleep(200 * time.Millisecond)
		return status == 0
	})
	for _, killed := range all[2:] {
		killed.signal(syscall.SIGKILL)
	}

	kerneltest.Choose(t, conn.Client, "reno")
	kerneltest.Choose(t, conn.Client, s.kernelName())
	if line := running.awaitEvent("open"); line.Lost != 0 {
		t.Errorf("the running watcher lost %d events", line.Lost)
	}
	stopped.signal(syscall.SIGCONT)
	conn.Exchange()
	stopped.await("a count of two lost events", func(line watchLine) bool { return line.Lost == 2 })
	conn.Close()
	stopped.awaitEvent("close")
	stopped.signal(syscall.SIGTERM)
	if err := stopped.Wait(); err != nil || !strings.Contains(stopped.stderr.String(), "lost 2 events") {
		t.Errorf("it ended with %v: %s", err, &stopped.stderr)
	}
}

const manyFlows = 10000

func (w *runningWatch) peakMemoryMB() float64 {
	var kilobytes float64
	status, err := os.ReadFile(proc.Path(w.Process.Pid, "status"))
	kerneltest.Must(w.t, err)
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(peak, &kilobytes)
	kerneltest.Must(w.t, err)
	return kilobytes * 1024 / 1e6
}

func TestWatchManyFlows(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	s.succeed("load --default")
	kerneltest.ConnectMany(t, s.ns, "127.0.0.1", "", manyFlows/2)
	w, seen := s.startWatch(), map[string]bool{}
	w.await("every flow and its process", func(line watchLine) bool {
		if line.PID == os.Getpid() {
			seen[line.Src+line.Dst] = true
		}
		return len(seen) == manyFlows
	})
	if peak := w.peakMemoryMB(); peak > 100 {
		t.Errorf("watch took %.0f MB", peak)
	}
}

// BenchmarkWatch reports what the command costs, start included, while 10,000
// flows all send and one in ten closes and opens again each second.
func BenchmarkWatch(b *testing.B) {
	s := newSandbox(b)
	s.succeed("load --default")
	conns := kerneltest.ConnectMany(b, s.ns, "127.0.0.1", "", manyFlows/2)
	w := s.startWatch()
	go func() {
		for more := true; more; {
			more = w.lines.Scan()
		}
	}()
	for second := time.NewTicker(time.Second); b.Loop(); <-second.C {
		for i, conn := range conns {
			if conn.Exchange(); i%5 == 0 {
				kerneltest.Choose(b, conn.Client, "reno")
				kerneltest.Choose(b, conn.Client, s.kernelName())
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(w.peakMemoryMB(), "peak-MB")
	w.signal(syscall.SIGINT)
	kerneltest.Must(b, w.Wait())
	b.ReportMetric(float64(w.ProcessState.UserTime()+w.ProcessState.SystemTime())/float64(b.Elapsed()), "cores")
}
