package report

import (
	"regexp"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// madeCorpus returns 200 runs of a lone flow. The nth carries percent(n) of what it could.
func madeCorpus(t *testing.T, percent func(n int) int64) (results []*measure.Result) {
	t.Helper()
	cases, err := catalog.Load("corpus:1-200", &catalog.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	for i, s := range cases {
		r := made(t, "synctcp", 1, 50, 0)
		r.Scenario.Name, r.Scenario.Case, r.Scenario.Order, r.Scenario.Compare = s.Name, s.Case, s.Order, s.Compare
		r.Scenario.Drawn = scenario.Drawn{Seed: 1, Number: i + 1, Path: s.Drawn.Path, Load: "alone"}
		for step := range r.Links[0].Forward.Series {
			r.Links[0].Forward.Series[step].CapacityBytes = 150_000
			r.Groups[0].Bytes = append(r.Groups[0].Bytes, 1448*percent(i+1))
		}
		results = append(results, r)
	}
	return results
}

func rising(n int) int64 { return int64(min(n, 100)) }

func holds(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("%q is not in:\n%.6000s", pattern, text)
		}
	}
}

func TestTheCorpusIsSummedUpAsADistribution(t *testing.T) {
	holds(t, Summarize(madeCorpus(t, rising), false).Text(),
		`throughput +200 +100% +11.0% +3.00% +1.000?%`,
		`throughput +1.000?% .* sudo synctcpbench run corpus:1\n`,
		`in \d+ of 200 runs without rivals, less than half in (49|50),`)
}

func TestChangesGoCaseByCase(t *testing.T) {
	changed := func(n int) int64 { return map[int]int64{1: 89, 2: 88, 150: -60, 151: -2}[n] + rising(n) }
	changes, err := Changes(madeCorpus(t, rising), madeCorpus(t, changed))
	if err != nil {
		t.Fatal(err)
	}
	holds(t, changes.Text(), `throughput +100% → 40.0% .* corpus:150\n\n`, `throughput +all +200 .* 1.000?% → 3.00% +2 +1\n`)

	other := madeCorpus(t, rising)
	for _, r := range other {
		r.Scenario.Drawn.Seed = 2
	}
	if _, err := Changes(madeCorpus(t, rising), other); err == nil || !strings.Contains(err.Error(), "no case in common") {
		t.Errorf("corpora of different seeds: %v", err)
	}
}

func TestThePageOfACorpusOpensWithItsVerdictAndDrawsOnlyTheWorst(t *testing.T) {
	var out strings.Builder
	if err := HTML(&out, madeCorpus(t, rising)); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	holds(t, page, `(?s)class="verdict">synctcp gets less.*<svg.*Worst cases</h2>.*corpus:1</td><td><a href="#case-1">.*Figures</h2>`)
	for _, link := range regexp.MustCompile(`href="#([^"]+)"`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(page, `id="`+link[1]+`"`) {
			t.Errorf("the link to %s leads nowhere", link[1])
		}
	}
	if n := strings.Count(page, `id="case-`); n != worstShown {
		t.Errorf("%d timelines", n)
	}
}
