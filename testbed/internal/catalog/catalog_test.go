package catalog

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const sample = `version = 1
rtt = "50ms"
figures = ["utilization >= 90%"]

[[link]]
rate = "10mbit"

[[flow]]
count = 2

[[flow]]
kind = "voip"
`

func mustParse(t *testing.T, text string) []scenario.Scenario {
	t.Helper()
	cases, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

// A worker gets its scenario as JSON, which must lose nothing.
func TestBuiltinsAreValidAndSurviveJSON(t *testing.T) {
	all, err := Load("", &Overrides{})
	if err != nil || len(all) < 50 {
		t.Fatalf("%d cases: %v", len(all), err)
	}
	for _, s := range all {
		var back scenario.Scenario
		data, err := json.Marshal(s)
		if err == nil {
			err = json.Unmarshal(data, &back)
		}
		if err != nil || !reflect.DeepEqual(s, back) || s.Description == "" {
			t.Errorf("%s lacks a description, or changed in %.900s: %v", s.Title(), data, err)
		}
	}
}

func TestTheManualsExampleIsValid(t *testing.T) {
	page, err := os.ReadFile("../../../docs/testbed.md")
	if err != nil {
		t.Fatal(err)
	}
	example := regexp.MustCompile("(?s)```toml\n(version.*?)```").FindSubmatch(page)
	if cases := mustParse(t, string(example[1])); len(cases) != 2 {
		t.Errorf("%d cases", len(cases))
	}
}

func TestMistakesNameTheirLineAndCause(t *testing.T) {
	for _, test := range []struct{ from, to, line, cause string }{
		{"version = 1", "version = 2", "1", "version = 1"},
		{`"50ms"`, `50`, "2", "needs a unit"},
		{`"50ms"`, `"50ms`, "2", "string"},
		{`"50ms"`, `"${rtt}"`, "2", "neither [vary]"},
		{`"50ms"`, `"11s"`, "2", "limit of 10s"},
		{"utilization", "speed", "3", `no metric "speed"`},
		{"90%", "90ms", "3", `no unit "ms"`},
		{"utilization >= 90%", "jain(ftp)", "3", "no such flows"},
		{"utilization", "utilization(2)", "3", "one of the scenario's 1 links"},
		{"utilization", "utilization[20s..40s]", "3", "of the run's 30s"},
		{`rate = "10mbit"`, `loss = "1%"`, "5", "needs a rate"},
		{`rate =`, `rat =`, "6", "rat"},
		{`"10mbit"`, `10.5`, "6", "needs a unit"},
		{`"10mbit"`, "'10mbit'\nreverse = { loss = 5 }", "7", "% sign"},
		{`"10mbit"`, `"1bit"`, "6", "from 10kbit"},
		{`"10mbit"`, `"1e999mbit"`, "6", "not a rate"},
		{`rate = "10mbit"`, `trace = "absent"`, "6", "absent"},
		{`"10mbit"`, "'10mbit'\nbuffer = '5GB'", "7", "the limit is 1"},
		{`"10mbit"`, "'10mbit'\nqdisc = 'red'", "7", "fq_codel"},
		{`"10mbit"`, "'10mbit'\n[[link.change]]\nat = '99s'", "8", "within the run"},
		{"count = 2", "count = 0", "9", "1 or more"},
		{"count = 2", "links = [2]", "9", "no link 2"},
		{"count = 2", "start = '30s'", "9", "starts at 30s"},
		{"count = 2", "rtt = '9ms..1ms'", "9", "smaller end"},
		{"count = 2", "reverse = true", "9", "[link.reverse]"},
		{"count = 2", "algorithm = 'synctcp+nosuch=1'", "9", "nosuch"},
		{`"voip"`, `"video"`, "12", "not one of bulk"},
		{`"voip"`, `"script"`, "11", "needs a step"},
		{`"voip"`, "'script'\n[[flow.step]]\nthink = '1ms'", "13", "needs a size"},
		{`"voip"`, "'command'\nclient = 'a'", "11", "needs a server"},
		{`"voip"`, "'command'\nclient = 'a'\nserver = 'b'", "13", "runs shell commands"},
		{`"50ms"`, "'50ms'\nmtu = 576", "3", "from 1280 to 1500"},
		{`"voip"`, `"web"`, "11", "needs a rate"},
		{`"voip"`, "'voip'\nwindow = '64KiB'", "13", "has no window"},
		{`"voip"`, "'voip'\n[vary]\na = [1, 2, 3]\nb = [1, 2]", "15", "advance together"},
		{`"voip"`, "'voip'\n[random]\ncases = 2\nrange.a = '1ms..2s'", "15", "one unit"},
	} {
		_, err := Parse(strings.Replace(sample, test.from, test.to, 1))
		if err == nil || !strings.HasPrefix(err.Error(), "scenario:"+test.line+":") || !strings.Contains(err.Error(), test.cause) {
			t.Errorf("%q: got %v; want line %s and %q", test.to, err, test.line, test.cause)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	dir := t.TempDir()
	load := func(text, trace string, encode func(string) []byte) scenario.Scenario {
		t.Helper()
		for name, content := range map[string]string{"s.toml": text, "lte.down": trace} {
			if err := os.WriteFile(filepath.Join(dir, name), encode(content), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		cases, err := Load(filepath.Join(dir, "s.toml"), &Overrides{})
		if err != nil {
			t.Fatal(err)
		}
		return cases[0]
	}
	text := strings.Replace(sample, `rate = "10mbit"`, `trace = "lte.down"`, 1)
	want := load(text, "1\n1\n4\n", func(s string) []byte { return []byte(s) })
	if rate := want.Links[0].PeakRate(); rate != 9e6 {
		t.Errorf("3 packets in 4 ms are %v", rate)
	}
	windows := func(s string) (data []byte) {
		for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(s, "\n", "\r\n"))) {
			data = append(data, byte(unit), byte(unit>>8))
		}
		return data
	}
	sloppy := strings.NewReplacer("50ms", " 50 MS ", "voip", "VoIP", "utilization", "Utilization").Replace(text)
	if got := load(sloppy, " 1\n\n1 \n4", windows); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestAFileNamesItsScenarioWhateverTheCaseOfItsExtension(t *testing.T) {
	path := filepath.Join(t.TempDir(), "Home.TOML")
	if err := os.WriteFile(path, []byte(sample), 0o644); err != nil {
		t.Fatal(err)
	}
	if cases, err := Load(path, &Overrides{}); err != nil || cases[0].Name != "Home" {
		t.Errorf("got %+v, %v", cases, err)
	}
}

func TestVariablesAdvanceTogether(t *testing.T) {
	text := strings.NewReplacer("50ms", "${rtt}", "= 2", `= "${n}"`).Replace(sample) + "[vary]\nn = [1, 4]\nrtt = ['9ms', '7ms']"
	cases := mustParse(t, text)
	if s := cases[1]; len(cases) != 2 || s.Case != "n=4" || s.Flows[0].Count != 4 || s.RTT.Std() != 7*time.Millisecond {
		t.Errorf("%d cases, the second %+v", len(cases), s)
	}
}

func TestRandomCasesAreSeededAndCoverTheirRange(t *testing.T) {
	text := strings.Replace(sample, "50ms", "${rtt}", 1) + "[random]\ncases = 3\nrange.rtt = '1ms..1000ms'\nseed = "
	cases := mustParse(t, text+"1")
	decades := map[int]bool{}
	for _, s := range cases {
		decades[len(s.RTT.Std().Truncate(time.Millisecond).String())] = true
	}
	if len(decades) != 3 || !reflect.DeepEqual(cases, mustParse(t, text+"1")) || reflect.DeepEqual(cases, mustParse(t, text+"2")) {
		t.Errorf("want a case in each decade, the same for the same seed only: %+v", cases)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	for _, name := range []string{"sweep", "wu/reroute", "targets/policer"} {
		text, err := Text(name, &Overrides{})
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "trace") {
			t.Skip("would read a file")
		}
		cases, err := Parse(text)
		if _, unfit := json.Marshal(cases); err == nil && (len(cases) == 0 || unfit != nil) {
			t.Errorf("%d cases: %v", len(cases), unfit)
		}
	})
}
