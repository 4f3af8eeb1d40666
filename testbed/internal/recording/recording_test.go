package recording

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func read(t *testing.T, content string) (scenario.DelayTrace, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text)) // to memory
	w.Close()
	return out.String()
}

const (
	linuxPing = `PING host (192.0.2.1) 56(84) bytes of data.
64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=24.0 ms
64 bytes from 192.0.2.1: icmp_seq=2 ttl=57 time=20.0 ms
64 bytes from 192.0.2.1: icmp_seq=2 ttl=57 time=90.0 ms (DUP!)
From 192.0.2.9 icmp_seq=3 Destination Host Unreachable
64 bytes from 192.0.2.1: icmp_seq=4 ttl=57 time=31.0 ms

--- host ping statistics ---
4 packets transmitted, 3 received, +1 duplicates, +1 errors, 25% packet loss, time 60ms
rtt min/avg/max/mdev = 20.000/25.000/31.000/4.546 ms
`
	irtt = `{"version": {"json_format": 1}, "round_trips": [
{"lost": "false", "timestamps": {"client": {"send": {"monotonic": 5000000}}}, "delay": {"rtt": 24000000}},
{"lost": "false", "timestamps": {"client": {"send": {"monotonic": 25000000}}}, "delay": {"rtt": 20000000}},
{"lost": "true_up", "timestamps": {"client": {"send": {"monotonic": 45000000}}}, "delay": {}},
{"lost": "false", "timestamps": {"client": {"send": {"monotonic": 65000000}}}, "delay": {"rtt": 31000000}}]}`
)

// Every text is of four probes with round trips of 24, 20 and 31 ms. The third is lost.
func TestEveryFormGivesTheSameTrace(t *testing.T) {
	for name, test := range map[string]struct {
		text       string
		intervalUS int64
	}{
		"columns":     {"0 12\n20 10\n60 15.5\n", 20_000},
		"spreadsheet": {"\ufeffMy path\r\n\"time\";\"delay\"\r\n100;12,0\r\n;\r\n120;10\r\n160;15,5", 20_000},
		"csv":         {"# home\ntime_ms,delay_ms\n0,12\n20, 10 # quiet\n60,15.5,\n", 20_000},
		"irtt":        {irtt, 20_000},
		"irtt, gzip":  {zipped(irtt), 20_000},
		"Linux":       {linuxPing, 20_000},
		"German": {"64 Bytes von ::1: icmp_seq=1 ttl=57 Zeit=24,0 ms\n64 Bytes von ::1: icmp_seq=2 ttl=57 Zeit=20,0 ms\n" +
			"64 Bytes von ::1: icmp_seq=4 ttl=57 Zeit=31,0 ms\n4 Pakete übertragen, 3 empfangen, 25% Paketverlust, Zeit 60ms\n", 20_000},
		"stamped, cut short": {"[1000.024] 64 bytes from h: icmp_seq=1 ttl=57 time=24.0 ms\n[1000.040] 64 bytes from h: icmp_seq=2 ttl=57 time=20.0 ms\n" +
			"[1000.060] no answer yet for icmp_seq=3\n[1000.091] 64 bytes from h: icmp_seq=4 ttl=57 time=31.0 ms\n[1000.1] 64 by", 20_000},
		"macOS, wrapping": {"64 bytes from h: icmp_seq=65534 ttl=57 time=24.000 ms\n64 bytes from h: icmp_seq=65535 ttl=57 time=20.000 ms\n" +
			"Request timeout for icmp_seq 0\n64 bytes from h: icmp_seq=1 ttl=57 time=31.000 ms\n" +
			"4 packets transmitted, 3 packets received, 25.0% packet loss\nround-trip min/avg/max/stddev = 20.0/25.0/31.0/4.5 ms\n", 1e6},
		"Windows": {"\r\nPinging h with 32 bytes of data:\r\nReply from h: bytes=32 time=24ms TTL=57\r\nReply from h: bytes=32 time=20ms TTL=57\r\n" +
			"Request timed out.\r\nReply from h: bytes=32 time=31ms TTL=57\r\n\r\nPing statistics for h:\r\n" +
			"    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),\r\n    Minimum = 20ms, Maximum = 31ms, Average = 25ms\r\n", 1e6},
	} {
		step := test.intervalUS
		want := scenario.DelayTrace{ExcessUS: []int64{2000, 0, 5500}, HoldUS: []int64{step, 2 * step, 3 * step / 2}}
		if got, err := read(t, test.text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
		}
	}
}

func TestMistakesNameTheirCause(t *testing.T) {
	for text, cause := range map[string]string{
		"":                        "at least two samples",
		"1\n2\n":                  "line 1 has one number",
		"0 1\n10 NaN\n":           "line 2",
		"0 1\n10 1 2\n":           "line 2",
		"0 1\n10 1\n5 1\n":        "line 3: time runs backwards",
		"0 1\n0.01 2\n":           "times in milliseconds",
		"0 1\n10 25000\n":         "limit is 10000",
		"{}":                      "no round_trips",
		irtt[:200]:                "not the whole JSON",
		zipped(irtt)[:60]:         "damaged gzip",
		linuxPing + linuxPing:     "more than one run",
		"PING h (::1) 56 bytes\n": "without -q",
	} {
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.30q: got %v; want %q", text, err, cause)
		}
	}
}
