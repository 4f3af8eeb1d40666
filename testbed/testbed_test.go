package testbed_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed"
)

// figures runs a scenario in virtual time and returns a way to read its figures.
func figures(t *testing.T, text, algorithm string) func(name string) float64 {
	t.Helper()
	kerneltest.VirtualTime(t)
	r, err := testbed.Run(t.Context(), "version = 1\n"+text, algorithm)
	kerneltest.Must(t, err)
	if !r.Valid {
		t.Fatal(r.InvalidReason)
	}
	return func(name string) float64 {
		value, err := r.Figure(name)
		kerneltest.Must(t, err)
		return value
	}
}

func TestVirtualTrafficGetsWhatArithmeticSays(t *testing.T) {
	figure := figures(t, `
rtt = "100ms"
duration = "4s"
warmup = "1s"
link = [{ rate = "100mbit" }, { rate = "100mbit", delay = "15ms", loss = "20%" }]
flow = [
  { name = "ftp", window = "64KiB", rtt = "200ms", links = [1] },
  { kind = "transfers", size = "1KB", off = "50ms", links = [1] },
  { name = "reused", kind = "transfers", size = "1KB", reuse = true, links = [1] },
  { kind = "web", rate = "200kbit", size = "1KB", links = [1], reverse = true },
  { kind = "udp", rate = "1.2mbit", on = "250ms", off = "750ms", links = [1] },
  { kind = "voip", count = 2 },
]`, "cubic")
	near(t, "a 64 KiB window in 200 ms, Mbit/s", figure("goodput(ftp)[2s..4s]"), 2.6, 0.15)
	near(t, "a handshake and a request, ms", figure("response(transfers)"), 200, 3)
	near(t, "a request alone, ms", figure("response(reused)"), 100, 2)
	near(t, "the median web transfer, ms", figure("response_p50(web)"), 200, 3)
	near(t, "UDP a quarter of the time, Mbit/s", figure("goodput(udp)"), 0.3*1472/1500, 0.01)
	near(t, "VoIP over both links, ms", figure("udp_delay(voip)"), 65, 1.5)
	near(t, "VoIP's loss", figure("udp_loss(voip)"), figure("loss(2)"), 0.03)
}

func TestVirtualScriptGetsWhatArithmeticSays(t *testing.T) {
	figure := figures(t, `
rtt = "40ms"
link = [{ rate = "10mbit" }]
[[flow]]
kind = "script"
step = [
  { size = "1KB", pause = "180ms", repeat = 3 },
  { size = "100B", think = "25ms", reply = "2KB", timed = true, repeat = 2 },
]`, "cubic")
	near(t, "a round trip and the think time, ms", figure("response"), 65, 1.5)
	near(t, "unfinished", figure("unfinished"), 0, 0)
	// The handshake and the steps take 0.83 s, and the run ends with them.
	near(t, "7500 bytes in 0.9 s, Mbit/s", figure("goodput"), 7500*8/0.9e6, 0.001)
}

func TestAScriptThatIsCutShortHasNoResponseTime(t *testing.T) {
	kerneltest.Root(t)
	r, err := testbed.Run(t.Context(), `version = 1
rtt = "1ms"
duration = "1s"
link = [{ rate = "10mbit" }]
flow = [{ kind = "script", step = [{ size = "1B", pause = "1min", repeat = 2 }] }]`, "reno")
	kerneltest.Must(t, err)
	unfinished, _ := r.Figure("unfinished")
	if response, err := r.Figure("response"); err == nil || unfinished < 0.5 {
		t.Errorf("a response time of %v ms, with %v unfinished", response, unfinished)
	}
}

func TestVirtualQueueAgreesWithNetem(t *testing.T) {
	const text = `
rtt = "20ms"
duration = "3s"
warmup = "1s"
link = [{ rate = "5mbit", buffer = "15p", qdisc = %q }]
flow = [{}]`
	ours, netem := figures(t, fmt.Sprintf(text, ""), "reno"), figures(t, fmt.Sprintf(text, "netem"), "reno")
	for name, margin := range map[string]float64{"utilization": 0.01, "queue_mean": 2, "queue_max": 2.5} {
		near(t, name, ours(name), netem(name), margin)
	}
}

func TestVirtualECNMarksInPlaceOfDropping(t *testing.T) {
	figure := figures(t, `
rtt = "20ms"
duration = "2.5s"
warmup = "1s"
ecn = true
link = [{ rate = "5mbit", buffer = "1000p", qdisc = "fq_codel" }]
flow = [{}]`, "cubic")
	near(t, "loss", figure("loss"), 0, 0)
	near(t, "mean queue, ms", figure("queue_mean"), 8, 8)
	near(t, "utilization", figure("utilization"), 1, 0.15)
}

func TestAnUnknownAlgorithmIsAnError(t *testing.T) {
	kerneltest.Root(t)
	_, err := testbed.Run(t.Context(), "version = 1\nrtt = '1ms'\nlink = [{ rate = '1mbit' }]\nflow = [{}]", "nosuch")
	if err == nil || !strings.Contains(err.Error(), `no congestion control "nosuch"`) {
		t.Errorf("got %v", err)
	}
}
