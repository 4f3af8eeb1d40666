package testbed_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

func bench(t *testing.T, args string) *exec.Cmd {
	t.Helper()
	kerneltest.Host(t)
	kerneltest.Root(t)
	return exec.Command(kerneltest.Command(t, "synctcpbench"), strings.Fields(args)...)
}

type result struct {
	Valid         *bool
	InvalidReason string `json:"invalid_reason"`
	Utilization   float64
	LossRate      *float64                         `json:"loss_rate"`
	Queue         struct{ Mean, P95, P99 float64 } `json:"queue_delay_ms"`
	Flows         []struct {
		KernelName string `json:"kernel_name"`
		States     []struct{ State string }
	}
}

func TestCommandRunsAndReports(t *testing.T) {
	dir := t.TempDir()
	out, err := bench(t, "run --rate 10mbit --rtt 10ms --flows cubic:2,synctcp+profile=paper --duration 1s --attempts 1 --json --out "+dir).Output()
	kerneltest.Must(t, err)
	var r result
	kerneltest.Must(t, json.Unmarshal(out, &r))
	if r.Valid == nil || r.LossRate == nil || r.Utilization < 0.2 || r.Queue.Mean <= 0 || r.Queue.P99 < r.Queue.P95 || len(r.Flows) != 3 {
		t.Fatalf("got %+v", r)
	}
	if ours := r.Flows[2]; r.Flows[0].KernelName != "cubic" || ours.KernelName == "synctcp" || len(ours.States) == 0 {
		t.Errorf("want cubic, and a private instance with states: %+v", r.Flows)
	}
	table, err := bench(t, "report --markdown "+dir).Output()
	kerneltest.Must(t, err)
	if stored, _ := os.ReadFile(filepath.Join(dir, "report.md")); string(stored) != string(table) {
		t.Errorf("run wrote:\n%s\nreport prints:\n%s", stored, table)
	}
}

// startedWorker starts a run and returns its worker once that sends traffic.
func startedWorker(t *testing.T, cmd *exec.Cmd) (pid int) {
	t.Helper()
	kerneltest.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Process.Kill() })
	kerneltest.Eventually(t, "a worker to send", func() bool {
		lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", cmd.Process.Pid))
		for _, list := range lists {
			if file, err := os.Open(list); err == nil {
				_, _ = fmt.Fscan(bufio.NewReader(file), &pid)
				file.Close()
			}
		}
		files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
		for _, file := range files {
			if target, _ := os.Readlink(file); strings.Contains(target, "memfd:zeros") {
				return true
			}
		}
		return false
	})
	return pid
}

func TestCommandMarksARunThatLagged(t *testing.T) {
	var out strings.Builder
	cmd := bench(t, "run --rate 10mbit --flows cubic --duration 3s --attempts 1 --json")
	cmd.Stdout = &out
	worker := startedWorker(t, cmd)
	kerneltest.Must(t, syscall.Kill(worker, syscall.SIGSTOP))
	time.Sleep(200 * time.Millisecond)
	kerneltest.Must(t, syscall.Kill(worker, syscall.SIGCONT))
	kerneltest.Must(t, cmd.Wait())
	var r result
	kerneltest.Must(t, json.Unmarshal([]byte(out.String()), &r))
	if *r.Valid || !strings.Contains(r.InvalidReason, "the emulator") {
		t.Errorf("valid: %v, reason: %q", *r.Valid, r.InvalidReason)
	}
}

func TestCommandEndsItsWorkersWhenInterrupted(t *testing.T) {
	cmd := bench(t, "run --rate 1mbit --duration 600s")
	worker := startedWorker(t, cmd)
	kerneltest.Must(t, cmd.Process.Signal(os.Interrupt))
	if err := cmd.Wait(); err == nil {
		t.Error("an interrupted run ended with status 0")
	}
	if syscall.Kill(worker, 0) == nil {
		t.Error("the worker outlived the command")
	}
}
