package report

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const oneLink = `version = 1
rtt = "10ms"
duration = "1s"
figures = ["utilization >= 90%", "queue_mean <= 0.5 x cubic"]
link = [{ rate = "10mbit" }]
flow = [{}]
`

// made returns a run with the given utilization, in percent, and queue.
func made(t *testing.T, algorithm string, seed uint64, used int64, queue time.Duration) *measure.Result {
	t.Helper()
	cases, err := catalog.Parse(oneLink)
	if err != nil {
		t.Fatal(err)
	}
	r := &measure.Result{
		Valid: true, Kernel: "6.1", Job: measure.Job{Scenario: cases[0], Algorithm: scenario.Algorithm{Name: algorithm}, Seed: seed},
		Links: make([]measure.Link, 1), Groups: []measure.Group{{Name: "bulk"}},
		Flows: []measure.Flow{{Group: "bulk", Stop: time.Second, States: []measure.StateChange{
			{State: "legacy"}, {At: 600 * time.Millisecond, State: "probing"},
		}}},
	}
	for range 10 {
		load := measure.Load{CapacityBytes: 100, SentBytes: used, Arrived: 1, Queued: 1, WaitSum: queue, WaitMax: queue}
		r.Links[0].Forward.Series = append(r.Links[0].Forward.Series, load)
		r.Flows[0].AckedBytes, r.Flows[0].Cwnd = append(r.Flows[0].AckedBytes, 25_000), append(r.Flows[0].Cwnd, 7)
	}
	return r
}

func same(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestTableLeavesOutInvalidRuns(t *testing.T) {
	lagged, lost := made(t, "synctcp", 3, 1, time.Second), made(t, "bbr", 1, 1, time.Second)
	lagged.Valid, lagged.InvalidReason = false, "late"
	lost.Valid, lost.InvalidReason = false, "drops"
	same(t, Summarize([]*measure.Result{
		lost, made(t, "cubic", 1, 80, 10*time.Millisecond),
		made(t, "synctcp", 1, 94, 5*time.Millisecond), made(t, "synctcp", 2, 98, 7*time.Millisecond), lagged,
	}, false).Markdown(), `| Scenario | Figure | synctcp | cubic | bbr | Target |
|---|---|---|---|---|---|
| scenario | utilization | 96.0 ±2.0% ✓ | 80.0% | invalid | ≥ 90% |
|  | queue_mean | 6.00 ±1.00 ms ✗ | 10.0 ms | invalid | ≤ 0.5 × cubic |

synctcp meets 1 of 2 targets.
Left out: scenario, bbr, seed 1: drops.
Left out: scenario, synctcp, seed 3: late.
Cells are the mean ± half the range of up to 2 runs.
Valid runs: 3, on Linux 6.1. The emulator's lateness was at most 0.00 ms at p99, and 0 ms at worst.
`)
}

func TestSweepShowsWorstBesideMedian(t *testing.T) {
	var results []*measure.Result
	for i, used := range []int64{90, 40, 99} {
		r := made(t, "synctcp", 1, used, time.Duration(used)*time.Millisecond)
		r.Scenario.Sampled, r.Scenario.Case = true, fmt.Sprint("#", i+1)
		results = append(results, r)
	}
	same(t, Summarize(results, false).Tables[1].Text(), `scenario, 3 cases  Algorithm  Median   Worst    Worst case
utilization        synctcp    90.0%    40.0%    #2
queue_mean         synctcp    90.0 ms  99.0 ms  #3
`)
}

func TestSeries(t *testing.T) {
	same(t, Series(made(t, "synctcp", 1, 50, time.Millisecond), 500*time.Millisecond).Text(),
		`until  used  queue ms  max  lost  bulk Mbit/s  cwnd  state
0.5s   50%   1.0       1.0  0     2.00         7     L
1.0s   50%   1.0       1.0  0     2.00         7     LP
`)
}

func TestOutsideTextStaysText(t *testing.T) {
	const hostile = "<script>\x1b[2J|"
	r := made(t, "synctcp", 1, 50, time.Millisecond)
	r.Scenario.Name, r.Scenario.Description, r.Algorithm.Name, r.Kernel = hostile, hostile, hostile, hostile
	results := []*measure.Result{r}
	var page strings.Builder
	if err := HTML(&page, results); err != nil {
		t.Fatal(err)
	}
	summary := Summarize(results, false)
	for _, test := range []struct{ output, forbidden string }{
		{page.String(), "<script"}, {page.String(), "NaN"}, {page.String(), "ZgotmplZ"},
		{summary.Text(), "\x1b"}, {summary.Markdown(), " <script"}, {summary.Markdown(), "2J|"},
	} {
		if strings.Contains(test.output, test.forbidden) {
			t.Errorf("%q is in:\n%.2000s", test.forbidden, test.output)
		}
	}
}

func TestPlotIsAnImageWithALineForEachAlgorithm(t *testing.T) {
	var plot strings.Builder
	if err := Plot(&plot, []*measure.Result{made(t, "synctcp", 1, 50, 0), made(t, "cubic", 1, 50, time.Second)}); err != nil {
		t.Fatal(err)
	}
	var image struct {
		Lines []struct{} `xml:"polyline"`
	}
	if err := xml.Unmarshal([]byte(plot.String()), &image); err != nil || len(image.Lines) != 2 {
		t.Errorf("%d lines: %v", len(image.Lines), err)
	}
}
