package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/report"
)

func newListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list [FOLDER]",
		Short:   "List the built-in scenarios",
		Example: "  synctcpbench list targets",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			entries, err := catalog.List(append(args, "")[0])
			if err != nil {
				return usageError{err}
			}
			table := report.Table{Header: []string{"Name", "Cases", "Description"}}
			for _, e := range entries {
				table.Rows = append(table.Rows, []string{e.Name, fmt.Sprint(e.Cases), e.Description})
			}
			_, err = io.WriteString(cmd.OutOrStdout(), table.Text())
			return err
		},
	}
}

func newShowCommand() *cobra.Command {
	var seed uint64
	cmd := &cobra.Command{
		Use:     "show NAME",
		Short:   "Print a built-in scenario, to read or to start your own from",
		Example: "  synctcpbench show wu/soho > mine.toml\n  synctcpbench show corpus:17",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, err := catalog.Text(args[0], &catalog.Overrides{Seed: &seed})
			if err != nil {
				return usageError{err}
			}
			_, err = io.WriteString(cmd.OutOrStdout(), text)
			return err
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the seed of the corpus")
	return cmd
}

func newMetricsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "metrics",
		Short:   "List the metrics that a scenario's figures can use",
		Example: "  synctcpbench metrics",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			table := report.Table{Header: []string{"Metric", "Meaning"}}
			for _, m := range figure.Metrics {
				table.Rows = append(table.Rows, []string{m.Name, m.Help})
			}
			_, err := io.WriteString(cmd.OutOrStdout(), table.Text())
			return err
		},
	}
}
