package emu

import (
	"os"
	"runtime"
	"strconv"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// sleepUntilNext sleeps until the monotonic clock is next a multiple of tick, so
// that emulators side by side share one timer interrupt. It hides the sleep from
// the Go scheduler, whose hand-overs would cost more than the round itself.
func sleepUntilNext(tick time.Duration) {
	var ts unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&ts)), 0)
	ts = unix.NsecToTimespec(int64(time.Duration(ts.Nano()).Truncate(tick) + tick))
	// A signal ends the sleep early, and an early round does no harm.
	_, _, _ = unix.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME,
		uintptr(unsafe.Pointer(&ts)), 0, 0, 0)
}

var process struct {
	sync.Mutex
	realtimeUsers int
}

// reserveProcessor makes up for the Go processor that an emulator never gives back.
func reserveProcessor() (release func()) {
	add := func(n int) {
		process.Lock()
		defer process.Unlock()
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + n)
	}
	add(1)
	return func() { add(-1) }
}

// Realtime moves the process to the lowest real-time priority, where that is
// permitted, so that other programs cannot make the emulator late. All threads
// move: goroutines migrate between them and wait for each other.
func Realtime() (granted bool, restore func()) {
	process.Lock()
	defer process.Unlock()
	process.realtimeUsers++
	return setPolicy(unix.SCHED_RR, 1), func() {
		process.Lock()
		defer process.Unlock()
		if process.realtimeUsers--; process.realtimeUsers == 0 {
			setPolicy(unix.SCHED_NORMAL, 0)
		}
	}
}

// setPolicy reports whether the calling thread, and so the process, took the policy.
func setPolicy(policy, priority uint32) bool {
	attr := unix.SchedAttr{Policy: policy, Priority: priority}
	if unix.SchedSetAttr(0, &attr, 0) != nil {
		return false
	}
	// The second pass finds threads that were created during the first.
	for range 2 {
		threads, _ := os.ReadDir("/proc/self/task")
		for _, thread := range threads {
			if tid, err := strconv.Atoi(thread.Name()); err == nil {
				_ = unix.SchedSetAttr(tid, &attr, 0) // the thread may have ended
			}
		}
	}
	return true
}
