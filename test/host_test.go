package test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// These tests change the whole machine, so they run in guests only.

const defaultFile = "/proc/sys/net/ipv4/tcp_congestion_control"

// ctl returns all that synctcpctl prints.
func ctl(t *testing.T, args ...string) string {
	t.Helper()
	return kerneltest.Run(t, kerneltest.Command(t, "synctcpctl"), args...)
}

func ctlFails(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.Command(kerneltest.Command(t, "synctcpctl"), args...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 {
		t.Errorf("synctcpctl %s: %v, want exit status 1\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

func expect(t *testing.T, out string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(out, phrase) {
			t.Errorf("want %q in:\n%s", phrase, out)
		}
	}
}

// load installs synctcp under its own name until the test ends.
func load(t *testing.T, args ...string) {
	t.Helper()
	kerneltest.Guest(t)
	ctl(t, append([]string{"load"}, args...)...)
	t.Cleanup(func() {
		if registered(t, "synctcp") {
			ctl(t, "unload")
		}
	})
}

func registered(t *testing.T, name string) bool {
	t.Helper()
	return slices.Contains(strings.Fields(readFile(t, "/proc/sys/net/ipv4/tcp_available_congestion_control")), name)
}

func setDefault(t *testing.T, name string) {
	t.Helper()
	must(t, os.WriteFile(defaultFile, []byte(name), 0))
}

// expectDefault checks the sysctl, and that a connection that chooses nothing works.
func expectDefault(t *testing.T, want string) {
	t.Helper()
	if got := readFile(t, defaultFile); got != want {
		t.Errorf("the default is %s, want %s", got, want)
	}
	c := loopback(t, "")
	c.expectAlgorithm(want)
	c.send(200_000)
	c.finish()
}

func TestLoadAsDefault(t *testing.T) {
	kerneltest.Guest(t)
	defer setDefault(t, readFile(t, defaultFile))
	setDefault(t, "vegas") // not what anyone would guess

	load(t, "--default")
	expectDefault(t, "synctcp")
	ctl(t, "load", "--default")
	ctl(t, "unload")
	expectDefault(t, "vegas")
	if registered(t, "synctcp") {
		t.Error("still registered")
	}
}

func TestDefaultsSetByHand(t *testing.T) {
	kerneltest.Guest(t)
	original := readFile(t, defaultFile)
	other := kerneltest.Namespace(t)
	load(t)
	expectDefault(t, original)

	setDefault(t, "synctcp")
	expectDefault(t, "synctcp")
	other.Do(func() { setDefault(t, "synctcp") })

	expect(t, ctl(t, "unload"), other.Path()+" still has synctcp")
	expectDefault(t, original)
	other.Do(func() {
		expectDefault(t, "synctcp") // the old code serves on
		ctl(t, "unload")
		expectDefault(t, original)
	})
}

func TestLoadInANamespaceThatEndsWithIt(t *testing.T) {
	kerneltest.Guest(t)
	for _, flags := range []string{"-m", "-mpf --mount-proc"} {
		out, err := exec.Command("sh", "-c", "unshare "+flags+" synctcpctl load").CombinedOutput()
		time.Sleep(time.Second) // a link ends some time after its pin
		if loaded := registered(t, "synctcp"); loaded != (err == nil) || !loaded && flags == "-m" {
			t.Errorf("unshare %s: loaded is %t after %v: %s", flags, loaded, err, out)
		}
		ctl(t, "unload")
	}
}

func TestRulesAndRoutesServeTheModule(t *testing.T) {
	kerneltest.Guest(t)
	insertModule(t)
	for _, choose := range []string{"rule add --to 127.0.0.1", "route add 127.0.0.0/8"} {
		ctl(t, strings.Fields(choose)...)
		c := loopback(t, "")
		c.expectAlgorithm("synctcp")
		c.send(200_000)
		c.finish()
		ctl(t, "unload")
	}
}

func TestDoctorSeesWhomItDoesNotReach(t *testing.T) {
	kerneltest.Guest(t)
	container := exec.Command("sleep", "600")
	kerneltest.Namespace(t).Do(func() { must(t, container.Start()) })
	defer func() { _, _ = container.Process.Kill(), container.Wait() }()
	load(t, "--default")

	const allowedFile = "/proc/sys/net/ipv4/tcp_allowed_congestion_control"
	allowed := readFile(t, allowedFile)
	must(t, os.WriteFile(allowedFile, []byte("reno cubic"), 0))
	defer func() { must(t, os.WriteFile(allowedFile, []byte(allowed), 0)) }()
	expect(t, ctl(t, "doctor"), `tcp_allowed_congestion_control="reno cubic synctcp"`, fmt.Sprintf("sleep (process %d,", container.Process.Pid))
}

func TestVirtualTuneWatchAndUnloadUnderTraffic(t *testing.T) {
	load(t)
	p := slowPath(t)
	flows := []*conn{p.connect("synctcp").flood(), p.connect("synctcp").flood()}

	ctl(t, "set", "th_qd=20ms")
	expect(t, ctl(t, "get", "th_qd"), "20ms")
	watched := ctl(t, "watch", "--json", "--duration", "2s")
	for _, c := range flows {
		expect(t, watched, fmt.Sprintf(`"src":"%s"`, c.sender.LocalAddr()), `"qd_us":`)
	}

	expect(t, ctl(t, "unload"), "2 sockets")
	if registered(t, "synctcp") {
		t.Error("still registered")
	}
	for _, c := range flows {
		c.await(200_000)
		c.expectAlgorithm("synctcp")
		c.finish()
	}
}
