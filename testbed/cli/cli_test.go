package cli

import (
	"strings"
	"testing"
)

func TestCommandLines(t *testing.T) {
	for _, test := range []struct {
		args   string
		status int
		want   string
	}{
		{"list targets", 0, "targets/four-flows"},
		{"show demo", 0, `rate = "100mbit"`},
		{"metrics", 0, "share_ratio"},
		{"run --dry-run --rate 5mbit --link reverse.bunch=20ms", 0, `{"rate":"5mbit","buffer":"50ms","reverse":{"bunch":"20ms"}}`},
		{"run --dry-run --flows cubic:4,2 --duration 6s", 0, `"duration":"6s","warmup":"2s"`},
		{"run --dry-run targets/policer:2 --vary rtt=1ms,7ms", 0, `"case":"rtt=7ms"`},
		{"run --rate 100", 2, "a rate needs a unit, as in 100mbit"},
		{"run --rate 100mbps", 2, `no unit "mbps"`},
		{"run --rtt 0", 2, "more than zero"},
		{"run --loss 5", 2, "needs its % sign"},
		{"run --link speed=1mbit", 2, "speed"},
		{"run --flows cubic:0", 2, "1 or more"},
		{"run --flows 9999", 2, "the limit is 2048"},
		{"run --flows cubic+th_qd=5ms", 2, "take settings"},
		{"run --flows synctcp+th_qd=12", 2, "12ms"},
		{"run --flows cubic --compare bbr", 2, "needs flows that name no algorithm"},
		{"run --duration 5s --warmup 10s", 2, "leaves nothing"},
		{"run --vary rtt=1ms", 2, `no scenario has a variable "rtt"`},
		{"run --json --markdown", 2, "json"},
		{"run --repeat 0", 2, "from 1 to"},
		{"run nosuch", 2, "neither a file nor a built-in"},
		{"run demo:2", 2, "no case 2"},
		{"run --compare nosuch", 1, `no congestion control "nosuch"`},
		{"report /nonexistent", 1, "no such file"},
		{"frobnicate", 2, "unknown command"},
	} {
		var stdout, stderr strings.Builder
		status := Main(strings.Fields(test.args), &stdout, &stderr)
		said, stray := stdout.String(), ""
		if test.status != 0 {
			said, stray = stderr.String(), stdout.String()
		}
		if status != test.status || !strings.Contains(said, test.want) || stray != "" {
			t.Errorf("%s: status %d, want %d and %q\nstdout: %s\nstderr: %s", test.args, status, test.status, test.want, &stdout, &stderr)
		}
	}
}
