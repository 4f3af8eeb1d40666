package run

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// cpuTimes holds processor time used since some fixed moment.
type cpuTimes struct {
	process time.Duration
	// machine counts all time in which a processor was not idle. Unlike process
	// it includes the interrupts in which paced flows send.
	machine time.Duration
	// others is the time that other programs spent outside the kernel.
	others time.Duration
}

func readCPU() (cpuTimes, error) {
	const userTick = time.Second / 100
	var (
		own                              unix.Rusage
		now                              unix.Timespec
		user, nice, system, idle, iowait int64
	)
	stat, err := os.ReadFile("/proc/stat")
	if err == nil {
		_, err = fmt.Sscanf(string(stat), "cpu %d %d %d %d %d", &user, &nice, &system, &idle, &iowait)
	}
	if err = errors.Join(err, unix.Getrusage(unix.RUSAGE_SELF, &own), unix.ClockGettime(unix.CLOCK_MONOTONIC, &now)); err != nil {
		return cpuTimes{}, fmt.Errorf("read processor times: %w", err)
	}
	processors := int64(strings.Count(string(stat), "\ncpu"))
	return cpuTimes{
		process: time.Duration(own.Utime.Nano() + own.Stime.Nano()),
		machine: time.Duration(now.Nano()*processors) - time.Duration(idle+iowait)*userTick,
		others:  time.Duration(user+nice)*userTick - time.Duration(own.Utime.Nano()),
	}, nil
}

func (c cpuTimes) since(before cpuTimes) cpuTimes {
	return cpuTimes{c.process - before.process, c.machine - before.machine, c.others - before.others}
}
