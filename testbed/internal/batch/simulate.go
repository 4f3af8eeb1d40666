package batch

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// simulators returns how many simulations run side by side on so many cores.
func simulators(cores float64) int { return int(min(math.Ceil(cores), float64(runtime.NumCPU()))) }

// takeSimulated removes the simulated tasks from those that wait, and returns them.
func (s *scheduler) takeSimulated() (simulated []*task) {
	s.waiting = slices.DeleteFunc(s.waiting, func(t *task) bool {
		if t.job.Simulated {
			simulated = append(simulated, t)
		}
		return t.job.Simulated
	})
	return simulated
}

// simulate runs simulated tasks in this process. done of the batch's total are over before them.
func (s *scheduler) simulate(ctx context.Context, tasks []*task, done, total int) {
	var all time.Duration
	for _, t := range tasks {
		all += wallTime(t.job)
	}
	var next, finished, finishedWork atomic.Int64
	var workers sync.WaitGroup
	count := simulators(s.Cores)
	for range count {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(tasks)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				t := tasks[i]
				if t.result, t.err = sim.Job(ctx, *t.job); t.err == nil {
					s.keep(t)
				}
				finished.Add(1)
				finishedWork.Add(int64(wallTime(t.job)))
			}
		})
	}
	over := make(chan struct{})
	go func() {
		workers.Wait()
		close(over)
	}()
	for began := time.Now(); ; {
		select {
		case <-over:
			return
		case <-time.After(time.Second / 2):
		}
		n, work := int(finished.Load()), time.Duration(finishedWork.Load())
		left := all/time.Duration(count) - time.Since(began)
		if work > 0 {
			left = time.Duration(float64(time.Since(began)) * float64(all-work) / float64(work))
		}
		s.Progress(Progress{Done: done + n, Running: min(count, len(tasks)-n), Total: total, Left: max(left, 0)})
	}
}
