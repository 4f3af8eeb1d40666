package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/report"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// An agreement holds the flags of the agreement command.
type agreement struct {
	*runner
	stored bool
}

func newAgreementCommand() *cobra.Command {
	a := agreement{runner: newRunner()}
	cmd := &cobra.Command{
		Use:   "agreement [SCENARIO...]",
		Short: "Show how far the simulator is from the kernel",
		Long: `Runs each scenario on the kernel and in the simulator, with the same seed, and prints
the differences. Without a SCENARIO it takes the folders targets and hard. What the
simulator has no model of is left out.

Results that this build has put in the --out directory, also by "run", are not run
again. With --stored any build's results count, and nothing runs on the kernel.`,
		Example: `  sudo synctcpbench agreement --out results
  sudo synctcpbench agreement hard/swing corpus:1-20 --compare synctcp
  synctcpbench agreement --out results --stored`,
		RunE: a.run,
	}
	a.addFlags(cmd)
	cmd.Flags().BoolVar(&a.stored, "stored", false, "take the kernel's results from the --out directory; without a SCENARIO, all of them")
	cmd.Flags().BoolVar(&a.output.markdown, "markdown", false, "print the tables as Markdown")
	return cmd
}

func (a *agreement) run(cmd *cobra.Command, names []string) error {
	source := a.fresh
	if a.stored {
		source = a.recalled
	}
	kernel, err := source(cmd, names)
	if err != nil {
		return err
	}
	pairs, err := a.simulate(cmd, kernel)
	if err != nil {
		return err
	}
	summary := report.Agreement(pairs)
	if invalid := len(kernel) - len(pairs); invalid > 0 {
		summary.Notes = append(summary.Notes, fmt.Sprintf("Left out because the emulator lagged: %d.", invalid))
	}
	if a.batch.Dir != "" {
		err = os.WriteFile(filepath.Join(a.batch.Dir, "agreement.md"), []byte(summary.Markdown()), 0o644)
	}
	_, printErr := io.WriteString(cmd.OutOrStdout(), a.output.layout(summary))
	return errors.Join(err, printErr)
}

// isComparable reports whether a job is for a kernel, and can be simulated too.
func isComparable(job *measure.Job) bool { return !job.Simulated && sim.Check(job) == nil }

func (a *agreement) fresh(cmd *cobra.Command, names []string) ([]*measure.Result, error) {
	if len(names) == 0 {
		names = []string{"targets", "hard"}
	}
	scenarios, err := a.load(names)
	if err != nil {
		return nil, usageError{err}
	}
	jobs, err := a.plan(scenarios, cmd.ErrOrStderr())
	if err != nil {
		return nil, err
	}
	return execute(cmd, slices.DeleteFunc(jobs, func(job measure.Job) bool { return !isComparable(&job) }), a.batch)
}

func (a *agreement) recalled(cmd *cobra.Command, names []string) ([]*measure.Result, error) {
	if a.batch.Dir == "" {
		return nil, usageError{errors.New("--stored needs the directory, as --out")}
	}
	scenarios, err := a.load(names)
	if err != nil && len(names) > 0 {
		return nil, usageError{err}
	}
	results, err := batch.Load(cmd.Context(), a.batch.Dir)
	return slices.DeleteFunc(results, func(r *measure.Result) bool {
		named := slices.ContainsFunc(scenarios, func(s scenario.Scenario) bool { return s.Title() == r.Scenario.Title() })
		compared := slices.ContainsFunc(a.overrides.Compare, func(c scenario.Algorithm) bool { return c.String() == r.Label() })
		return !named && len(names) > 0 || !compared && a.overrides.Compare != nil || !isComparable(&r.Job)
	}), err
}

// simulate repeats the job of each valid result in the simulator.
func (a *agreement) simulate(cmd *cobra.Command, kernel []*measure.Result) (pairs []report.Pair, err error) {
	var jobs []measure.Job
	for _, r := range kernel {
		if r.Valid {
			job := r.Job
			job.Guest, job.Simulated = "", true
			jobs, pairs = append(jobs, job), append(pairs, report.Pair{Kernel: r})
		}
	}
	if len(jobs) == 0 {
		return nil, errors.New("there is no valid run on a kernel that the simulator can repeat")
	}
	results, err := execute(cmd, jobs, batch.Options{Cores: a.batch.Cores})
	for i, r := range results {
		pairs[i].Simulated = r
	}
	return pairs, err
}
