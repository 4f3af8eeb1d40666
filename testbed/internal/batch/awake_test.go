package batch

import (
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestKeepAwakeTakesEachProcessorUnlessThereIsAQuota(t *testing.T) {
	processors := runtime.NumCPU()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
	stop := keepAwake()
	for deadline := time.Now().Add(time.Minute); idleThreads() != processors; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d threads at idle priority on %d processors", idleThreads(), processors)
		}
	}
	stop()
	if got := runtime.GOMAXPROCS(1); got != processors {
		t.Errorf("GOMAXPROCS is left at %d, not %d", got, processors)
	}

	defer keepAwake()()
	if processors > 1 && runtime.GOMAXPROCS(0) != 1 {
		t.Error("it spins under a quota")
	}
}

func idleThreads() (count int) {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		tid, _ := strconv.Atoi(thread.Name())
		if attr, err := unix.SchedGetAttr(tid, 0); err == nil && attr.Policy == unix.SCHED_IDLE {
			count++
		}
	}
	return count
}
