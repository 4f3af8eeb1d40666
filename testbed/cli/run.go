package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/report"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const maxRepeats = 1000

// A runner holds the flags of the run command.
type runner struct {
	overrides catalog.Overrides
	output    output
	batch     batch.Options
	repeats   int
	seed      uint64
	vm        bool
	kernel    string
	dryRun    bool
}

func newRunner() *runner {
	return &runner{repeats: 1, seed: 1, batch: batch.Options{Cores: 0.7 * float64(runtime.NumCPU()), Attempts: 3}}
}

func newRunCommand() *cobra.Command {
	r := newRunner()
	cmd := &cobra.Command{
		Use:   "run [SCENARIO...]",
		Short: "Run scenarios and print their figures",
		Long: `A SCENARIO is a file, a built-in name or a folder of built-in names; NAME:3 is its
third case alone, and NAME:1-20 its first twenty.

Without one, the flags describe the link: 100 Mbit/s, 50 ms and
a 50 ms buffer unless they say otherwise. With one, they change it.

An ALGORITHM is one of the kernel's or one of this project's, which may have
settings: cubic, synctcp+profile=paper+th_qd=8ms, synctcp+one-way. With --sim,
synctcp+core=FILE runs another build of it.`,
		Example: `  sudo synctcpbench run --rate 20mbit --rtt 80ms --buffer 2bdp --flows synctcp:4 --json
  sudo synctcpbench run --flows 4 --link reverse.bunch=20ms --compare synctcp,cubic
  sudo synctcpbench run targets --repeat 3 --out results
  synctcpbench run --sim --rate 1gbit --flows 32
  synctcpbench run --vm --rate 10mbit --flows 2 --compare synctcp,vegas`,
		RunE: r.run,
	}
	r.addFlags(cmd)
	addCommandFlags(cmd, &r.overrides)
	flags := cmd.Flags()
	flags.BoolVar(&r.overrides.Sim, "sim", false, "simulate TCP around the real algorithms: fast, repeatable, and without root")
	flags.BoolVar(&r.dryRun, "dry-run", false, "check the scenarios and print them as JSON, without running them")
	cmd.MarkFlagsMutuallyExclusive("sim", "vm")
	cmd.MarkFlagsMutuallyExclusive("sim", "kernel")
	r.output.addFlags(cmd)
	return cmd
}

// addFlags adds the flags that say what to run, and how.
func (r *runner) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	addOverrideFlags(flags, &r.overrides)
	flags.IntVar(&r.repeats, "repeat", r.repeats, "run everything this many times, each with the next seed")
	flags.Uint64Var(&r.seed, "seed", r.seed, "first seed of all that is random: the corpus, generated paths, loss and web traffic")
	flags.BoolVar(&r.vm, "vm", false, "run in a virtual machine's virtual time, which needs no root")
	flags.StringVar(&r.kernel, "kernel", "", "the same with this kernel: 6.1, 6.12 (the default) or the path of an image")
	flags.StringVar(&r.batch.Dir, "out", "", "keep the results and reports in this `directory`, and resume from those there")
	r.addBatchFlags(cmd)
}

func (r *runner) addBatchFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Float64Var(&r.batch.Cores, "cores", r.batch.Cores, "processor cores to fill with links side by side")
	flags.IntVar(&r.batch.Attempts, "attempts", r.batch.Attempts, "how often to try a run in which the emulator lags")
}

func newDemoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "Compare Sync-TCP, CUBIC and BBR on one link",
		Example: "  sudo synctcpbench demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			fmt.Fprintln(cmd.ErrOrStderr(), "Each algorithm gets 4 flows and its own link: 100 Mbit/s, 50 ms RTT, 50 ms of buffer.")
			return newRunner().run(cmd, []string{"demo"})
		},
	}
}

func (r *runner) run(cmd *cobra.Command, names []string) error {
	scenarios, err := r.load(names)
	if err != nil {
		return usageError{err}
	}
	jobs, err := r.plan(scenarios, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	if r.dryRun {
		fmt.Fprintf(cmd.ErrOrStderr(), "Runs: %d. Time: about %s.\n", len(jobs), batch.Estimate(jobs, r.batch.Cores).Round(time.Second))
		return printJSON(cmd.OutOrStdout(), scenarios)
	}
	results, err := execute(cmd, jobs, r.batch)
	if len(results) == 0 {
		return err
	}
	if r.batch.Dir != "" {
		err = errors.Join(err, writeReports(cmd, r.batch.Dir, results))
	}
	err = errors.Join(err, r.output.print(cmd.OutOrStdout(), results))
	if !slices.ContainsFunc(results, func(r *measure.Result) bool { return r.Valid }) {
		fmt.Fprintln(cmd.ErrOrStderr(), "No run was valid. Try an idle machine, a slower link, or --vm.")
	}
	return err
}

// execute runs jobs, and shows their progress.
func execute(cmd *cobra.Command, jobs []measure.Job, options batch.Options) ([]*measure.Result, error) {
	if os.Geteuid() != 0 && slices.ContainsFunc(jobs, func(job measure.Job) bool { return job.Guest == "" && !job.Simulated }) {
		return nil, errors.New("making network namespaces needs root: use sudo, --vm or run --sim")
	}
	progress := newProgress(cmd.ErrOrStderr())
	defer progress.clear()
	options.Progress, options.Retry = progress.show, progress.retry
	return batch.Run(cmd.Context(), jobs, options)
}

func (r *runner) check() error {
	switch {
	case r.repeats < 1 || r.repeats > maxRepeats:
		return fmt.Errorf("--repeat %d: give a number from 1 to %d", r.repeats, maxRepeats)
	case r.batch.Attempts < 1:
		return fmt.Errorf("--attempts %d: give 1 or more", r.batch.Attempts)
	case !(r.batch.Cores > 0):
		return fmt.Errorf("--cores %g: give more than 0", r.batch.Cores)
	}
	return nil
}

func (r *runner) load(names []string) (scenarios []scenario.Scenario, err error) {
	switch err := r.check(); {
	case err != nil:
		return nil, err
	case slices.Contains(names, ""):
		return nil, errors.New("the name of a scenario is empty")
	case len(names) == 0:
		names = []string{catalog.Default}
	}
	r.overrides.Seed = &r.seed
	for _, name := range names {
		cases, err := catalog.Load(name, &r.overrides)
		if err != nil {
			return nil, err
		}
		for _, s := range cases {
			i := slices.IndexFunc(scenarios, func(other scenario.Scenario) bool { return other.Title() == s.Title() })
			if i < 0 {
				scenarios = append(scenarios, s)
			} else if scenarios[i].Order != s.Order {
				return nil, fmt.Errorf("two scenarios are called %s; rename one file", s.Name)
			}
		}
	}
	if r.overrides.Compare != nil && !slices.ContainsFunc(scenarios, func(s scenario.Scenario) bool { return s.HasSubject() }) {
		return nil, errors.New("--compare needs flows that name no algorithm, such as --flows 4")
	}
	return scenarios, r.overrides.Unused()
}

func writeReports(cmd *cobra.Command, dir string, results []*measure.Result) error {
	page := filepath.Join(dir, "report.html")
	file, err := os.Create(page)
	if err != nil {
		return err
	}
	err = errors.Join(report.HTML(file, results), file.Close(),
		os.WriteFile(filepath.Join(dir, "report.md"), []byte(report.Summarize(results, false).Markdown()), 0o644))
	if err == nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "The report is", page)
	}
	return err
}
