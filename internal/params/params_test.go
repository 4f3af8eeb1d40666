package params_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
)

var table = params.Table{
	Params: []params.Param{
		{Name: "short", Unit: "US", Min: 100, Max: 1e6, Default: 2000},
		{Name: "long", Unit: "US", Min: 1000, Max: 2e6, Default: 12000},
		{Name: "window", Unit: "SEGMENTS", Min: 4, Max: 100, Default: 16},
		{Name: "gain", Unit: "MILLI", Min: 1000, Max: 4000, Default: 1100},
		{Name: "guard", Unit: "SWITCH", Max: 1, Default: 1},
	},
	Profiles: []params.Profile{{Name: "plain", Values: map[string]uint32{"guard": 0, "gain": 1250}}},
	Rules:    []params.Rule{{Low: "short", High: "long", Why: "order"}},
}

func apply(t *params.Table, tuning params.Tuning, texts ...string) (params.Tuning, []uint32, error) {
	settings, err := params.ParseSettings(texts)
	if err != nil {
		return tuning, nil, err
	}
	if tuning, err = t.Apply(tuning, settings); err != nil {
		return tuning, nil, err
	}
	values, err := t.Values(tuning)
	return tuning, values, err
}

func TestSettings(t *testing.T) {
	for text, want := range map[string][]uint32{
		"long=8ms":                   {2000, 8000, 16, 1100, 1},
		"LONG = 1.5 S ;gain=1.1":     {2000, 1500000, 16, 1100, 1},
		"short=250µs":                {250, 12000, 16, 1100, 1},
		"short=.5ms;short=500us":     {500, 12000, 16, 1100, 1},
		"gain=1.001;window=100":      {2000, 12000, 100, 1001, 1},
		"guard=False":                {2000, 12000, 16, 1100, 0},
		"short=20ms;long=30ms":       {20000, 30000, 16, 1100, 1},
		"gain=2;profile=Plain":       {2000, 12000, 16, 2000, 0},
		"profile=default;window=010": {2000, 12000, 10, 1100, 1},
	} {
		_, got, err := apply(&table, params.Tuning{}, strings.Split(text, ";")...)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gave %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestErrorsNameTheValueAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"long=12":                  "long=12: a duration needs a unit; did you mean 12ms?",
		"long=12kb":                `long=12kb: unknown unit "kb"; use s, ms or us`,
		"long=fast":                "long=fast: not a duration, such as 2ms",
		"long=1,5ms":               "not a duration",
		"long=3s":                  "long=3s: out of range; use 1ms to 2s",
		"long=-5ms":                "out of range",
		"long=4294972296us":        "out of range", // 5 ms more than 32 bits hold
		"long=5.0005ms":            "too fine; use a multiple of 1us",
		"window=16.5":              "too fine; use a multiple of 1",
		"window=16ms":              "takes no unit; did you mean 16?",
		"gain=nan":                 "not a number",
		"guard=maybe":              "guard=maybe: use off or on",
		"windw=8":                  "windw=8: no such parameter; did you mean window?",
		"z=8":                      "use one of profile, short, long, window, gain, guard",
		"profile=plane":            "profile=plane: no such profile; did you mean plain?",
		"short=12ms":               "short=12ms must be less than long=12ms (order)",
		"window=8;window=9":        "window=9: window is also set to 8; give it once",
		"window":                   "window: a setting is NAME=VALUE",
		"window=":                  "a setting is NAME=VALUE",
		"window=\x1b[2J":           `window="\x1b[2J"`,
		"window=" + longDigits(99): "at most 64 characters",
	} {
		if _, _, err := apply(&table, params.Tuning{}, strings.Split(text, ";")...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v; want %q", text, err, want)
		}
	}
}

func longDigits(n int) string { return strings.Repeat("9", n) }

func TestOnlyAProfileDiscardsTuning(t *testing.T) {
	tuning, _, _ := apply(&table, params.Tuning{}, "window=50")
	if _, got, _ := apply(&table, tuning, "gain=2"); got[2] != 50 {
		t.Errorf("another setting changed the window to %d", got[2])
	}
	if _, got, _ := apply(&table, tuning, "profile=default"); got[2] != 16 {
		t.Errorf("a profile left the window at %d", got[2])
	}
	if len(tuning.Overrides) != 1 {
		t.Errorf("Apply changed its argument to %v", tuning)
	}
}

func TestAdoptKeepsWhatItCan(t *testing.T) {
	got, dropped := table.Adopt(params.Tuning{Profile: "gone", Overrides: map[string]string{
		"window": "50", "retired": "1", "gain": "9", "short": "20ms",
	}})
	if want := (params.Tuning{Overrides: map[string]string{"window": "50"}}); !reflect.DeepEqual(got, want) || len(dropped) != 4 {
		t.Errorf("adopted %v and dropped %q; want %v and four reasons", got, dropped, want)
	}
}

func TestDescribeFindsTheNearestProfile(t *testing.T) {
	want := params.Tuning{Profile: "plain", Overrides: map[string]string{"long": "8ms"}}
	if got := table.Describe([]uint32{2000, 8000, 16, 1250, 0}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEveryDeclaredParameterReadsBackWithinItsRange(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, algorithm := range bpf.Names() {
		object, err := instance.Embedded(algorithm)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range object.Params.Params {
			values := []uint32{p.Min, p.Max, p.Default}
			for range 200 {
				values = append(values, p.Min+uint32(random.Uint64N(uint64(p.Max-p.Min)+1)))
			}
			for _, value := range values {
				if got, err := p.Parse(p.Unit.Format(value)); err != nil || got != value {
					t.Fatalf("%s.%s: %d reads back as %d, %v", algorithm, p.Name, value, got, err)
				}
			}
			for _, outside := range []uint32{p.Min - 1, p.Max + 1} {
				if _, err := p.Parse(p.Unit.Format(outside)); err == nil && (outside < p.Min || outside > p.Max) {
					t.Errorf("%s.%s takes %d", algorithm, p.Name, outside)
				}
			}
		}
	}
}

func FuzzSettings(f *testing.F) {
	for _, seed := range []string{"long=8ms", "gain=1.25", "guard=on", "profile=plain", "a.b=-.5e3µs", "=\xff"} {
		f.Add(seed, "short=1ms")
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		_, values, err := apply(&table, params.Tuning{}, first, second)
		if err != nil {
			if message := err.Error(); len(message) > 1000 || strings.ContainsAny(message, "\x1b\n\r") {
				t.Fatalf("unfit for a terminal: %q", message)
			}
			return
		}
		for i, p := range table.Params {
			if values[i] < p.Min || values[i] > p.Max || values[0] >= values[1] {
				t.Fatalf("accepted %v", values)
			}
		}
	})
}
