// Package cc_test builds and runs the C tests of the algorithms.
package cc_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// build compiles one C program with every warning, and with undefined
// behaviour made fatal.
func build(t *testing.T, source string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "program")
	out, err := exec.CommandContext(t.Context(), "cc", "-std=gnu11", "-O1", "-Wall", "-Wextra", "-Werror",
		"-fsanitize=undefined", "-fsanitize-undefined-trap-on-error",
		"-o", program, source, "-lm").CombinedOutput()
	if err != nil {
		t.Fatalf("compiling %s: %v\n%s", source, err, out)
	}
	return program
}

// programs finds the tests. It reads every file, so that go test's cache notices a change.
func programs(t *testing.T) (sources []string) {
	t.Helper()
	err := filepath.WalkDir(".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if strings.HasSuffix(name, "_test.c") {
			sources = append(sources, name)
		}
		_, err = os.ReadFile(name)
		return err
	})
	if err != nil || len(sources) == 0 {
		t.Fatalf("found %d tests: %v", len(sources), err)
	}
	return sources
}

func TestC(t *testing.T) {
	for _, source := range programs(t) {
		t.Run(strings.TrimSuffix(source, "_test.c"), func(t *testing.T) {
			t.Parallel()
			out, err := exec.CommandContext(t.Context(), build(t, source)).CombinedOutput()
			report(t, string(out))
			if err != nil {
				t.Error(err)
			}
		})
	}
}

// report turns each verdict that test/check.h printed into a subtest.
func report(t *testing.T, out string) {
	t.Helper()
	var details string
	verdicts := 0
	for line := range strings.Lines(out) {
		verdict, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		if verdict != "ok" && verdict != "FAIL" {
			details += line
			continue
		}
		verdicts++
		t.Run(name, func(t *testing.T) {
			if verdict == "FAIL" {
				t.Error("\n" + details)
			}
		})
		details = ""
	}
	if verdicts == 0 || details != "" {
		t.Errorf("the program stopped after %d tests\n%s", verdicts, details)
	}
}
