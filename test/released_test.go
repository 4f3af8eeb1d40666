package test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// These tests read what release 0.1.0 wrote. Never change those files. Beside
// each scenario is what its "run --dry-run" printed.
const releasedDir = "testdata/0.1.0/"

// benchIn returns the standard output of synctcpbench.
func benchIn(t *testing.T, dir string, args ...string) string {
	t.Helper()
	var complaint strings.Builder
	cmd := exec.Command(kerneltest.Command(t, "synctcpbench"), args...)
	cmd.Dir, cmd.Stderr = releasedDir+dir, &complaint
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("synctcpbench %s: %v\n%s", strings.Join(args, " "), err, &complaint)
	}
	return string(out)
}

// expectKept compares JSON objects, one to a line. The new ones may have more fields.
func expectKept(t *testing.T, file, now string) {
	t.Helper()
	decode := func(lines string) (objects []any) {
		must(t, json.Unmarshal([]byte("["+strings.ReplaceAll(strings.TrimSpace(lines), "\n", ",")+"]"), &objects))
		return objects
	}
	for _, difference := range lostFrom(decode(readFile(t, file)), decode(now), file+": ") {
		t.Error(difference)
	}
}

func lostFrom(old, now any, path string) (lost []string) {
	object, isObject := now.(map[string]any)
	list, isList := now.([]any)
	if oldObject, ok := old.(map[string]any); ok && isObject {
		for key := range oldObject {
			lost = append(lost, lostFrom(oldObject[key], object[key], path+"."+key)...)
		}
	} else if oldList, ok := old.([]any); ok && isList && len(oldList) == len(list) {
		for i := range oldList {
			lost = append(lost, lostFrom(oldList[i], list[i], fmt.Sprintf("%s[%d]", path, i))...)
		}
	} else if fmt.Sprint(old) != fmt.Sprint(now) {
		lost = append(lost, fmt.Sprintf("%s was %v, and is %v", path, old, now))
	}
	return lost
}

func TestReleasedScenarios(t *testing.T) {
	kerneltest.Host(t)
	for _, name := range []string{"every-key", "random", "short", "veth"} {
		expectKept(t, releasedDir+"scenarios/"+name+".json", benchIn(t, "scenarios", "run", "--dry-run", name+".toml"))
	}
}

func TestReleasedResults(t *testing.T) {
	kerneltest.Host(t)
	files, err := filepath.Glob(releasedDir + "results/*.json")
	if must(t, err); len(files) != 2 {
		t.Fatalf("want two results, found %v", files)
	}
	for _, file := range files {
		expectKept(t, file, benchIn(t, "results", "report", "--json", filepath.Base(file)))
	}

	table, err := os.ReadFile(releasedDir + "results/report.md")
	must(t, err)
	figures := regexp.MustCompile(`[\d.]+(%| ms| Mbit/s)`).FindAllString(string(table), -1)
	for _, form := range []string{"--markdown", "--html"} {
		expect(t, benchIn(t, "", "report", "results", form), figures...)
	}
	expect(t, benchIn(t, "", "report", "results", "--svg"), "<svg", "synctcp", "cubic")
}
