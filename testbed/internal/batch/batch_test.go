package batch

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf16"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

func plan(t *testing.T, name string, repeats int) (jobs []measure.Job) {
	t.Helper()
	cases, err := catalog.Load(name, &catalog.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range cases {
		jobs = append(jobs, Plan(s, repeats, 1, "")...)
	}
	return jobs
}

// A machine pretends to run jobs, in the virtual time of synctest.
type machine struct {
	sync.Mutex
	running   []*measure.Job
	runs      int
	peakCores float64
	lastCores float64 // in use when the last run started
	slowness  float64 // the processor time that a run takes, over the estimate
	disturbed bool    // a veth run had company, or a guest ran beside a real-time job
	awake     bool
	wakings   int
	// outcome says how the n-th run of all ends. Nil makes every run valid.
	outcome func(n int) (valid bool, err error)
}

func (m *machine) execute(_ context.Context, job *measure.Job) (*measure.Result, error) {
	m.Lock()
	m.runs++
	n, used := m.runs, 0.0
	m.running = append(m.running, job)
	for _, j := range m.running {
		m.disturbed = m.disturbed || j.Scenario.Veth && (len(m.running) > 1 || m.awake) || (j.Guest == "") != (job.Guest == "")
		if j.Guest == "" {
			used += cores(&j.Scenario)
		}
	}
	m.peakCores, m.lastCores = max(m.peakCores, used), used
	m.Unlock()

	time.Sleep(job.Scenario.Duration.Std())

	m.Lock()
	defer m.Unlock()
	m.running = slices.DeleteFunc(m.running, func(j *measure.Job) bool { return j == job })
	r := &measure.Result{Version: measure.Version, Valid: true, Job: *job, Links: make([]measure.Link, len(job.Scenario.Links))}
	r.CPUSeconds = m.slowness * cores(&job.Scenario) * job.Scenario.Duration.Std().Seconds()
	for _, g := range job.Scenario.Flows {
		r.Groups = append(r.Groups, measure.Group{Name: g.Name})
	}
	var err error
	if m.outcome != nil {
		r.Valid, err = m.outcome(n)
	}
	return r, err
}

func (m *machine) keepAwake() (stop func()) {
	m.Lock()
	defer m.Unlock()
	m.awake = true
	m.wakings++
	return func() {
		m.Lock()
		defer m.Unlock()
		m.awake = false
	}
}

func (m *machine) run(t *testing.T, jobs []measure.Job, dir string) (results []*measure.Result, err error) {
	synctest.Test(t, func(t *testing.T) {
		options := Options{Dir: dir, Cores: 1, Attempts: 3, Progress: func(Progress) {}, Retry: func(*measure.Result) {}}
		results, err = (&scheduler{Options: options, execute: m.execute, keepAwake: m.keepAwake}).run(t.Context(), jobs)
	})
	return results, err
}

func TestPlanAddsTheAlgorithmsThatFiguresNeed(t *testing.T) {
	var labels []string
	for _, job := range plan(t, "targets/coexist-fair", 1) {
		labels = append(labels, job.Algorithms()[0].String())
	}
	if want := []string{"synctcp+coexist=fair", "cubic", "bbr", "reno"}; !slices.Equal(labels, want) {
		t.Errorf("got %q, want %q", labels, want)
	}
}

func TestJobsFillTheBudgetAndNoMore(t *testing.T) {
	var m machine
	jobs := plan(t, "targets", 1)
	results, err := m.run(t, jobs, "")
	if err != nil || len(results) != len(jobs) {
		t.Fatalf("%d results of %d jobs: %v", len(results), len(jobs), err)
	}
	if m.peakCores > 1 || m.peakCores < 0.9 || m.disturbed {
		t.Errorf("up to %.2f of 1 core used; a run was in the wrong company: %v", m.peakCores, m.disturbed)
	}
}

func TestASlowMachineRunsFewerJobsTogether(t *testing.T) {
	jobs := plan(t, "quick", 10)
	each := cores(&jobs[0].Scenario)
	for slowness, want := range map[float64]float64{0.5: 1, 1: 1, 2: 0.5} {
		m := machine{slowness: slowness}
		if _, err := m.run(t, jobs, ""); err != nil || m.lastCores > want || m.lastCores <= want-each {
			t.Errorf("%g times as slow: in the end %.2f cores used, want up to %g: %v", slowness, m.lastCores, want, err)
		}
	}
}

func TestInvalidRunsAreTriedAgain(t *testing.T) {
	for firstValid, wantValid := range map[int]bool{3: true, 4: false} {
		m := machine{outcome: func(n int) (bool, error) { return n >= firstValid, nil }}
		results, err := m.run(t, plan(t, "quick", 1), "")
		if err != nil || m.runs != 3 || results[0].Valid != wantValid {
			t.Errorf("valid from run %d on: %d runs, valid %v, error %v", firstValid, m.runs, results[0].Valid, err)
		}
	}
}

func TestProcessorsStayAwakeOnlyAfterALag(t *testing.T) {
	for _, lags := range []bool{false, true} {
		m := machine{outcome: func(n int) (bool, error) { return !lags || n > 1, nil }}
		_, err := m.run(t, slices.Concat(plan(t, "demo", 1), plan(t, "targets/veth", 1)), "")
		if err != nil || (m.wakings > 0) != lags || m.awake || m.disturbed {
			t.Errorf("lag %v: woken %d times, awake at the end: %v, beside a veth run: %v, error %v", lags, m.wakings, m.awake, m.disturbed, err)
		}
	}
}

func TestResumeRunsOnlyWhatIsMissing(t *testing.T) {
	dir, jobs := t.TempDir(), plan(t, "demo", 2)
	failure := errors.New("out of luck")
	first := machine{outcome: func(n int) (bool, error) { return true, map[int]error{2: failure}[n] }}
	if results, err := first.run(t, jobs, dir); !errors.Is(err, failure) || len(results) != 5 {
		t.Fatalf("%d results, error %v", len(results), err)
	}
	if err := os.WriteFile(filepath.Join(dir, fileName(&jobs[5])), []byte(`{"version":1,"val`), 0o644); err != nil {
		t.Fatal(err)
	}
	jobs[0].Scenario.RTT *= 2
	jobs[3].Scenario.Figures = jobs[3].Scenario.Figures[:1]

	var second machine
	if results, err := second.run(t, jobs, dir); err != nil || len(results) != 6 || second.runs != 3 {
		t.Errorf("ran %d, want the failed, the cut and the changed one: %v", second.runs, err)
	}
	if stored, err := Load(t.Context(), dir); err != nil || len(stored) != 6 {
		t.Errorf("%d results stored: %v", len(stored), err)
	}
}

func TestResultsAsPeopleSaveThem(t *testing.T) {
	dir := t.TempDir()
	results, err := new(machine).run(t, plan(t, "quick", 1), "")
	if err != nil {
		t.Fatal(err)
	}
	text, err := json.Marshal(results[0])
	if err != nil {
		t.Fatal(err)
	}
	marked := "\ufeff" + string(text) + "\r\n"
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(marked)))
	err = errors.Join(err,
		os.WriteFile(filepath.Join(dir, "marked.json"), []byte(marked), 0o644),
		os.WriteFile(filepath.Join(dir, "WIDE.JSON"), wide, 0o644))
	if err != nil {
		t.Fatal(err)
	}
	if stored, err := Load(t.Context(), dir); err != nil || len(stored) != 2 {
		t.Errorf("read %d results of 2: %v", len(stored), err)
	}
}

func TestBadResultsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version": 2, "flows": "new"}`: "has version 2",
		`{}`:                             "not the whole result",
		`version = 1`:                    "not the JSON result",
	} {
		if _, err := decode(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestLoadStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Load(ctx, "result.json"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
}
