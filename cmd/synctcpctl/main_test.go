package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/rules"
)

// sandbox runs the built program in a scope and a network namespace of its own,
// with its rules confined to a cgroup of its own.
type sandbox struct {
	t       testing.TB
	program string
	scope   string
	root    string
	ns      *kerneltest.Netns
}

func newSandbox(t testing.TB) *sandbox {
	s := &sandbox{t: t, ns: kerneltest.Namespace(t), scope: kerneltest.Scope(), root: kerneltest.Cgroup(t), program: kerneltest.Command(t, "synctcpctl")}
	t.Cleanup(func() { s.succeed("unload") })
	return s
}

func (s *sandbox) kernelName() string { return instance.KernelName(s.scope, "synctcp") }

func (s *sandbox) command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.program, args...)
	cmd.Env = append(os.Environ(), instance.ScopeVariable+"="+s.scope, rules.RootVariable+"="+s.root)
	return cmd
}

func (s *sandbox) finish(cmd *exec.Cmd) (stdout, stderr string, status int) {
	s.t.Helper()
	var out, errs strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &errs
	s.ns.Do(func() {
		if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
			kerneltest.Must(s.t, err)
		}
	})
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

// succeed runs a command line and returns its output, which must hold each phrase.
func (s *sandbox) succeed(line string, phrases ...string) string {
	s.t.Helper()
	stdout, stderr, status := s.finish(s.command(strings.Fields(line)...))
	if status != 0 {
		s.t.Fatalf("%s: exit status %d: %s", line, status, stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(stdout, phrase) {
			s.t.Errorf("%s: no %q in:\n%s", line, phrase, stdout)
		}
	}
	return stdout
}

func (s *sandbox) fail(line, phrase string) {
	s.t.Helper()
	stdout, stderr, status := s.finish(s.command(strings.Fields(line)...))
	if status != exitFailure || stdout != "" || !strings.Contains(stderr, phrase) {
		s.t.Errorf("%s: status %d, output %q, error %q; want a failure with %q", line, status, stdout, stderr, phrase)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, "synctcpctl") {
			t.Errorf("%q needs a summary and an example", cmd.CommandPath())
		}
		for _, child := range cmd.Commands() {
			check(child)
		}
	}
	check(newRootCommand())
}

func TestWrongUsage(t *testing.T) {
	for line, want := range map[string]string{
		"lod":                        "load",
		"load synctpc":               "did you mean synctcp?",
		"load --all synctcp":         "not both",
		"unload synctcp":             "unload",
		"set":                        "at least 1",
		"set th_qd 8ms":              "NAME=VALUE",
		"get --json --describe":      "describe",
		"status --jsn":               "--jsn",
		"watch --duration 10":        "missing unit",
		"watch --duration -1s":       "negative",
		"watch --interval 1ms":       "at least 50ms",
		"watch --port 70000":         "1 to 65535",
		"watch --addr host.local":    "not an IP address",
		"run":                        "at least 1",
		"rule add --to ::1 --to ::2": "either --unit",
		"rule add --to ::1 --unit a": "either --unit",
		"rule add --unit docker-*":   "/system.slice/docker-*",
		"rule add --cgroup /a*b/c":   "did you mean a*?",
		"rule ad":                    "unknown command",
		"rule add backup":            "either --unit",
		"rule add --unit a.timer":    "a.service",
		"route add 10.0.0.1/8":       "did you mean 10.0.0.0/8?",
		"route add example.org":      "not an address",
		"doctor --rate 100":          "with a unit",
		"metrics --listen http":      "give a port",
	} {
		var stdout, stderr bytes.Buffer
		if status := execute(strings.Fields(line), &stdout, &stderr); status != exitUsage || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: status %d, output %q, error %q; want %d and %q", line, status, &stdout, &stderr, exitUsage, want)
		}
	}
}

func TestPlainUserIsToldToUseSudo(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	s.succeed("load")
	s.succeed("set th_qd=7ms")

	// The build may be where only root can reach it.
	dir, err := os.MkdirTemp("", "synctcp")
	kerneltest.Must(t, err)
	defer os.RemoveAll(dir)
	program, err := os.ReadFile(s.program)
	kerneltest.Must(t, errors.Join(err, os.Chmod(dir, 0o755), os.WriteFile(filepath.Join(dir, "ctl"), program, 0o755)))

	for _, line := range []string{
		"load --default", "unload", "set th_qd=9ms", "get", "status", "watch --duration 1s",
		"run /bin/true", "rule add --cgroup /absent", "rule list", "route add 192.0.2.1", "metrics",
	} {
		cmd := s.command(strings.Fields(line)...)
		cmd.Path, cmd.Dir = filepath.Join(dir, "ctl"), "/"
		cmd.Env = append(cmd.Env, "PATH="+dir) // which has no sudo
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		if stdout, stderr, status := s.finish(cmd); status != exitFailure || stdout != "" || !strings.Contains(stderr, "sudo") {
			t.Errorf("%s: status %d, output %q, error %q", line, status, stdout, stderr)
		}
	}
	s.succeed("get th_qd", "th_qd=7ms")
}
