package batch

import (
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// keepAwake occupies every processor at idle priority. Some hypervisors wake a
// virtual processor that has halted as much as 100 ms late. Under a quota of
// processor time it does nothing, as it would use the quota up.
//
// Stop it only while no worker runs: it ends threads, and a worker is told to
// stop when the thread that started it ends.
func keepAwake() (stop func()) {
	var (
		allowed  unix.CPUSet
		stopped  atomic.Bool
		spinners sync.WaitGroup
	)
	before := runtime.GOMAXPROCS(0)
	if unix.SchedGetaffinity(0, &allowed) != nil || before < allowed.Count() {
		return func() {}
	}
	runtime.GOMAXPROCS(before + allowed.Count())
	for cpu := 0; allowed.Count() > 0; cpu++ {
		if allowed.IsSet(cpu) {
			allowed.Clear(cpu)
			spinners.Go(func() { spin(cpu, &stopped) })
		}
	}
	return func() {
		stopped.Store(true)
		spinners.Wait()
		runtime.GOMAXPROCS(before)
	}
}

func spin(cpu int, stopped *atomic.Bool) {
	runtime.LockOSThread() // for good, so that no other goroutine gets this priority
	var only unix.CPUSet
	only.Set(cpu)
	if unix.SchedSetaffinity(0, &only) != nil || unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_IDLE}, 0) != nil {
		return
	}
	for {
		if stopped.Load() {
			return
		}
	}
}
