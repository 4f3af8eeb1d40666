package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// stagger is the time between starts. Runs in step would have their bursts together.
const stagger = 130 * time.Millisecond

// Options say how a batch runs.
type Options struct {
	// Dir, if set, receives each result, and valid results found there are not run again.
	Dir string
	// Cores is how much processor time the real-time jobs may take together. A job
	// that needs more runs alone.
	Cores float64
	// Attempts is how often a job is tried before its invalid result stands.
	Attempts int
	// Progress is called several times a second, and Retry before each further attempt.
	Progress func(Progress)
	Retry    func(*measure.Result)
}

// Progress is the state of a batch.
type Progress struct {
	Done, Running, Total int
	Left                 time.Duration
}

// A task is a job on its way through the batch.
type task struct {
	job         *measure.Job
	fingerprint string
	cores       float64
	attempts    int
	started     time.Time

	result *measure.Result
	err    error
}

// realtime reports whether the task emulates a link on this machine's clock.
func (t *task) realtime() bool { return t.job.Guest == "" && !t.job.Scenario.Veth }

func newTask(job *measure.Job) *task { return &task{job: job, cores: cores(&job.Scenario)} }

type scheduler struct {
	Options
	execute          func(context.Context, *measure.Job) (*measure.Result, error)
	waiting, running []*task
	finished         chan *task
	// The processor seconds that the real-time runs so far should have taken, and took.
	expected, spent float64

	// Once a real-time run has lagged, the processors stay awake during all others.
	lagged    bool
	keepAwake func() (stop func())
	letSleep  func() // nil unless they are kept awake
}

// budget returns how many cores, as estimated, may be in use together. It is less
// than Cores on a machine that has proved slower than the estimates.
func (s *scheduler) budget() float64 {
	if s.spent <= s.expected {
		return s.Cores
	}
	return s.Cores * s.expected / s.spent
}

// Run runs the jobs and returns their results in the same order. A job that fails
// has none, and does not stop the others.
func Run(ctx context.Context, jobs []measure.Job, options Options) ([]*measure.Result, error) {
	if err := prepareGuests(ctx, jobs); err != nil {
		return nil, err
	}
	return (&scheduler{Options: options, execute: execute, keepAwake: keepAwake}).run(ctx, jobs)
}

