package testbed_test

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// iperf3 leaves a daemon behind, which the run must end.
const daemon = "iperf3 --server --daemon"

// programs prepares one run of a client beside that daemon, with a temporary folder of its own.
func programs(t *testing.T, client string, args ...string) (cmd *exec.Cmd, temp string) {
	t.Helper()
	cmd = bench(t, "run --rate 10mbit --rtt 10ms --compare cubic --attempts 1 --json")
	kerneltest.Tool(t, "iperf3")
	temp = t.TempDir()
	kerneltest.Must(t, os.Chmod(filepath.Dir(temp), 0o755))
	cmd.Args = append(append(cmd.Args, "--server", daemon, "--client", client), args...)
	cmd.Env = append(os.Environ(), "TMPDIR="+temp, "SUDO_USER=", "SECRET=1")
	return cmd, temp
}

func TestProgramsRunUnderTheAlgorithm(t *testing.T) {
	// In reverse it is the server's socket that sends.
	const client = `for to in "$SERVER" "$SERVER6 --reverse"; do
		iperf3 --client $to --bytes 128K --json | grep -c '_tcp_congestion":.*"cubic"' | grep -x 2
	done; sleep 0.3`
	cmd, temp := programs(t, client)
	out, err := cmd.CombinedOutput()
	var r struct {
		Figures map[string]float64
		Links   []struct{ Forward struct{ Series []struct{} } }
	}
	if _, object, _ := strings.Cut(string(out), "{"); err != nil || json.NewDecoder(strings.NewReader("{"+object)).Decode(&r) != nil {
		t.Fatalf("%v: %s", err, out)
	}
	took, lasted := r.Figures["response(command)"], 100*float64(len(r.Links[0].Forward.Series))
	if took < 300 || lasted < took || lasted > took+1000 || r.Figures["queue_p99"] == 0 {
		t.Errorf("the run lasted %.0f ms, with the figures %v", lasted, r.Figures)
	}
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("the run left %v", left)
	}
}

func TestProgramsRunAsTheirUser(t *testing.T) {
	// A client that fails has its standard error reported.
	const client = `echo "uid=$(id -u) secret=$SECRET" $(grep NoNewPrivs /proc/self/status) $(chrt -p $$ | grep -o SCHED.*) >&2; exit 3`
	for _, test := range []struct{ sudoUser, args, want string }{
		{"", "", "uid=0 secret=1 "},
		{"daemon", "", "uid=1 secret=1 "},
		{"daemon", "--run-as nobody", "uid=65534 secret= NoNewPrivs: 1 SCHED_OTHER"},
	} {
		cmd, _ := programs(t, client, strings.Fields(test.args)...)
		cmd.Env, cmd.Dir = append(cmd.Env, "SUDO_USER="+test.sudoUser), "/"
		out, _ := cmd.CombinedOutput()
		if !strings.Contains(string(out), "the client failed: exit status 3\n"+test.want) || cmd.ProcessState.ExitCode() != 1 {
			t.Errorf("%+v: status %d, and:\n%s", test, cmd.ProcessState.ExitCode(), out)
		}
	}
}

func TestProgramsEndWhenTheCommandIsKilled(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	kerneltest.Must(t, unix.Mkfifo(fifo, 0o600))
	held, err := os.OpenFile(fifo, os.O_RDONLY|unix.O_NONBLOCK, 0)
	kerneltest.Must(t, err)
	defer held.Close()
	cmd, _ := programs(t, "setsid sh -c 'echo; sleep 60' >"+fifo+" & sleep 60")
	kerneltest.Must(t, cmd.Start())
	kerneltest.Must(t, held.SetReadDeadline(time.Now().Add(30*time.Second)))
	kerneltest.Eventually(t, "the client to start", func() bool {
		n, _ := held.Read(make([]byte, 1))
		return n > 0
	})
	kerneltest.Must(t, cmd.Process.Kill())
	_ = cmd.Wait() // it reports the signal
	if _, err := io.ReadAll(held); err != nil {
		t.Errorf("a process of the client's lives on: %v", err)
	}
}

func TestAServerThatFailsSaysWhy(t *testing.T) {
	cmd, _ := programs(t, "true", "--server", "no-such-server")
	if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), "the server failed") || !strings.Contains(string(out), "no-such-server") {
		t.Errorf("got:\n%s", out)
	}
}
