package config_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/doctor"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/metrics"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/internal/tomlfile"
)

const full = `version = 1
algorithms = ["synctcp", "ctcp"]
profile = "paper"
default = "ctcp"
one_way = ["/"]
[parameters]
th_qd = "8ms"
ctcp.gamma = 20
[[rule]]
unit = "backup"
[[rule]]
route = "2001:db8::1"
algorithm = "ctcp"
`

func mustParse(t *testing.T, text string) config.State {
	t.Helper()
	c, err := config.Parse("f", text)
	if err != nil {
		t.Fatal(err)
	}
	return c.State
}

func TestFull(t *testing.T) {
	s := mustParse(t, full)
	const want = "map[ctcp:{ map[gamma:20]} synctcp:{paper map[th_qd:8ms]}] ctcp [/] [unit backup.service uses synctcp] [route 2001:db8::1/128 uses ctcp]"
	if got := fmt.Sprintf("%v %v %v %v %v", s.Tunings, s.Default, s.OneWay, s.Rules, s.Routes); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	untidy := strings.NewReplacer("BACKUP", " backup ", `"PAPER"`, `" Paper "`, "\n", " \n\t").Replace(strings.ToUpper(full))
	if got := mustParse(t, untidy); !reflect.DeepEqual(got, s) {
		t.Errorf("in capitals and with spaces: got %+v", got)
	}
}

func TestPackagedSample(t *testing.T) {
	sample, err := os.ReadFile("../../../../packaging/synctcp.toml")
	if err != nil {
		t.Fatal(err)
	}
	if s := mustParse(t, string(sample)); s.Default != "" || len(s.Rules)+len(s.Routes)+len(s.OneWay) > 0 {
		t.Errorf("it would change traffic: %+v", s)
	}
	if s := mustParse(t, regexp.MustCompile(`(?m)^#(\S)`).ReplaceAllString(string(sample), "$1")); len(s.Rules) != 2 || len(s.Routes) != 1 {
		t.Errorf("with its examples: got %+v", s)
	}
}

func TestMistakesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"profil = 'paper'":           "f:2: .*did you mean profile",
		"profile = 'papr'":           "f:2: .*paper",
		"algorithms = [\n'synctpc']": "f:3: .*did you mean synctcp",
		"default = true":             "f:2: default: expected text in quotes",
		"default = 'ctcp'":           "f:2: ctcp is not among the algorithms",
		"one_way = ['']":             "f:2: the path of a cgroup",
		"[parameters]\nt_win = '90ms'\nth_qd = 12\nt_wait = '1s'":       "f:4: .*did you mean 12ms",
		"[parameters]\nth_qq = '1ms'":                                   "f:3: .*did you mean th_qd",
		"[parameters]\nth_qd = '9ms'\nsynctcp.th_qd = '8ms'":            "f:4: .*on line 3 already",
		"[parameters.ctcp]\ngamma = 3":                                  "f:3: ctcp is not among",
		"[[rule]]\nunit = 'a'\nroute = '::/0'":                          "f:2: .*exactly one",
		"TH_QD = '8ms'":                                                 `f:2: th_qd is a parameter; put it below a line \[parameters\]`,
		"\nctcp.gamma = 20":                                             "f:3: ctcp.gamma is a parameter",
		"[[rule]]\nunit = 'a'\nth_qd = '8ms'":                           "f:4: th_qd is a parameter",
		"[[rule]]\nto = '::/0'\nroute = '::/0'":                         "f:2: .*exactly one",
		"[[rule]]\nto = '10.0.0.1'\n[[rule]]\nto = '::ffff:10.0.0.1'":   "f:5: .*on line 3 already",
		"[[rule]]\ncgroup = '/docker-*.scope'":                          `f:3: .*did you mean docker-\*\?`,
		"[[rule]]\nunti = 'a'":                                          "f:3: .*unit",
		"[[rule]]\nunit = 'a.timer'":                                    "f:3: .*such as a.service",
		"[[rule]]\nunit = '../a'":                                       "f:3: .*not the name of a systemd service",
		"[[rule]]\nunit = 'a'\n[[rule]]\nunit = 'a.service'":            "f:5: .*on line 3 already",
		"[[rule]]\nroute = '10.0.0.1/8'":                                "f:3: .*did you mean 10.0.0.0/8",
		"[[rule]]\nroute = '10.0.0.1'\n[[rule]]\nroute = '10.0.0.1/32'": "f:5: .*on line 3 already",
		strings.Repeat("[[rule]]\n", rules.Max+1):                       "f:258: .*limit of 256",
	} {
		if _, err := config.Parse("f", "version = 1\n"+text); err == nil || !regexp.MustCompile("^"+want).MatchString(err.Error()) {
			t.Errorf("%.80q: got %v, want %q", text, err, want)
		}
	}
}

// checkParsers holds for any text: no parser panics, an error is placed and fit
// for a terminal, and what is accepted is safe to use.
func checkParsers(t *testing.T, text string) {
	if _, err := config.Parse("f", text); err != nil {
		placed, ok := errors.AsType[*tomlfile.Error](err)
		if !ok || placed.Line < 1 || placed.Line > strings.Count(text, "\n")+1 || strings.ContainsFunc(err.Error(), unicode.IsControl) {
			t.Errorf("%q: the error is %q", text, err)
		}
	}
	if prefix, err := rules.ParsePrefix(text); err == nil {
		if again, _ := rules.ParsePrefix(prefix.String()); again != prefix || prefix != prefix.Masked() {
			t.Errorf("%q is the prefix %s", text, prefix)
		}
	}
	if unit, err := rules.UnitName(text); err == nil && (strings.ContainsAny(unit, "/*? \n") || unit[0] == '-') {
		t.Errorf("%q is the unit %q", text, unit)
	}
	if path, err := doctor.ParsePath(text, time.Second); err == nil && !(path.BitsPerSecond > 0 && path.BitsPerSecond <= 1e12) {
		t.Errorf("%q is the rate %v", text, path.BitsPerSecond)
	}
	if address, err := metrics.ListenAddress(text); err == nil && address[0] == ':' {
		t.Errorf("%q listens everywhere, at %q", text, address)
	}
}

var corpus = []string{full, "version = 1\nrule = [{route = '::/0'}]", "10.0.0.0/8", "2001:db8::1", "sync@a.service", "2.5gbit", "[::1]:9780"}

func FuzzParsers(f *testing.F) {
	for _, text := range corpus {
		f.Add(text)
	}
	f.Fuzz(checkParsers)
}

// TestMutations is fuzzing that gives the same result each time.
func TestMutations(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := slices.Concat(strings.Split("[]{}=.,\"'#\\\n /:@-%\x00\x1b\xffé0", ""), []string{"", "[[rule]]", "1e999", "true", "1979-05-27"})
	for range 1500 {
		text := corpus[random.IntN(len(corpus))]
		for range 1 + random.IntN(3) {
			at := random.IntN(len(text) + 1)
			text = text[:at] + pieces[random.IntN(len(pieces))] + text[min(at+random.IntN(4), len(text)):]
		}
		checkParsers(t, text)
	}
}
