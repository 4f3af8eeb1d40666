package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

func writeConfig(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "synctcp.toml")
	kerneltest.Must(t, os.WriteFile(path, []byte("version = 1\n"+text), 0o600))
	return path
}

func fullConfig(t *testing.T, cgroup string) string {
	return writeConfig(t, fmt.Sprintf(`profile = "paper"
default = "synctcp"
one_way = [%q]
parameters.th_qd = "8ms"
[[rule]]
cgroup = %[1]q
[[rule]]
route = "10.1.0.0/16"
`, cgroup))
}

// state is all that apply may change.
func (s *sandbox) state() string {
	return processPath.ReplaceAllString(s.succeed("status --json"), "") + s.routes()
}

var processPath = regexp.MustCompile(`/proc/[^"]*`)

func TestApply(t *testing.T) {
	s := newSandbox(t)
	cgroup := s.root
	s.addNetwork()
	clean, table, full := s.state(), s.routes(), fullConfig(t, cgroup)
	want := fmt.Sprintf(`+ algorithm synctcp
~ profile: default -> paper
~ th_qd: 12ms -> 8ms
+ one-way %s
+ cgroup %[1]s uses synctcp
+ route 10.1.0.0/16 uses synctcp
+ default synctcp
`, cgroup)
	if got := s.succeed("apply --dry-run " + full); got != want || s.state() != clean {
		t.Errorf("the dry run changed something, or printed:\n%s", got)
	}
	s.succeed("apply "+full, want)
	s.succeed("get profile th_qd", "paper", "8ms")
	applied := s.state()
	if s.succeed("apply "+full, "no changes"); s.state() != applied || !strings.Contains(applied, "route 10.1.0.0/16 uses synctcp (active)") {
		t.Errorf("first:\n%s\nthen:\n%s", applied, s.state())
	}

	// A default from sysctl.d outlives a file that names none.
	s.succeed("apply "+writeConfig(t, ""), "- default synctcp", "- route", "- cgroup", "- one-way", "paper -> default")
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", s.kernelName())
	s.succeed("apply "+writeConfig(t, ""), "no changes")
	s.succeed("status --json", `"default": "`+s.kernelName())
	if s.succeed("apply "+writeConfig(t, "algorithms = []"), "- default synctcp", "- algorithm synctcp"); s.routes() != table {
		t.Errorf("the routes are not as they were:\n%s", s.routes())
	}
	s.fail("get", "not loaded")
}

// victimVariable holds a checkpoint's number or name, then a command line. At a
// number the command is killed. At a name somebody else unloads ctcp under it.
const victimVariable = "SYNCTCP_TEST_VICTIM"

func TestVictim(t *testing.T) {
	when, line, ok := strings.Cut(os.Getenv(victimVariable), ":")
	if !ok {
		t.Skip("only other tests run it")
	}
	steps, _ := strconv.Atoi(when)
	host.Checkpoint = func(name string) {
		if steps--; steps == 0 {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		} else if name == when {
			when = ""
			h, err := host.Open()
			kerneltest.Must(t, err)
			kerneltest.Must(t, h.Remove("ctcp"))
		}
	}
	if status := execute(strings.Fields(line), os.Stdout, os.Stderr); status != 0 {
		os.Exit(status)
	}
}

func (s *sandbox) victim(when, line string) *exec.Cmd {
	cmd := s.command("-test.run=^TestVictim$")
	cmd.Path, cmd.Env = os.Args[0], append(cmd.Env, victimVariable+"="+when+":"+line)
	return cmd
}

func TestApplyIsUndoneIfAStepFails(t *testing.T) {
	s := newSandbox(t)
	s.addNetwork()
	s.succeed("apply " + fullConfig(t, s.root))
	before := s.state()

	other := writeConfig(t, "algorithms = ['ctcp', 'synctcp']\ndefault = 'ctcp'\nrule = [{to = '::1'}, {route = '192.0.2.0/24'}]")
	if _, stderr, status := s.finish(s.victim("default noted", "apply "+other)); status != exitFailure || !strings.Contains(stderr, "all changes were undone") {
		t.Errorf("got status %d and %q", status, stderr)
	}
	if after := s.state(); after != before {
		t.Errorf("before:\n%s\nafter:\n%s", before, after)
	}
}

func TestKilledAtEachStep(t *testing.T) {
	kerneltest.Host(t)
	var cases sync.WaitGroup // they mostly wait for the kernel
	defer cases.Wait()
	for _, victim := range []string{"apply", "unload"} {
		for _, marks := range []bool{false, true} {
			cases.Go(func() {
				t.Run(fmt.Sprint(victim, "/marks=", marks), func(t *testing.T) { killAtEachStep(t, victim, marks) })
			})
		}
	}
}

// killAtEachStep recovers with apply and with unload in turn.
func killAtEachStep(t *testing.T, victim string, marks bool) {
	s := newSandbox(t)
	s.addNetwork()
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	file := fullConfig(t, s.root)
	if marks {
		s.withoutCgroups()
		file = writeConfig(t, "rule = [{route = '10.1.0.0/16'}]")
	}
	lines, states := map[string]string{"apply": "apply " + file, "unload": "unload"}, map[string]string{}
	for _, command := range []string{"apply", "unload"} {
		s.succeed(lines[command])
		states[command] = s.state()
	}

	opposite := map[string]string{"apply": "unload", "unload": "apply"}
	for step, next := 1, "apply"; ; step, next = step+1, opposite[next] {
		if last := opposite[next]; last == victim {
			s.succeed(lines[opposite[victim]])
		}
		if _, stderr, status := s.finish(s.victim(strconv.Itoa(step), lines[victim])); status >= 0 {
			if status != 0 || step < 6 {
				t.Errorf("it ended at step %d with status %d: %s", step, status, stderr)
			}
			return
		}
		s.succeed(lines[next])
		if got := s.state(); got != states[next] {
			t.Fatalf("killed at step %d, then got:\n%s\nwant:\n%s", step, got, states[next])
		}
		if _, err := os.Stat("/run/synctcp-" + s.scope); next == "unload" && !errors.Is(err, os.ErrNotExist) {
			t.Fatalf("killed at step %d, then pins or records are left", step)
		}
	}
}
