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
		fmt.Println(congestionOf(t, client), congestionOf(t, server))
	}
}

func congestionOf(t *testing.T, conn net.Conn) string {
	defer conn.Close()
	file, err := conn.(*net.TCPConn).File()
	kerneltest.Must(t, err)
	defer file.Close()
	name, err := unix.GetsockoptString(int(file.Fd()), unix.IPPROTO_TCP, unix.TCP_CONGESTION)
	kerneltest.Must(t, err)
	return name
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
	s, parent := newSandbox(t), kerneltest.Cgroup(t)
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
	s, outer := newSandbox(t), kerneltest.Cgroup(t)
	inner := outer + "/inner"
	kerneltest.Must(t, os.Mkdir(inner, 0o755))
	t.Cleanup(func() { kerneltest.Must(t, os.Remove(inner)) })
	expect := s.startProbe(inCgroup(t, inner, exec.Command(probeCommand[0], probeCommand[1:]...)))
	expect("127.0.0.1", "reno")

	s.fail("rule add --cgroup "+outer+"/absent", "not a cgroup")
	s.fail("get", "not loaded")
	s.succeed("rule add --cgroup "+outer, "active")
	s.succeed("load")
	expect("127.0.0.1", s.kernelName())
	s.succeed("rule add --algorithm ctcp --cgroup " + inner)
	expect("::1", s.scope+"_ctcp")
	s.succeed("status", outer+" uses synctcp", inner+" uses ctcp")

	s.succeed("rule del --cgroup " + inner)
	s.fail("rule del --cgroup "+inner, "has no rule")
	expect("127.0.0.1", s.kernelName())
	s.succeed("unload")
	s.succeed("load")
	expect("127.0.0.1", "reno")
	s.succeed("rule list --json", "[]")
}

func (s *sandbox) ip(line string) (out string) {
	s.t.Helper()
	s.ns.Do(func() { out = kerneltest.Run(s.t, kerneltest.Tool(s.t, "ip"), strings.Fields(line)...) })
	return out
}

func (s *sandbox) routes() string {
	return s.ip("-d -4 route show table main") + s.ip("-d -6 route show table main")
}

// addNetwork gives the namespace routes of every kind that a change could damage.
func (s *sandbox) addNetwork() {
	for line := range strings.Lines(`link add near type veth peer name far
		link set near addrgenmode none up
		link set far addrgenmode none up
		address add 10.0.0.1/24 dev near
		address add 2001:db8::1/64 dev near nodad
		route add default via 10.0.0.2 proto dhcp src 10.0.0.1 metric 100 mtu lock 1400 initcwnd 20
		route add default via 2001:db8::2 proto ra metric 100 pref high hoplimit 50
		route add 10.1.0.0/16 via 10.9.9.9 dev near onlink congctl reno realm 5
		route add 10.1.2.0/24 nexthop via 10.0.0.2 weight 2 nexthop via 10.0.0.3
		route add blackhole 10.1.3.0/24
		nexthop add id 7 via 10.0.0.4 dev near
		route add 10.1.4.0/24 nhid 7
		route add 10.1.5.0/24 via inet6 2001:db8::2 dev near
		route add 2001:db8:1::/48 mtu 1300 nexthop via 2001:db8::2 nexthop via 2001:db8::3`) {
		s.ip(line)
	}
}

func TestRoutesAreKeptAndUndoneExactly(t *testing.T) {
	s := newSandbox(t)
	s.addNetwork()
	before, ours := s.routes(), "congctl "+s.kernelName()
	s.fail("route add 10.1.3.9", "no route")
	for _, prefix := range []string{"10.1.0.0/16", "192.0.2.0/24", "10.1.2.7", "2001:db8::/32"} {
		s.succeed("route add " + prefix)
	}
	for destination, phrases := range map[string][]string{
		"192.0.2.1":     {"192.0.2.0/24 via 10.0.0.2", "src 10.0.0.1", "mtu lock 1400", "initcwnd 20"},
		"10.1.1.1":      {"via 10.9.9.9", "onlink", "realm 5"},
		"10.1.2.1":      {"weight 2", "10.0.0.3"},
		"10.1.2.7":      {"10.1.2.7 ", "weight 2", "10.0.0.3"},
		"10.1.4.1":      {"nhid 7"},
		"10.1.5.1":      {"via inet6 2001:db8::2"},
		"2001:db8::9":   {"2001:db8::/64 dev near"},
		"2001:db8:1::1": {"mtu 1300", "2001:db8::3"},
		"2001:db8:2::1": {"via 2001:db8::2", "pref high", "hoplimit 50"},
	} {
		route := s.ip("route get fibmatch " + destination)
		for _, phrase := range append(phrases, ours) {
			if !strings.Contains(route, phrase) {
				t.Errorf("no %q in the route to %s: %s", phrase, destination, route)
			}
		}
	}
	if route := s.ip("route get fibmatch 198.51.100.1"); strings.Contains(route, ours) {
		t.Errorf("another destination has it too: %s", route)
	}
	if list := s.succeed("route list"); strings.Count(list, "(active)") != 4 {
		t.Errorf("want four active routes:\n%s", list)
	}

	s.succeed("route del 10.1.0.0/16")
	if table := s.routes(); !strings.Contains(table, "congctl reno") || !strings.Contains(s.ip("route show 10.1.2.7"), ours) {
		t.Errorf("want the former congctl back, and the inner prefix kept:\n%s", table)
	}
	s.fail("route del 10.1.0.0/16", "was not added")
	s.ip("route del 192.0.2.0/24")
	s.succeed("doctor", "route 192.0.2.0/24 uses synctcp (its routes have changed")

	// From outside the namespace.
	kerneltest.Must(t, s.command("unload").Run())
	if after := s.routes(); after != before {
		t.Errorf("the table was:\n%s\nand is:\n%s", before, after)
	}
}

func TestRoutesCoverBothEnds(t *testing.T) {
	s, peer := newSandbox(t), kerneltest.Namespace(t)
	s.addNetwork()
	far := &sandbox{t: t, ns: peer}
	s.ip("link set far netns " + peer.Path())
	far.ip("link set far up")
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")

	for near, remote := range map[string]string{"10.0.0.1": "10.0.0.2/24", "2001:db8::1": "2001:db8::2/64 nodad"} {
		far.ip("address add dev far " + remote)
		address, _, _ := strings.Cut(remote, "/")
		check := func(want string) {
			t.Helper()
			client, _ := connect(t, s.ns, peer, address)
			_, server := connect(t, peer, s.ns, near)
			if out, in := congestionOf(t, client), congestionOf(t, server); out != want || in != want {
				t.Errorf("%s: outgoing uses %s and accepted %s, want %s", address, out, in, want)
			}
		}
		s.succeed("route add " + address)
		check(s.kernelName())
		s.succeed("route del " + address)
		check("reno")
	}
}

func connect(t *testing.T, from, to *kerneltest.Netns, address string) (client, server net.Conn) {
	var listener net.Listener
	var err error
	config := net.ListenConfig{}
	config.SetMultipathTCP(false)
	to.Do(func() { listener, err = config.Listen(t.Context(), "tcp", net.JoinHostPort(address, "0")) })
	kerneltest.Must(t, err)
	defer listener.Close()
	from.Do(func() { client, err = net.Dial("tcp", listener.Addr().String()) })
	kerneltest.Must(t, err)
	server, err = listener.Accept()
	kerneltest.Must(t, err)
	t.Cleanup(func() {
		client.Close()
		server.Close()
	})
	return client, server
}
