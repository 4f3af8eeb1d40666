package host

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

// crashVariable holds the victim's orders: scope, command, links, and the checkpoint to die at.
const crashVariable = "SYNCTCP_TEST_CRASH"

// TestKilledAtEachStep kills a command at its first checkpoint, then at its
// second, and so on until it finishes. Each time, a load must give a working
// algorithm, and an unload a clean host.
func TestKilledAtEachStep(t *testing.T) {
	if orders := strings.Fields(os.Getenv(crashVariable)); len(orders) > 0 {
		beVictim(t, orders)
		return
	}
	kerneltest.Host(t) // it also registers as kernels without links do
	eachRegistration(t, func(t *testing.T) {
		var cases sync.WaitGroup // they mostly wait for the kernel, so all run at once
		defer cases.Wait()
		for _, victim := range []string{"load", "upgrade", "unload"} {
			for _, next := range []string{"load", "unload"} {
				cases.Go(func() { t.Run(victim+" then "+next, func(t *testing.T) { killAtEachStep(t, victim, next) }) })
			}
		}
	})
}

func killAtEachStep(t *testing.T, victim, next string) {
	step := 1
	for recoverFrom(t, victim, step, next) {
		step++
	}
	if step < 3 {
		t.Errorf("it finished after only %d checkpoints", step-1)
	}
}

func recoverFrom(t *testing.T, victim string, step int, next string) (killed bool) {
	s, window := newSite(t), kerneltest.FixedWindow
	if victim != "load" {
		s.run(fixedBuild(t, "old"), loadAsDefault)
	}
	if victim == "upgrade" {
		window = 55
		s.set("th_t2s=55")
	}

	cmd := exec.Command(os.Args[0], "-test.run=^TestKilledAtEachStep$")
	cmd.Env = append(os.Environ(), fmt.Sprint(crashVariable, "=", s.scope, " ", victim, " ", usesLinks(), " ", step))
	var out []byte
	var err error
	s.ns.Do(func() { out, err = cmd.CombinedOutput() })
	if killed = cmd.ProcessState.Sys().(syscall.WaitStatus).Signaled(); err != nil && !killed {
		t.Fatalf("%v: %s", err, out)
	}
	t.Logf("step %d: %s", step, out)

	if next == "load" {
		s.run(fixedBuild(t, "new"), loadAsDefault)
		kerneltest.Eventually(t, "no default holds the old build", func() bool {
			retired, err := (&Host{scope: s.scope}).Retired()
			return err == nil && len(retired) == 0
		})
		conn := s.connect()
		s.expectWindow(conn, window, "a new flow")
		conn.Close()
	}
	s.unload()
	s.expectClean()
	return killed
}

func beVictim(t *testing.T, orders []string) {
	scope, victim, links := orders[0], orders[1], orders[2] == "true"
	steps, _ := strconv.Atoi(orders[3])
	k, err := instance.Running()
	kerneltest.Must(t, err)
	k.Links = links
	Checkpoint = func(name string) {
		if steps--; steps == 0 {
			fmt.Print(name)
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		}
	}
	kerneltest.Must(t, command(scope, fixedBuild(t, "new"), func(h *Host) (err error) {
		if victim == "unload" {
			_, err = h.Unload(nil)
			return err
		}
		return loadAsDefault(h)
	}))
}
