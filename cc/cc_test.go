// Package cc_test builds and runs the C tests of the algorithms.
package cc_test

import (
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

// glob also reads the files, so that go test's cache notices when they change.
func glob(t *testing.T, pattern string) []string {
	t.Helper()
	names, err := filepath.Glob(pattern)
	if err != nil || len(names) == 0 {
		t.Fatalf("no file matches %s: %v", pattern, err)
	}
	for _, name := range names {
		if _, err := os.ReadFile(name); err != nil {
			t.Fatal(err)
		}
	}
	return names
}

func TestC(t *testing.T) {
	glob(t, "*.h")
	glob(t, "*/*.h")
	for _, source := range glob(t, "test/*_test.c") {
		t.Run(strings.TrimSuffix(filepath.Base(source), "_test.c"), func(t *testing.T) {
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
