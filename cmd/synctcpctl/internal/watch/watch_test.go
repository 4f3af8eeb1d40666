package watch

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/pkg/stats"
)

var start = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

func flow(src, dst string) stats.Flow {
	return stats.Flow{
		Endpoints: stats.Endpoints{Netns: 7, Src: netip.MustParseAddrPort(src), Dst: netip.MustParseAddrPort(dst)},
		Algorithm: "synctcp", State: "probing", Limit: "send_buffer", Reason: "none", Cwnd: 431, PacingRate: 125,
		SRTT: 56100 * time.Microsecond, BaseRTT: 50 * time.Millisecond, QueueDelay: 6100 * time.Microsecond,
	}
}

// offline is a tracker that does not look for processes.
func offline(filter Filter) *tracker {
	t := newTracker(filter)
	t.processes.restUntil = time.Now().Add(time.Hour)
	return t
}

func TestFilter(t *testing.T) {
	v4, v6 := flow("192.0.2.1:4000", "198.51.100.9:873"), flow("[2001:db8::1]:4001", "[2001:db8:1::2]:22")
	for _, c := range []struct {
		addresses, ports string
		v4, v6           bool
	}{
		{"", "", true, true},
		{"192.0.2.1", "", true, false},
		{"198.51.100.77/24", "", true, false},
		{"::ffff:192.0.2.1 ::ffff:10.0.0.0/104", "", true, false},
		{"2001:db8:1::/48", "", false, true},
		{"2001:db8::1%eth0", "", false, true},
		{"", "873 4001", true, true},
		{"192.0.2.1", "22", false, false},
	} {
		f, err := ParseFilter(strings.Fields(c.addresses), strings.Fields(c.ports))
		if err != nil || f.matches(v4.Endpoints) != c.v4 || f.matches(v6.Endpoints) != c.v6 {
			t.Errorf("%+v: got %v, %v, %v", c, f.matches(v4.Endpoints), f.matches(v6.Endpoints), err)
		}
	}
}

func FuzzFilter(f *testing.F) {
	f.Add("192.0.2.0/24", "80")
	f.Add("host\x1b", "65536")
	f.Add("::ffff:0:0/95", "0")
	f.Fuzz(func(t *testing.T, address, port string) {
		filter, err := ParseFilter([]string{address}, []string{port})
		if err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl) {
			t.Errorf("unfit for a terminal: %q", err)
		}
		if err == nil && (!filter.prefixes[0].IsValid() || filter.ports[0] == 0) {
			t.Errorf("accepted %+v", filter)
		}
	})
}

func TestTrackerMeasuresRatesAndForgets(t *testing.T) {
	tracker, f := offline(Filter{}), flow("192.0.2.1:1", "192.0.2.2:2")
	for second, c := range []struct {
		bytes   uint64
		rate    float64
		changed bool
	}{
		{1000, -1, true}, {2000, 8000, true}, {2000, 4000, true},
		{10, -1, true}, // another connection
		{10, 0, true}, {10, 0, false},
	} {
		f.BytesAcked = c.bytes
		row := tracker.sample(start.Add(time.Duration(second)*time.Second), []stats.Flow{f})[0]
		if row.Rate != c.rate || row.changed != c.changed {
			t.Errorf("second %d: rate %v, changed %v; want %+v", second, row.Rate, row.changed, c)
		}
	}
	tracker.sample(start, nil)
	if tracker.sample(start, nil); len(tracker.rows) != 0 {
		t.Error("a closed flow keeps its row")
	}
}

func TestStream(t *testing.T) {
	var out strings.Builder
	stream := NewStream(&out)
	row := &Row{Rate: 8e6, Process: Process{PID: 42, Name: printable.String("a\"\x1b")}}
	stream.Event(&stats.Event{Time: start, Kinds: []string{"state", "signal"}, Flow: flow("[::1]:1", "[::2]:2")}, row, 3)
	if err := stream.Flush(); err != nil {
		t.Fatal(err)
	}
	line := `{"time":"2026-01-02T03:04:05.000000Z","event":"KIND","src":"[::1]:1","dst":"[::2]:2","state":"probing","cwnd":431,` +
		`"srtt_us":56100,"brtt_us":50000,"qd_us":6100,"signal":"rtt","limit":"send_buffer","reason":"none","pacing_bps":1000,"bytes_acked":0,` +
		`"retransmits":0,"algorithm":"synctcp","netns":7,"rate_bps":8000000,"pid":42,"process":"a\"\\x1b","lost":3}` + "\n"
	want := strings.Replace(line, "KIND", "state", 1) + strings.Replace(line, "KIND", "signal", 1)
	if out.String() != want || !json.Valid([]byte(line)) {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestRowsTellTheReasonAndTheSignal(t *testing.T) {
	row := &Row{Flow: flow("[::1]:1", "[::2]:2")}
	row.Limit, row.Reason, row.Timestamps = "network", "rough_path", true
	if line := Table([]*Row{row}, Unlimited, false)[1]; !strings.HasSuffix(line, "timestamps  rough path") {
		t.Errorf("got %q", line)
	}
	if fields, _ := row.MarshalJSON(); !strings.Contains(string(fields), `"signal":"timestamps","limit":"network","reason":"rough_path"`) {
		t.Errorf("got %s", fields)
	}
	// What the flow's own host holds back comes first.
	row.Limit = "application"
	if line := Table([]*Row{row}, Unlimited, false)[1]; !strings.HasSuffix(line, "application") {
		t.Errorf("got %q", line)
	}
}

func TestTable(t *testing.T) {
	rows := []*Row{{
		Flow: flow("192.168.100.10:46506", "203.0.113.200:873"), Rate: 99.96e6, Process: Process{PID: 812, Name: "同步-backup"},
		history: []time.Duration{0, 4 * time.Millisecond, 8 * time.Millisecond, 16 * time.Millisecond},
	}}
	for width, want := range map[int]string{
		200: "192.168.100.10:46506 203.0.113.200:873 同步-backup/812 probing 100M 431 56.1ms 6.1ms ▁▃▅█ rtt send buffer",
		80:  ":46506 203.0.113.200:873 同步-b… probing 100M 431 56.1ms 6.1ms ▁▃▅█ sndbuf",
	} {
		lines := Table(rows, width, true)
		if got := strings.Join(strings.Fields(lines[1]), " "); got != want || runewidth.StringWidth(lines[1]) > width {
			t.Errorf("in %d columns:\n%s\nwant\n%s", width, strings.Join(lines, "\n"), want)
		}
	}
}

func TestScreenFitsTheTerminal(t *testing.T) {
	var rows []*Row
	for port := range uint16(50) {
		row := &Row{Flow: flow("192.0.2.1:1", "192.0.2.2:2"), Rate: float64(port)}
		row.Dst = netip.AddrPortFrom(row.Dst.Addr(), port)
		rows = append(rows, row)
	}
	var out strings.Builder
	screen := NewScreen(&out, func() (int, int) { return 100, 8 })
	for range 2 {
		out.Reset()
		screen.Sample(start, rows, 9)
		if err := screen.Flush(); err != nil {
			t.Fatal(err)
		}
	}
	frame := out.String()
	for _, want := range []string{"\r\x1b[7A", "flows 50", "lost events 9", "192.0.2.2:47", "192.0.2.2:49", "and 47 slower"} {
		if !strings.Contains(frame, want) || strings.Count(frame, "\n") != 7 {
			t.Fatalf("want %q and 7 lines in\n%s", want, frame)
		}
	}
}
