package cli

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const end = "\n<!-- end of results -->\n"

// inFolder starts a test in a new folder with a scenario, of whose two targets the second cannot be met.
func inFolder(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	put(t, "small.toml", `version = 1
description = "A small link"
rtt = "${rtt}"
duration = "3s"
sim = true
compare = ["synctcp", "cubic"]
figures = ["utilization >= 1%", "goodput >= 9mbit"]
vary.rtt = ["10ms", "20ms"]
link = [{ rate = "2mbit" }]
flow = [{}]
`)
}

func put(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func get(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestDocsRunsAndWritesEveryForm(t *testing.T) {
	inFolder(t)
	const example = "```\n<!-- results: an example -->\n```\n"
	put(t, "a.md", "Before.\n"+example+strings.Join([]string{
		"<!-- results: machine -->\nstale",
		"<!-- results: full small.toml repeat=2 -->",
		"<!-- results: compact compare=cubic\nsmall.toml # Near; Far\n-->",
		"<!-- results: summary small.toml -->",
		"<!-- results: paths corpus/clean:1-2 sim seed=3 -->",
		"<!-- results: settings corpus/clean:1-2 sim compare=synctcp off=level -->",
		"<!-- results: queue small.toml:1 file=queue.svg -->",
		"<!-- results: goodput small.toml:1 file=goodput.svg -->",
		"<!-- results: states small.toml:1 file=states.svg -->",
		"<!-- results: curves small.toml file=new/curves.svg -->",
		"After.",
	}, end))
	command(t, 0, "docs run out a.md")
	if _, notes := command(t, 0, "docs write out a.md"); notes != "" {
		t.Errorf("the batch lacks something: %s", notes)
	}
	text := get(t, "a.md")
	contains(t, "the document", text, "Before.\n"+example, end+"After.", "Measured on ",
		"| Case | Figure | Sync-TCP | CUBIC | Target |", "| A small link: rtt=10ms | utilization | ", "|  | goodput | **1.",
		"Simulated; the mean ± half the range of 2 runs of 3 s. Bold misses its target.",
		"| Case | CUBIC |\n", "| Far | ", "| small | simulated | 2 | 2 of 4 | 0 | small |",
		"| clean | ", "| Sync-TCP (level=off) | ", "2 cases of the corpus. Simulated", "](queue.svg)")
	if strings.Contains(text, "stale") || strings.Count(text, "**") != 4 {
		t.Errorf("want no stale text, and two bold cells:\n%s", text)
	}
	charts, _ := filepath.Glob("*.svg")
	charts = append(charts, "new/curves.svg")
	for _, path := range charts {
		if err := xml.Unmarshal([]byte(get(t, path)), new(struct{})); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		contains(t, path, get(t, path), "Sync-TCP", "(simulated)")
	}
	if command(t, 0, "docs write out a.md"); get(t, "a.md") != text || len(charts) != 4 {
		t.Errorf("writing again changed the document, or the charts are not four: %v", charts)
	}
}

func TestDocsWithoutResults(t *testing.T) {
	inFolder(t)
	command(t, 0, "run small.toml:1 --out out")
	const emulated = "<!-- results: full demo -->\nold" + end
	before := "\ufeff" + strings.ReplaceAll("<!-- results: compact small.toml -->"+end+emulated, "\n", "\r\n")
	put(t, "a.md", before)
	_, complaint := command(t, 1, "docs write out a.md")
	if contains(t, "the error", complaint, "a.md:3: the batch has no result"); get(t, "a.md") != before {
		t.Error("a failure changed the document")
	}
	_, notes := command(t, 0, "docs write --keep out a.md")
	contains(t, "the notes", notes, "a.md:1: 2 of 4 have no valid run", "a.md:3: kept")
	contains(t, "the document", get(t, "a.md"), "| rtt=20ms | not run | not run |\r\n", strings.ReplaceAll(emulated, "\n", "\r\n"))

	command(t, 0, "run small.toml:1 --compare cubic --repeat 3 --out out")
	command(t, 0, "docs write --keep out a.md")
	contains(t, "the caption", get(t, "a.md"), "1 to 3 runs of 3 s: 1 of Sync-TCP, 3 of CUBIC.")

	put(t, "small.toml", strings.Replace(get(t, "small.toml"), "2mbit", "3mbit", 1))
	_, complaint = command(t, 1, "docs write out a.md")
	contains(t, "the error for a changed scenario", complaint, "a.md:1: the batch has no result")
}

func TestDocsRefusesBadMarkers(t *testing.T) {
	inFolder(t)
	for text, want := range map[string]string{
		"<!-- results: pie demo -->" + end:                     `a.md:1: "pie" is not a form`,
		"<!-- results: full -->" + end:                         "needs a scenario",
		"<!-- results: full nowhere -->" + end:                 "neither a file nor a built-in",
		"<!-- results: full demo colour=red -->" + end:         "the options are",
		"<!-- results: full demo repeat=0 -->" + end:           "from 1 to 1000",
		"<!-- results: full demo figures=udp_loss -->" + end:   "no such flows",
		"<!-- results: full small.toml # One -->" + end:        "2 cases need as many labels",
		"<!-- results: full demo seed=-1 -->" + end:            "whole number",
		"<!-- results: paths demo -->" + end:                   "only the corpus",
		"<!-- results: queue demo -->" + end:                   "needs file=",
		"<!-- results: queue demo file=../queue.svg -->" + end: "in the document's folder",
		"<!-- results: full demo -->\n":                        "needs a line",
		"<!-- results: machine -->\n<!-- results: machine -->": "a.md:1: the region needs a line",
		end:                  "no marker comes before",
		"\xff\xfe<\x00!\x00": "not UTF-8",
	} {
		put(t, "a.md", text)
		_, complaint := command(t, 2, "docs run --dry-run out a.md")
		contains(t, text, complaint, want)
	}
}

func TestTheProjectsMarkersAreSound(t *testing.T) {
	paths, _ := filepath.Glob("../../docs/*.md")
	if _, err := readDocuments(append(paths, "../../README.md")); err != nil || len(paths) == 0 {
		t.Errorf("%d documents: %v", len(paths), err)
	}
}
