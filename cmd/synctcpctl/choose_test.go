package main

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
)

const probeVariable = "SYNCTCP_TEST_PROBE"

// TestProbe is a static program for other tests to run. For each address on its
// input it connects to itself, and prints the congestion control of both ends.
// Its listener is older than any rule.
func TestProbe(t *testing.T) {
	if os.Getenv(probeVariable) == "" {
		t.Skip("only other tests run it")
	}
	config := net.ListenConfig{}
	config.SetMultipathTCP(false)
	listener, err := config.Listen(t.Context(), "tcp", ":0")
	kerneltest.Must(t, err)
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		client, err := net.Dial("tcp", net.JoinHostPort(input.Text(), fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)))
		kerneltest.Must(t, err)
		server, err := listener.Accept()
		kerneltest.Must(t, err)
		fmt.Println(kerneltest.Congestion(t, client), kerneltest.Congestion(t, server))
	}
}

var probeCommand = []string{os.Args[0], "-test.run=^TestProbe$"}

// startProbe runs cmd, which runs the probe, and returns a check of what a new connection uses.
func (s *sandbox) startProbe(cmd *exec.Cmd) func(address, want string) {
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	cmd.Env, cmd.Stderr = append(cmd.Environ(), probeVariable+"=1"), os.Stderr
	input, err := cmd.StdinPipe()
	kerneltest.Must(s.t, err)
	output, err := cmd.StdoutPipe()
	kerneltest.Must(s.t, err)
	s.ns.Do(func() { kerneltest.Must(s.t, cmd.Start()) })
	s.t.Cleanup(func() {
		input.Close()
		_ = cmd.Wait()
	})
	lines := bufio.NewScanner(output)
	return func(address, want string) {
		s.t.Helper()
		fmt.Fprintln(input, address)
		if lines.Scan(); lines.Text() != want+" "+want {
			s.t.Errorf("over %s the client and the server use %q, want %s", address, lines.Text(), want)
		}
	}
}

func inCgroup(t *testing.T, dir string, cmd *exec.Cmd) *exec.Cmd {
	group, err := os.Open(dir)
	kerneltest.Must(t, err)
	t.Cleanup(func() { group.Close() })
	cmd.SysProcAttr = &syscall.SysProcAttr{UseCgroupFD: true, CgroupFD: int(group.Fd())}
	return cmd
}

func TestRun(t *testing.T) {
	s := newSandbox(t)
	parent := s.root
	s.succeed("rule add --algorithm reno --cgroup " + parent) // which run overrules
	run := func(args ...string) *exec.Cmd {
		return inCgroup(t, parent, s.command(append([]string{"run"}, args...)...))
	}

	// The probe is a child of the command, which ends first.
	expect := s.startProbe(run(append([]string{"--", "sh", "-c", `exec 5<&0; "$@" <&5 &`, "sh"}, probeCommand...)...))
	expect("127.0.0.1", s.kernelName())
	expect("::1", s.kernelName())

	if out, _, status := s.finish(run("--user", "nobody", "sh", "-c", "id -u; exit 7")); out != "65534\n" || status != 7 {
		t.Errorf("got %q and status %d, want nobody's ID and 7", out, status)
	}
	if _, stderr, status := s.finish(run("no-such-command")); status != 127 || !strings.Contains(stderr, "not found") {
		t.Errorf("got status %d and %q, want 127", status, stderr)
	}
	// With the same process ID, it has the signals and the terminal too.
	cmd := run("sh", "-c", "echo $$; kill -TERM $$")
	out, _, _ := s.finish(cmd)
	if signal := cmd.ProcessState.Sys().(syscall.WaitStatus).Signal(); out != fmt.Sprintln(cmd.Process.Pid) || signal != syscall.SIGTERM {
		t.Errorf("process %d printed %q and ended by %v", cmd.Process.Pid, out, signal)
	}

	kerneltest.Eventually(t, "only the probe's cgroup to be left", func() bool {
		left, _ := filepath.Glob(parent + "/synctcp-run-*")
		return len(left) == 1
	})
	t.Cleanup(func() {
		left, _ := filepath.Glob(parent + "/synctcp-run-*")
		kerneltest.Must(t, os.WriteFile(left[0]+"/cgroup.kill", []byte("1"), 0))
		kerneltest.Eventually(t, "the last cgroup to go", func() bool { return unix.Access(left[0], 0) != nil })
	})
}

func TestCgroupRules(t *testing.T) {
	s := newSandbox(t)
	outer, inner := s.root+"/pod*", s.root+"/pod1/inner"
	s.fail("rule add --cgroup "+s.root+strings.Repeat("/a", 17), "the limit is 16")
	s.fail("get", "not loaded")
	s.succeed("rule add --cgroup "+outer, "waiting for the cgroup")

	kerneltest.Must(t, os.MkdirAll(inner, 0o755))
	expect := s.startProbe(inCgroup(t, inner, exec.Command(probeCommand[0], probeCommand[1:]...)))
	expect("127.0.0.1", s.kernelName())
	s.succeed("load")
	s.succeed("rule add --algorithm cubic --cgroup "+inner, "(active)")
	expect("::1", "cubic")
	s.succeed("status", outer+" uses synctcp", inner+" uses cubic")

	s.succeed("rule del --cgroup " + inner)
	s.fail("rule del --cgroup "+inner, "has no rule")
	expect("127.0.0.1", s.kernelName())
	s.succeed("rule list", outer+" uses synctcp (active): 4 chosen, 0 failed")
	s.succeed("metrics", `synctcp_rule_chosen_total{algorithm="synctcp",rule="cgroup `+outer+`"} 4`)
	s.succeed("unload")
	s.succeed("load")
	expect("127.0.0.1", "reno")
	s.succeed("rule list --json", "[]")
}

func TestAlgorithmOfARuleMustExist(t *testing.T) {
	s := newSandbox(t)
	for name, want := range map[string]string{"cubi": "did you mean cubic?", "cdg": "lets no BPF program"} {
		if _, stderr, status := s.finish(s.command("run", "--algorithm", name, "true")); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: got status %d and %q", name, status, stderr)
		}
	}
	s.fail("apply "+writeConfig(t, "[[rule]]\nto = '::1'\nalgorithm = 'synctpc'"), "toml:4: synctpc: no such algorithm; did you mean synctcp?")
}

func TestRuleWhoseAlgorithmHasGone(t *testing.T) {
	s := newSandbox(t)
	private, err := loader.NewPrivate("ctcp")
	kerneltest.Must(t, err)
	defer private.Close()
	expect := s.startProbe(inCgroup(t, s.root, exec.Command(probeCommand[0], probeCommand[1:]...)))
	s.succeed("rule add --to 127.0.0.0/8 --algorithm "+private.Name(), "(active)")
	expect("127.0.0.1", private.Name())

	kerneltest.Must(t, private.Close())
	expect("127.0.0.1", "reno")
	s.succeed("rule list --json", `"to": "127.0.0.0/8"`, `"state": "its algorithm is not loaded"`, `"chosen": 2`, `"failed": 2`)
	s.succeed("metrics", `synctcp_rule_failed_total{algorithm="`+private.Name()+`",rule="to 127.0.0.0/8"} 2`)
}
