package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func newJob(t testing.TB, text, algorithm string) measure.Job {
	t.Helper()
	cases, err := catalog.Parse("version = 1\nsim = true\n" + text)
	if err != nil {
		t.Fatal(err)
	}
	subject, err := scenario.ParseAlgorithm(algorithm)
	if err != nil {
		t.Fatal(err)
	}
	return measure.Job{Scenario: cases[0], Algorithm: subject, Seed: 1}
}

func simulate(t testing.TB, job measure.Job) *measure.Result {
	t.Helper()
	r, err := Job(t.Context(), job)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func value(t *testing.T, r *measure.Result, name string) float64 {
	t.Helper()
	var f scenario.Figure
	if err := errors.Join(f.UnmarshalText([]byte(name)), figure.Check(f, &r.Scenario)); err != nil {
		t.Fatal(err)
	}
	v, ok := figure.Value(f, r, nil)
	if !ok {
		t.Fatalf("the run has no %s", name)
	}
	return v
}

func near(t *testing.T, r *measure.Result, name string, want, margin float64) {
	t.Helper()
	if got := value(t, r, name); math.Abs(got-want) > margin {
		t.Errorf("%s: %s = %g, want %g ± %g", r.Label(), name, got, want, margin)
	}
}

func bulk(rate, rtt, duration string, flows int) string {
	return fmt.Sprintf("rtt = %q\nduration = %q\nlink = [{ rate = %q }]\nflow = [{ count = %d }]", rtt, duration, rate, flows)
}

const everything = `
rtt = "40ms"
duration = "10s"
link = [{ rate = "20mbit", loss = "0.5%", jitter = "3ms", reorder = "0.1%", reverse = { rate = "2mbit", thin = "3ms" } }, { rate = "30mbit" }]
flow = [
  { count = 3, start = "0s..2s", stop = "7s..10s" }, { algorithm = "cubic", reverse = true, links = [1] },
  { kind = "web", rate = "2mbit" }, { kind = "transfers", size = "50KB" }, { kind = "voip" },
]`

func TestTheSeedAloneDecidesTheResult(t *testing.T) {
	job := newJob(t, everything, "synctcp")
	first, again := simulate(t, job), simulate(t, job)
	job.Seed++
	if other := simulate(t, job); !reflect.DeepEqual(first, again) || reflect.DeepEqual(first.Flows, other.Flows) {
		t.Errorf("utilization: %v and %v with one seed, and %v with another", first.Utilization, again.Utilization, other.Utilization)
	}
	if _, measured := figure.Value(scenario.Figure{Metric: "cpu"}, first, nil); !first.Simulated || measured {
		t.Errorf("marked as simulated: %v; has a figure for the processor: %v", first.Simulated, measured)
	}
}

func TestTrafficGetsWhatArithmeticSays(t *testing.T) {
	r := simulate(t, newJob(t, `
rtt = "100ms"
duration = "21s"
warmup = "1s"
link = [{ rate = "100mbit" }, { rate = "100mbit", delay = "15ms", loss = "20%" }]
flow = [
  { name = "ftp", window = "64KiB", rtt = "200ms", links = [1] },
  { kind = "transfers", size = "1KB", off = "50ms", links = [1] },
  { name = "reused", kind = "transfers", size = "1KB", reuse = true, links = [1] },
  { kind = "web", rate = "200kbit", size = "1KB", links = [1], reverse = true },
  { kind = "udp", rate = "1.2mbit", on = "250ms", off = "750ms", links = [1] },
  { kind = "voip", count = 2 },
  { kind = "script", links = [1], step = [{ size = "1KB", repeat = 3 }, { size = "100B", think = "25ms", reply = "2KB", timed = true }] },
]`, "cubic"))
	near(t, r, "goodput(ftp)", 2.6, 0.1)
	near(t, r, "response(transfers)", 200, 1)
	near(t, r, "response(reused)", 100, 1)
	near(t, r, "response_p50(web)", 200, 1)
	near(t, r, "goodput(udp)", 0.3*1472/1500, 0.01)
	near(t, r, "udp_delay(voip)", 65, 0.5)
	near(t, r, "udp_loss(voip)", 0.2, 0.03)
	near(t, r, "response(script)", 125, 2)
}

// Mathis et al. (1997) give 1 / (RTT × √(4p/3)) segments a second with an ACK for
// every second one. Linux grows for each segment, which makes it √2 times that.
func TestRenoFollowsTheSquareRootOfTheLoss(t *testing.T) {
	r := simulate(t, newJob(t, `
rtt = "100ms"
duration = "600s"
link = [{ rate = "100mbit", loss = "0.1%" }]
flow = [{}]`, "reno"))
	want := 1448 * 8 / 1e6 / (0.1 * math.Sqrt(2*0.001/3))
	near(t, r, "goodput", want, want/8)
}

// Table 1 of RFC 9438 gives an average window of 187 segments at this loss and RTT.
func TestCUBICFollowsItsResponseFunction(t *testing.T) {
	r := simulate(t, newJob(t, `
rtt = "100ms"
duration = "600s"
link = [{ rate = "200mbit", loss = "0.01%" }]
flow = [{}]`, "cubic"))
	want := 187 * 1448 * 8 / 1e6 / 0.1
	near(t, r, "goodput", want, want/4)
}

func TestEveryAlgorithmFillsAPlainLink(t *testing.T) {
	for _, name := range bpf.Names() {
		r := simulate(t, newJob(t, bulk("20mbit", "40ms", "20s", 1), name))
		if near(t, r, "utilization", 1, 0.1); len(r.Flows[0].States) == 0 {
			t.Errorf("%s reported no state", name)
		}
	}
}

func TestSettingsReachTheCore(t *testing.T) {
	queue := func(algorithm string) float64 {
		return value(t, simulate(t, newJob(t, bulk("20mbit", "100ms", "30s", 1), algorithm)), "queue_p99")
	}
	short, long := queue("synctcp+profile=paper"), queue("synctcp+profile=paper+th_qd=40ms")
	if fromFile := queue("synctcp+profile=paper+th_qd=40ms+core=core/core.wasm"); long < short+15 || fromFile != long {
		t.Errorf("queues of %v and %v ms, and %v ms from the file", short, long, fromFile)
	}
}

func TestTheOneWayOptionHidesTheWayBack(t *testing.T) {
	const text = `
rtt = "40ms"
link = [{ rate = "20mbit", buffer = "100ms", reverse = { swing = "60ms", stamps = { %s } } }]
flow = [{}]`
	goodput := func(stamps string) float64 {
		return value(t, simulate(t, newJob(t, fmt.Sprintf(text, stamps), "synctcp_ott+one-way")), "goodput")
	}
	if with, stripped := goodput("drift = 100"), goodput(`fault = "strip"`); with < 1.1*stripped {
		t.Errorf("%v Mbit/s with the option, and %v with it stripped", with, stripped)
	}
}

func TestWhatHasNoModelIsNamed(t *testing.T) {
	const link = "rtt = '10ms'\nlink = [{ rate = '1mbit' }]\n"
	for want, job := range map[string]measure.Job{
		"bbr":                                  newJob(t, link+"flow = [{}]", "bbr"),
		"vegas":                                newJob(t, link+"flow = [{}, { algorithm = 'vegas' }]", "synctcp"),
		"synctcp+installed":                    newJob(t, link+"flow = [{}]", "synctcp+installed"),
		"a qdisc":                              newJob(t, "rtt = '10ms'\nlink = [{ rate = '1mbit', qdisc = 'cake' }]\nflow = [{}]", "cubic"),
		"a path that drops the one-way option": newJob(t, "rtt = '10ms'\nlink = [{ rate = '1mbit', stamps.fault = 'drop' }]\nflow = [{}]", "synctcp"),
		"a veth pair":                          newJob(t, "veth = true\nflow = [{}]", "cubic"),
	} {
		if _, err := Job(t.Context(), job); !errors.Is(err, Unmodelled{want}) {
			t.Errorf("got %v, want no model of %s", err, want)
		}
	}
	_, err := Job(t.Context(), newJob(t, link+"flow = [{}]", "synctcp+nosuch=1+core=core/core.wasm"))
	if err == nil || !strings.Contains(err.Error(), "nosuch") {
		t.Errorf("a setting that the build lacks gave %v", err)
	}
}

func TestTransfersThatPileUpEndTheRun(t *testing.T) {
	const text = "rtt = '10s'\nduration = '3600s'\nlink = [{ rate = '10kbit' }]\nflow = [{ kind = 'web', rate = '80mbit', size = '1KB' }]"
	if _, err := Job(t.Context(), newJob(t, text, "cubic")); err == nil || !strings.Contains(err.Error(), "connections are open") {
		t.Errorf("got %v", err)
	}
}

func TestMarksTakeThePlaceOfDrops(t *testing.T) {
	for _, algorithm := range []string{"cubic", "synctcp"} {
		r := simulate(t, newJob(t, `
rtt = "20ms"
ecn = true
link = [{ rate = "20mbit", buffer = "500ms", mark = "2ms" }]
flow = [{}]`, algorithm))
		near(t, r, "loss", 0, 0)
		near(t, r, "queue_p99", 3, 3)
		near(t, r, "utilization", 1, 0.35)
	}
}

// Marks go on for as long as the queue does. A flow that allowed for it with each would leave the link idle.
func TestAQueueThatIsMarkedIsRemovedOnce(t *testing.T) {
	for _, path := range []struct{ rtt, rate, mark string }{
		{"20ms", "10mbit", "15ms"},
		{"40ms", "10mbit", "15ms"},
		{"100ms", "10mbit", "15ms"},
		{"100ms", "50mbit", "8ms"},
	} {
		r := simulate(t, newJob(t, fmt.Sprintf(`
rtt = %q
duration = "30s"
warmup = "5s"
ecn = true
link = [{ rate = %q, buffer = "1000p", mark = %q }]
flow = [{ count = 2 }]`, path.rtt, path.rate, path.mark), "synctcp"))
		if got := value(t, r, "utilization"); got < 0.9 {
			t.Errorf("%v: utilization = %g, want at least 0.9", path, got)
		}
	}
}

// A policer drops with no queue, as a lossy path does, and on a short path one cut does not get below it.
func TestAPolicersDropsAreNoBackground(t *testing.T) {
	for _, policer := range []struct{ rate, burst string }{{"10mbit", "25KB"}, {"60mbit", "150KB"}, {"60mbit", "600KB"}} {
		for _, rtt := range []string{"5ms", "10ms", "20ms", "100ms"} {
			r := simulate(t, newJob(t, fmt.Sprintf(`
rtt = %q
duration = "30s"
warmup = "10s"
link = [{ rate = "1gbit", buffer = "50ms", policer = %q, policer_burst = %q }]
flow = [{}]`, rtt, policer.rate, policer.burst), "synctcp"))
			if loss, used := value(t, r, "loss"), value(t, r, "utilization"); loss > 0.02 || used < 0.85 {
				t.Errorf("%v at %s: loss = %g and utilization = %g, want at most 0.02 and at least 0.85", policer, rtt, loss, used)
			}
		}
	}
}

// A background that a policer's first drops left behind must fade, or it excuses the drops that slow a rival.
func TestARivalKeepsAShareOfAPolicer(t *testing.T) {
	for _, policer := range []int{20, 60} {
		for _, rtt := range []string{"5ms", "10ms", "30ms"} {
			r := simulate(t, newJob(t, fmt.Sprintf(`
rtt = %q
duration = "40s"
warmup = "10s"
link = [{ rate = "1gbit", buffer = "50ms", policer = "%dmbit" }]
flow = [{}, { name = "other", algorithm = "cubic" }]`, rtt, policer), "synctcp"))
			if share := value(t, r, "goodput(other)") / float64(policer); share < 0.15 {
				t.Errorf("%d Mbit/s at %s: CUBIC keeps %g of it, want at least 0.15", policer, rtt, share)
			}
		}
	}
}

// ACKs with SACK blocks are not thinned.
func TestThinnedACKsDoNotArrive(t *testing.T) {
	acks := func(key string) int64 {
		text := "rtt = '20ms'\nlink = [{ rate = '20mbit', reverse.rate = '1gbit' }, { rate = '1gbit', reverse.%s = '10ms' }]\nflow = [{}]"
		return measure.Total(simulate(t, newJob(t, fmt.Sprintf(text, key), "cubic")).Links[0].Reverse.Series).Arrived
	}
	if bunched, thinned := acks("bunch"), acks("thin"); bunched < 20_000 || thinned > 5000 {
		t.Errorf("in 3000 bunches %d ACKs came, and %d when thinned", bunched, thinned)
	}
}

func TestARunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Job(ctx, newJob(t, bulk("1gbit", "10ms", "3600s", 1), "cubic")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPacketsCostNoAllocation(t *testing.T) {
	allocations := func(rate string) float64 {
		job := newJob(t, strings.Replace(bulk(rate, "20ms", "10s", 4), "}]", ", loss = '0.01%' }]", 1), "synctcp")
		return testing.AllocsPerRun(1, func() { simulate(t, job) })
	}
	if few, many := allocations("10mbit"), allocations("200mbit"); many > few+1000 {
		t.Errorf("%v allocations for 8,000 packets, and %v for 160,000", few, many)
	}
}

func BenchmarkJob(b *testing.B) {
	for _, size := range []struct {
		rate, rtt, duration string
		flows               int
	}{{"40mbit", "30ms", "40s", 1}, {"1gbit", "50ms", "60s", 30}, {"1gbit", "50ms", "60s", 256}, {"10gbit", "100ms", "10s", 8}} {
		b.Run(fmt.Sprintf("%s/%s/%d", size.rate, size.duration, size.flows), func(b *testing.B) {
			job := newJob(b, bulk(size.rate, size.rtt, size.duration, size.flows), "synctcp")
			var packets int64
			for b.Loop() {
				packets += measure.Total(simulate(b, job).Links[0].Forward.Series).Arrived
			}
			b.ReportMetric(float64(b.Elapsed()/time.Nanosecond)/float64(packets), "ns/packet")
		})
	}
}

// Growth in proportion to the rate would keep the lead that one flow takes at the start.
func TestTwoFlowsOnASlowLinkEvenOut(t *testing.T) {
	for _, rtt := range []string{"39.25ms", "40.5ms", "42ms"} {
		r := simulate(t, newJob(t, `
rtt = "`+rtt+`"
duration = "11s"
warmup = "5s"
link = [{ rate = "6mbit", buffer = "100ms" }]
flow = [{}, { name = "other" }]`, "synctcp"))
		near(t, r, "share_ratio(all)", 1, 0.5)
	}
}
