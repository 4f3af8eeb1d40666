package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/loader"
)

func TestLoadTuneAndUnload(t *testing.T) {
	kerneltest.Host(t) // test/ does this with the real name in the guests
	s := newSandbox(t)
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	s.succeed("status", "not loaded", "default: reno")
	for _, line := range []string{"get", "set th_qd=8ms", "watch"} {
		s.fail(line, `synctcp is not loaded; run "synctcpctl load"`)
	}

	s.succeed("load", "loaded "+s.kernelName())
	s.succeed("set profile=paper th_qd=8ms")
	s.succeed("load --default", "already loaded", "is the default")
	before := s.succeed("get", "profile=paper\n", "th_qd=8ms\n")
	s.fail("set th_qd=9ms t_win=100", "t_win=100: a duration needs a unit; did you mean 100ms?")
	s.fail("set th_qd=9ms t_win=1s", "must be less than t_wait=500ms")
	s.fail("set th_qd=9ms cubic.beta=1", "no such algorithm")
	s.fail("get th_dq", "did you mean th_qd?")
	s.succeed("get", before)
	s.succeed("set profile=default")
	s.succeed("set " + before)
	s.succeed("get", before)
	s.succeed("get th_qd --json", `"th_qd": "8ms"`)
	s.succeed("get th_qd --describe", "8ms", "12ms", "queue delay")

	conn := kerneltest.Connect(t, s.ns, "127.0.0.1", "")
	s.succeed("status", "loaded (BPF", "default: "+s.kernelName(), "th_qd=8ms", "legacy=2", "open=2", conn.Client.LocalAddr().String())
	var status struct {
		Loaded   bool
		Counters map[string]map[string]int
		Flows    []watchLine
	}
	kerneltest.Must(t, json.Unmarshal([]byte(s.succeed("status --json")), &status))
	if !status.Loaded || status.Counters["synctcp"]["open"] != 2 || len(status.Flows) != 2 || status.Flows[0].State != "legacy" {
		t.Errorf("status: %+v", status)
	}

	s.succeed("unload", "restored the default to reno", "unloaded", "2 sockets still use it")
	conn.Exchange()
	s.succeed("status", "not loaded", "still used by 2")
	s.succeed("unload", "nothing was loaded")
	if left, _ := filepath.Glob("/run/synctcp-" + s.scope + "*"); left != nil {
		t.Errorf("left behind: %v", left)
	}
}

func TestARetiredParameterIsAcceptedWithANotice(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	s.succeed("load")
	for _, c := range []struct {
		args    []string
		noticed bool
	}{
		{[]string{"set", "profile=paper", "level=on"}, false},
		{[]string{"set", "Catch_Up=on"}, true},
		{[]string{"apply", writeConfig(t, `profile = "paper"`)}, false},
		{[]string{"apply", writeConfig(t, `parameters.catch_up = "off"`)}, true},
	} {
		_, stderr, status := s.finish(s.command(c.args...))
		if status != 0 || strings.Contains(stderr, "notice: catch_up has no effect") != c.noticed {
			t.Errorf("%v: status %d, and %q", c.args, status, stderr)
		}
	}
	s.succeed("get catch_up", "catch_up=off")
}

func TestLoadAll(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	s.succeed("load --all")
	all := s.succeed("get")
	s.succeed("set " + all)
	s.succeed("get", all)
	for _, algorithm := range loader.Algorithms() {
		name := instance.KernelName(s.scope, algorithm)
		conn := kerneltest.Connect(t, s.ns, "127.0.0.1", name)
		s.succeed("get "+algorithm+".profile", "profile=default")
		s.succeed("watch --duration 1ms", `"algorithm":"`+algorithm+`"`)
		defer s.succeed("status", name+": loaded", conn.Client.LocalAddr().String())
	}
}

