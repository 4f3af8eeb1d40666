package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
	"github.com/synctcp/synctcp/testbed/internal/traffic"
)

// plan lists the jobs of the scenarios, and says which it leaves out.
func (r *runner) plan(scenarios []scenario.Scenario, notes io.Writer) (jobs []measure.Job, err error) {
	guest := r.kernel
	if r.vm && guest == "" {
		guest = batch.DefaultGuest
	}
	for _, s := range scenarios {
		jobs = append(jobs, batch.Plan(s, r.repeats, r.seed, guest)...)
	}
	return r.runnable(jobs, notes)
}

// runnable returns the jobs that can run here, and says which cannot.
func (r *runner) runnable(all []measure.Job, notes io.Writer) (jobs []measure.Job, err error) {
	told := map[string]bool{}
	for _, job := range all {
		obstacle := r.kernelObstacle
		if job.Simulated {
			obstacle = simulatorObstacle
		}
		switch note, err := obstacle(&job); {
		case err != nil:
			return nil, err
		case note == "":
			jobs = append(jobs, job)
		case !told[note]:
			told[note] = true
			fmt.Fprintln(notes, printable.String(note))
		}
	}
	if len(jobs) == 0 {
		return nil, errors.New("nothing is left to run")
	}
	return withInstalledPrograms(jobs, notes)
}

// kernelObstacle has a job left out whose algorithm the kernel lacks, unless the user asked for it.
func (r *runner) kernelObstacle(job *measure.Job) (note string, err error) {
	for _, a := range job.Algorithms() {
		if a.Core != "" {
			return "", usageError{fmt.Errorf("%s: only the simulator runs another build; add --sim", a)}
		}
		if job.Guest != "" || a.Bundled() {
			continue
		}
		if err := traffic.CheckAlgorithm(a.Name); err != nil {
			if a.Name != job.Algorithm.Name || r.overrides.Compare != nil || len(job.Scenario.Compare) == 1 {
				return "", err
			}
			return fmt.Sprintf("Leaving out %s, which this kernel lacks.", a.Name), nil
		}
	}
	return "", nil
}

// simulatorObstacle has a job left out that needs what the simulator has no model of.
func simulatorObstacle(job *measure.Job) (note string, err error) {
	err = sim.Check(job)
	lack, unmodelled := errors.AsType[sim.Unmodelled](err)
	switch {
	case err == nil:
		return "", nil
	case !unmodelled:
		return "", usageError{err}
	case lack.What == job.Algorithm.String():
		return fmt.Sprintf("Leaving out %s, of which the simulator has no model; bounds relative to it are not judged.", lack.What), nil
	}
	return fmt.Sprintf("Leaving out runs of %s: %s.", job.Scenario.Name, lack), nil
}
