package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/docs"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

func newDocsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "docs",
		Short: "Fill the marked tables and charts of Markdown files",
		Long: `A region of a document starts with a line such as
  <!-- results: compact targets/four-flows compare=synctcp,cubic -->
and ends with
  <!-- end of results -->
docs/development.md has the forms and the options.`,
		Example: `  sudo synctcpbench docs run results README.md
  synctcpbench docs write results README.md`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newDocsRunCommand(), newDocsWriteCommand())
	return cmd
}

func readDocuments(paths []string) (documents []*docs.Document, err error) {
	for _, path := range paths {
		d, err := docs.Read(path)
		if err != nil {
			return nil, usageError{err}
		}
		documents = append(documents, d)
	}
	return documents, nil
}

func newDocsRunCommand() *cobra.Command {
	r, only := newRunner(), ""
	cmd := &cobra.Command{
		Use:   "run DIRECTORY FILE...",
		Short: "Run all that the files show, and that the directory lacks",
		Args:  cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !slices.Contains([]string{"", "emulated", "simulated"}, only) {
				return usageError{fmt.Errorf("--only %s: give emulated or simulated", only)}
			}
			if err := r.check(); err != nil {
				return usageError{err}
			}
			documents, err := readDocuments(args[1:])
			if err != nil {
				return err
			}
			jobs, err := r.runnable(slices.DeleteFunc(docs.Jobs(documents), func(job measure.Job) bool {
				return only != "" && job.Simulated != (only == "simulated")
			}), cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Runs: %d. Time: about %s.\n", len(jobs), batch.Estimate(jobs, r.batch.Cores).Round(time.Second))
			if r.batch.Dir = args[0]; !r.dryRun {
				_, err = execute(cmd, jobs, r.batch)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&only, "only", "", "run only one `kind`: emulated or simulated")
	cmd.Flags().BoolVar(&r.dryRun, "dry-run", false, "check the markers and estimate the time")
	r.addBatchFlags(cmd)
	return cmd
}

func newDocsWriteCommand() *cobra.Command {
	var keep bool
	cmd := &cobra.Command{
		Use:   "write DIRECTORY FILE...",
		Short: "Rewrite the files' regions, and their charts, from the directory's results",
		Args:  cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			documents, err := readDocuments(args[1:])
			if err != nil {
				return err
			}
			results, err := batch.Load(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			revision, err := docs.Fill(documents, results, keep)
			if err != nil {
				return errors.Join(err, errors.New("nothing was written; --keep leaves a region without results as it is"))
			}
			for _, note := range revision.Notes {
				fmt.Fprintln(cmd.ErrOrStderr(), printable.String(note))
			}
			for _, path := range slices.Sorted(maps.Keys(revision.Files)) {
				err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(revision.Files[path]), 0o644))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "leave a region as it is if the directory has no result for it")
	return cmd
}