// "ip netns exec" gives a command mounts of its own, which end with it.
func TestUnderIPNetnsExec(t *testing.T) {
	s, ip := newSandbox(t), kerneltest.Tool(t, "ip")
	kerneltest.Run(t, ip, "netns", "add", s.scope)
	defer kerneltest.Run(t, ip, "netns", "delete", s.scope)
	inside := func(line, phrase string) {
		t.Helper()
		cmd := exec.Command(ip, append([]string{"netns", "exec", s.scope, s.program}, strings.Fields(line)...)...)
		cmd.Env = s.command().Env
		if stdout, stderr, status := s.finish(cmd); status != 0 || !strings.Contains(stdout, phrase) {
			t.Fatalf("%s: status %d, no %q in %s%s", line, status, phrase, stdout, stderr)
		}
	}

	inside("load --default", "is the default")
	conn := kerneltest.Connect(t, s.ns, "127.0.0.1", s.kernelName())
	inside("watch --duration 1ms", conn.Client.LocalAddr().String())
	s.succeed("status", s.kernelName()+" in network namespace "+s.scope)
	inside("route add 192.0.2.0/24", "uses synctcp")
	s.succeed("status", "(active) in network namespace "+s.scope)
	inside("unload", "1 socket still uses it")
	if left, _ := filepath.Glob("/run/synctcp-" + s.scope + "*"); left != nil {
		t.Errorf("left behind: %v", left)
	}
}

// inPrivateMounts runs a script in a mount namespace that ends with it. "$0" is the program.
func (s *sandbox) inPrivateMounts(script string) (output string, status int) {
	cmd := exec.Command("sh", "-ec", script, s.program)
	cmd.Env, cmd.SysProcAttr = s.command().Env, &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	stdout, stderr, status := s.finish(cmd)
	return stdout + stderr, status
}

func TestSuccessOutlastsAPrivateMountNamespace(t *testing.T) {
	s := newSandbox(t)
	if out, status := s.inPrivateMounts(`mount -t tmpfs run /run; "$0" rule add --to ::1`); status != exitFailure || !strings.Contains(out, "namespace is private") {
		t.Errorf("with a /run of its own: status %d, %s", status, out)
	}
	s.fail("get", "not loaded")
	if out, status := s.inPrivateMounts(`"$0" load; "$0" rule add --to ::1`); status != 0 {
		t.Fatal(out)
	}
	s.succeed("rule list", "(active)")

	readOnly := "mount -o remount,bind,ro /run/synctcp-" + s.scope + "/bpf; "
	for _, line := range []string{"doctor", "load --one-way --cgroup " + s.root} {
		if out, _ := s.inPrivateMounts(readOnly + `"$0" ` + line); !strings.Contains(out, "bpf is read-only") {
			t.Errorf("%s with a read-only bpffs: %s", line, out)
		}
	}
}

func TestBothNamesHaveOneTuning(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	fair := instance.KernelName(s.scope, "synctcp_fair")
	expectBoth := func(threshold string) {
		t.Helper()
		status := s.succeed("status")
		if strings.Count(status, "th_qd="+threshold) != 2 || strings.Count(status, "coexist=fair") != 1 {
			t.Errorf("want th_qd=%s for both names, and coexist=fair for one:\n%s", threshold, status)
		}
	}

	s.succeed("load synctcp_fair --default", fair+" is the default")
	s.succeed("set th_qd=8ms")
	s.succeed("get", "th_qd=8ms\n", "coexist=fair\n")
	if _, advice, _ := s.finish(s.command("load", "--default")); !strings.Contains(advice, "load synctcp_fair --default") {
		t.Errorf("the default gives way, and the user is told only %q", advice)
	}
	expectBoth("8ms")
	s.succeed("set synctcp_fair.th_qd=9ms coexist=yield")
	expectBoth("9ms")
	if all := s.succeed("get", "coexist=yield\n"); strings.Count(all, "th_qd=") != 1 {
		t.Errorf("want each parameter once:\n%s", all)
	}

	const file = "algorithms = [%s]\ndefault = 'synctcp_fair'\n[parameters]\nth_qd = '7ms'"
	if changes := s.succeed("apply " + writeConfig(t, fmt.Sprintf(file, "'synctcp', 'synctcp_fair'"))); strings.Count(changes, "th_qd") != 1 {
		t.Errorf("want the change once:\n%s", changes)
	}
	expectBoth("7ms")
	s.succeed("apply "+writeConfig(t, fmt.Sprintf(file, "'synctcp_fair'")), "- algorithm synctcp\n")
	s.succeed("status", "default: "+fair, "th_qd=7ms")
}
