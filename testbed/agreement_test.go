package testbed_test

import (
	"strings"
	"testing"
)

func TestVirtualSimulatorAgreesWithTheKernel(t *testing.T) {
	const bulk = "rtt = '30ms'\nduration = '6s'\nwarmup = '2s'\nflow = [{}]\n"
	link := map[string]float64{"utilization": 0.03, "queue_mean": 2}
	// Kernels differ by a round trip among themselves, and by more in a slow transfer.
	const roundTripMS, slowShare = 35, 0.05
	for _, pair := range []struct {
		algorithm, text string
		margins         map[string]float64
	}{
		{"synctcp", bulk + "link = [{ rate = '5mbit', buffer = '100ms' }]", link},
		{"cubic", bulk + "link = [{ rate = '4.6mbit', buffer = '8p' }]", link},
		{"reno", bulk + "ecn = true\nlink = [{ rate = '4mbit', buffer = '200ms', mark = '10ms' }]", link},
		{"synctcp", `
rtt = "30ms"
mtu = 1400
link = [{ rate = "10mbit", buffer = "100ms" }]
[[flow]]
kind = "script"
step = [{ size = "100B", think = "15ms", pause = "100ms", repeat = 5 }, { size = "200KB", timed = true }]`, map[string]float64{"response": roundTripMS}},
	} {
		kernel, simulated := figures(t, pair.text, pair.algorithm), figures(t, "sim = true\n"+pair.text, pair.algorithm)
		for name, margin := range pair.margins {
			if name == "response" {
				margin += slowShare * kernel(name)
			}
			what := pair.algorithm + ", " + strings.Join(strings.Fields(pair.text), " ") + ": the simulated " + name
			near(t, what, simulated(name), kernel(name), margin)
		}
	}
}
