package catalog

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestAPresetFillsOnlyWhatIsLeftOpen(t *testing.T) {
	cases, err := Load(Default, &Overrides{Link: []string{"buffer=1s", "like= LEO"}})
	if err != nil {
		t.Fatal(err)
	}
	s, l := cases[0], cases[0].Links[0]
	if s.RTT != 25*millisecond || l.Rate != 50e6 || l.Buffer.Time != second || l.StallEvery.To != 15*second ||
		l.RateLike != "satellite" || l.Reverse.DelayLike != "satellite" {
		t.Errorf("got %+v", s)
	}
	s = mustParse(t, strings.Replace(sample, "[[link]]", "[[link]]\nlike = 'satellite'\nrate_like = 'none'\nreverse.delay_like = 'none'", 1))[0]
	if l := s.Links[0]; s.RTT != 50*millisecond || l.Rate != 10e6 || l.RateLike != "" || l.Stall.To != 0 || l.DelayLike == "" || l.Reverse.DelayLike != "" {
		t.Errorf("got %+v", s)
	}
}

func TestADelayTraceAppliesToBothDirections(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("home.delay", []byte("0 7\n10 9\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	cases, err := Load("demo", &Overrides{Link: []string{"delay_trace=" + filepath.Join(".", "home.delay")}})
	if err != nil {
		t.Fatal(err)
	}
	for key, c := range channels(&cases[0]) {
		if !slices.Equal(c.DelayTrace.ExcessUS, []int64{0, 2000}) {
			t.Errorf("%s has %v", key, c.DelayTrace)
		}
	}
}

func TestMistakesInALinkNameTheirLineAndCause(t *testing.T) {
	for key, cause := range map[string]string{
		"like = 'modem'":                    "not one of wifi",
		"delay_like = 'modem'":              "not one of wifi",
		"delay_trace = 'absent'":            "absent",
		"reverse.rate_like = 'wifi'":        "needs a rate",
		"stall = '5s'":                      "leaves no gap",
		"cross = '10mbit'":                  "a higher rate",
		"loss_burst = '1ns'":                "at least 0.1ms",
		"qdisc = 'cake'\ncross = '1mbit'":   "steady rate",
		"spikes_for = '7s'\nspikes = '9ms'": "leaves no gap",
	} {
		_, err := Parse(strings.Replace(sample, "[[link]]", "[[link]]\n"+key, 1))
		if err == nil || !strings.HasPrefix(err.Error(), "scenario:6:") || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v; want line 6 and %q", key, err, cause)
		}
	}
}