func (s *scheduler) run(ctx context.Context, jobs []measure.Job) ([]*measure.Result, error) {
	tasks, err := s.prepare(jobs)
	if err != nil {
		return nil, err
	}
	if simulated := s.takeSimulated(); len(simulated) > 0 {
		s.simulate(ctx, simulated, len(tasks)-len(simulated)-len(s.waiting), len(tasks))
	}
	s.finished = make(chan *task)
	clock := time.NewTicker(stagger)
	defer clock.Stop()
	for len(s.running) > 0 || len(s.waiting) > 0 && ctx.Err() == nil {
		select {
		case t := <-s.finished:
			s.finish(t)
		case <-clock.C:
			s.startNext(ctx)
			s.Progress(s.progress(len(tasks)))
		}
		s.wakeOrSleep()
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return collect(tasks)
}

func (s *scheduler) wakeOrSleep() {
	wanted := s.lagged && slices.ContainsFunc(s.running, (*task).realtime)
	switch {
	case wanted && s.letSleep == nil:
		s.letSleep = s.keepAwake()
	case !wanted && s.letSleep != nil:
		s.letSleep()
		s.letSleep = nil
	}
}

func (s *scheduler) prepare(jobs []measure.Job) (tasks []*task, err error) {
	if s.Dir != "" {
		if err := os.MkdirAll(s.Dir, 0o755); err != nil {
			return nil, err
		}
	}
	for i := range jobs {
		t := newTask(&jobs[i])
		if t.fingerprint, err = fingerprint(jobs[i]); err == nil && s.Dir != "" {
			t.result, err = recall(s.Dir, t.job, t.fingerprint)
		}
		if err != nil {
			return nil, err
		}
		if tasks = append(tasks, t); t.result == nil {
			s.waiting = append(s.waiting, t)
		}
	}
	// Long jobs go first, so that short ones fill the gaps at the end.
	slices.SortStableFunc(s.waiting, func(a, b *task) int { return cmp.Compare(wallTime(b.job), wallTime(a.job)) })
	return tasks, nil
}

func collect(tasks []*task) (results []*measure.Result, err error) {
	seen := map[string]bool{}
	for _, t := range tasks {
		if t.err == nil {
			results = append(results, t.result)
		} else if !seen[t.err.Error()] {
			seen[t.err.Error()] = true
			err = errors.Join(err, fmt.Errorf("%s, %s: %w", t.job.Scenario.Title(), t.job.Label(), t.err))
		}
	}
	return results, err
}

// fits reports whether a task can start beside those that run. Guests keep their
// own time, but one beside a real-time job stalls it for tens of milliseconds.
func (s *scheduler) fits(t *task) bool {
	used := 0.0
	for _, other := range s.running {
		if t.job.Scenario.RunsAlone() || other.job.Scenario.RunsAlone() || (t.job.Guest == "") != (other.job.Guest == "") {
			return false
		}
		used += other.cores
	}
	if t.job.Guest != "" {
		return len(s.running) < runtime.NumCPU()
	}
	return used == 0 || used+t.cores <= s.budget()
}

func (s *scheduler) startNext(ctx context.Context) {
	i := slices.IndexFunc(s.waiting, s.fits)
	if i < 0 || ctx.Err() != nil {
		return
	}
	t := s.waiting[i]
	s.waiting, s.running = slices.Delete(s.waiting, i, i+1), append(s.running, t)
	t.started = time.Now()
	t.attempts++
	attempt := *t.job
	attempt.GiveUp = t.attempts < s.Attempts
	go func() {
		t.result, t.err = s.execute(ctx, &attempt)
		s.finished <- t
	}()
}

func (s *scheduler) finish(t *task) {
	s.running = slices.DeleteFunc(s.running, func(other *task) bool { return other == t })
	if t.err != nil {
		return
	}
	if t.realtime() {
		s.lagged = s.lagged || !t.result.Valid
		s.expected += cores(&t.job.Scenario) * time.Since(t.started).Seconds()
		s.spent += t.result.CPUSeconds
	}
	if !t.result.Valid && t.attempts < s.Attempts {
		s.Retry(t.result)
		// Overstating its needs gives the job less company next time.
		t.cores *= 1.5
		s.waiting = slices.Insert(s.waiting, 0, t)
	} else {
		s.keep(t)
	}
}

// keep stores the result of a task that is over.
func (s *scheduler) keep(t *task) {
	if t.result.Fingerprint, t.result.Processor = t.fingerprint, processor(); s.Dir != "" {
		t.err = save(s.Dir, t.result)
	}
}

// Estimate returns how long the jobs would take, within the given number of cores.
func Estimate(jobs []measure.Job, budget float64) time.Duration {
	s := scheduler{Options: Options{Cores: budget}}
	for i := range jobs {
		s.waiting = append(s.waiting, newTask(&jobs[i]))
	}
	return s.progress(len(jobs)).Left
}

func (s *scheduler) progress(total int) Progress {
	var alone, inGuests, inRealTime, longest time.Duration
	for i, t := range slices.Concat(s.running, s.waiting) {
		left := wallTime(t.job)
		if i < len(s.running) {
			left = max(left-time.Since(t.started), 0)
		}
		switch {
		case t.job.Simulated:
			alone += left / time.Duration(simulators(s.Cores))
			continue
		case t.job.Scenario.RunsAlone():
			alone += left
			continue
		case t.job.Guest != "":
			inGuests += left / time.Duration(runtime.NumCPU())
		default:
			inRealTime += time.Duration(float64(left) * min(t.cores/s.budget(), 1))
		}
		longest = max(longest, left)
	}
	return Progress{
		Done: total - len(s.running) - len(s.waiting), Running: len(s.running), Total: total,
		Left: alone + max(inGuests+inRealTime, longest),
	}
}
