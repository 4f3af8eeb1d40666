package test

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed"
)

const moduleDir = "/sys/module/tcp_synctcp/"

func readFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	must(t, err)
	return strings.TrimSpace(string(text))
}

func moduleGet(t *testing.T, name string) string {
	t.Helper()
	return readFile(t, moduleDir+"parameters/"+name)
}

func moduleSet(name, value string) error {
	return os.WriteFile(moduleDir+"parameters/"+name, []byte(value+"\n"), 0)
}

func TestModuleChecksParameters(t *testing.T) {
	kerneltest.Guest(t)
	if exec.Command("insmod", kerneltest.ModulePath, "t_win=900000").Run() == nil {
		t.Fatal("the module loaded with t_win above t_wait")
	}
	// At load time, only the end result has to keep the rules.
	insertModule(t, "t_win=900000", "t_wait=2000000")

	before := moduleGet(t, "settings")
	for _, bad := range []struct {
		name, value string
		want        error
	}{
		{"th_qd", "999", unix.ERANGE},
		{"th_qd", "1000001", unix.ERANGE},
		{"th_qd", "-5", unix.EINVAL},
		{"th_qd", "8ms", unix.EINVAL},
		{"th_qd", "4294979296", unix.EINVAL}, // 2^32 + 12000
		{"t_wait", "500000", unix.EINVAL},    // under t_win
		{"profile", "fast", unix.EINVAL},
		{"settings", "", unix.EINVAL},
		{"settings", "th_qd", unix.EINVAL},
		{"settings", "th_qd=8000,unknown=1", unix.EINVAL},
		{"settings", "th_qd=8000,t_win=1", unix.ERANGE},
	} {
		if err := moduleSet(bad.name, bad.value); !errors.Is(err, bad.want) || moduleGet(t, "settings") != before {
			t.Errorf("writing %q to %s: %v, want %v; now %s", bad.value, bad.name, err, bad.want, moduleGet(t, "settings"))
		}
	}

	must(t, moduleSet("settings", "t_wait=400000, t_win=50000"))
	if got := moduleGet(t, "t_wait") + " " + moduleGet(t, "t_win") + " " + moduleGet(t, "profile"); got != "400000 50000 custom" {
		t.Errorf("after a change of two: %s", got)
	}
	must(t, moduleSet("profile", "paper"))
	if got := moduleGet(t, "t_wait") + " " + moduleGet(t, "profile"); got != "500000 paper" {
		t.Errorf("after choosing a profile: %s", got)
	}
}

func TestModuleAcceptsARetiredParameterWithANotice(t *testing.T) {
	kerneltest.Guest(t)
	insertModule(t)
	notices := func() int {
		log := make([]byte, 1<<20)
		n, err := unix.Klogctl(unix.SYSLOG_ACTION_READ_ALL, log)
		must(t, err)
		return strings.Count(string(log[:n]), "has no effect")
	}
	before := notices()
	must(t, moduleSet("settings", "catch_up=0,level=0"))
	if got := notices() - before; got != 1 || moduleGet(t, "catch_up") != "0" {
		t.Errorf("%d notices and catch_up=%s, want 1 and 0", got, moduleGet(t, "catch_up"))
	}
}

func TestVirtualModuleShowsInSs(t *testing.T) {
	insertModule(t)
	p := slowPath(t)
	p.connect("synctcp").send(100_000)
	out := p.run(p.Sender, "ss", "-ti")
	if !regexp.MustCompile(`synctcp .* bbr:\(bw:\S+bps,mrtt:6\d\b.*cwnd_gain:\d`).MatchString(out) {
		t.Errorf("want a rate, a base RTT near 60 ms and a gain:\n%s", out)
	}
	if exec.Command("rmmod", "tcp_synctcp").Run() == nil {
		t.Error("the module was removed under a live socket")
	}
}

func TestModuleWithTheCommands(t *testing.T) {
	kerneltest.Guest(t)
	var fromBPF string
	t.Run("bpf", func(t *testing.T) {
		load(t)
		ctl(t, "set", "profile=paper", "th_qd=8ms")
		fromBPF = ctl(t, "get", "--json")
	})

	insertModule(t)
	ctl(t, "set", "profile=paper", "th_qd=8ms")
	if got := ctl(t, "get", "--json"); got != fromBPF || moduleGet(t, "th_qd") != "8000" {
		t.Errorf("with the module, get prints\n%s\nand with BPF\n%s", got, fromBPF)
	}
	before := moduleGet(t, "settings")
	expect(t, ctlFails(t, "set", "th_qd=9ms", "t_win=1s"), "t_win", "t_wait")
	if after := moduleGet(t, "settings"); after != before {
		t.Errorf("a refused change left %s", after)
	}
	expect(t, ctl(t, "status"), "module", "8ms", "version "+readFile(t, moduleDir+"version"), "synctcp_fair: loaded (kernel module")
	expect(t, ctlFails(t, "load", "synctcp_fair"), "module")
	expect(t, ctlFails(t, "load"), "module")
	expect(t, ctlFails(t, "watch", "--duration", "1s"), "module")
}

// docs/kernels.md states the tolerance.
func TestVirtualModuleAgreesWithBPF(t *testing.T) {
	kerneltest.VirtualTime(t)
	var results []testbed.Stats
	forBothBuilds(t, func(t *testing.T, algorithm string) {
		p := newPath(t, 60*ms, `rate = "10mbit"`, `buffer = "100ms"`)
		p.connect(algorithm).flood()
		results = append(results, p.measure(2*time.Second, 6*time.Second))
	})
	if len(results) != 2 {
		return
	}
	bpf, module := results[0], results[1]
	both := fmt.Sprintf("BPF %+v, module %+v", bpf, module)
	t.Log(both)
	if math.Abs(bpf.Utilization-module.Utilization) > 0.02 || (bpf.MeanQueue-module.MeanQueue).Abs() > 2*ms || module.Utilization < 0.8 {
		t.Errorf("want a busy link, and agreement within 2 points and 2 ms: %s", both)
	}
}

// The module allocates a flow's state. A second free of it would end the guest, or warn in its log.
func TestModuleStateSurvivesReconnectsAndChanges(t *testing.T) {
	insertModule(t)
	listener := listen(t, localhost, "synctcp")
	defer listener.Close()
	server := &unix.SockaddrInet4{Addr: localhost.As4(), Port: listener.Addr().(*net.TCPAddr).Port}

	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	must(t, unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, "synctcp"))
	for range 3 {
		must(t, unix.Connect(fd, server))
		accept(t, listener).Close()
		nobody := unix.RawSockaddr{Family: unix.AF_UNSPEC}
		if _, _, errno := unix.Syscall(unix.SYS_CONNECT, uintptr(fd), uintptr(unsafe.Pointer(&nobody)), unsafe.Sizeof(nobody)); errno != 0 {
			t.Fatal("disconnect:", errno)
		}
	}

	must(t, unix.Connect(fd, server))
	client, err := net.FileConn(file)
	must(t, err)
	c := newConn(t, client, accept(t, listener))
	for _, next := range []string{"synctcp_fair", "reno", "synctcp", "synctcp_fair"} {
		c.send(50_000)
		c.choose(next)
	}
	c.finish()
}
