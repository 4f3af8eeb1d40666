package vm

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// init.sh writes these to the kernel's log, around the command.
const startMark = "guest: start"

var exitMark = regexp.MustCompile(`guest: exit (\d+)`)

// The console carries warnings and worse. These say that the emulated CPU was
// slow or that a module is ours, not that anything is wrong.
var harmless = regexp.MustCompile(`guest: |hrtimer: interrupt took|clocksource|tsc: |TSC |sched: (RT|DL) |` +
	`perf: interrupt took|workqueue: .* hogged CPU|loading out-of-tree module|reboot: `)

// kernelProblems returns what the kernel logged since the command started.
// Before that only a panic counts, which a WARN() or an oops causes as well.
func kernelProblems(log string) error {
	_, since, started := strings.Cut(log, startMark)
	if !started && strings.Contains(log, "Kernel panic") {
		since = log
	}
	var problems []string
	for line := range strings.Lines(since) {
		if line = strings.TrimSpace(line); line != "" && !harmless.MatchString(line) {
			problems = append(problems, line)
		}
	}
	if problems == nil {
		return nil
	}
	return fmt.Errorf("%w:\n%s", ErrKernelWarning, strings.Join(problems, "\n"))
}

func exitStatus(log string) (int, error) {
	if err := kernelProblems(log); err != nil {
		return 0, err
	}
	match := exitMark.FindStringSubmatch(log)
	if match == nil {
		return 0, fmt.Errorf("the guest stopped before its command ended; its kernel needs "+
			"initramfs, devtmpfs and 8250 serial ports built in\n%s", log)
	}
	return strconv.Atoi(match[1])
}
