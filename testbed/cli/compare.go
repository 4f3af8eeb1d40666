package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/report"
)

func newCompareCommand() *cobra.Command {
	var markdown bool
	cmd := &cobra.Command{
		Use:   "compare BEFORE AFTER",
		Short: "Compare two runs of the corpus, case by case",
		Long:  `BEFORE and AFTER are directories that "run corpus --out" filled, with two builds or settings.`,
		Example: `  old/synctcpbench run corpus --sim --out before
  new/synctcpbench run corpus --sim --out after
  synctcpbench compare before after`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			before, err := batch.Load(cmd.Context(), dirs[0])
			if err != nil {
				return err
			}
			after, err := batch.Load(cmd.Context(), dirs[1])
			if err != nil {
				return err
			}
			changes, err := report.Changes(before, after)
			if err != nil {
				return err
			}
			layout := changes.Text
			if markdown {
				layout = changes.Markdown
			}
			_, err = io.WriteString(cmd.OutOrStdout(), layout())
			return err
		},
	}
	cmd.Flags().BoolVar(&markdown, "markdown", false, "print the tables as Markdown")
	return cmd
}
