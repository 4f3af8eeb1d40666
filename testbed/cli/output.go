package cli

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/report"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// output holds the flags that choose how results are printed.
type output struct {
	json, markdown, compact bool
	html, svg               bool
	series                  scenario.Duration
}

func (o *output) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&o.json, "json", false, "print each run as one JSON object on a line")
	flags.BoolVar(&o.markdown, "markdown", false, "print the tables as Markdown")
	flags.BoolVar(&o.compact, "compact", false, "print a row for each case in place of one for each figure")
	flags.BoolVar(&o.html, "html", false, "print a self-contained page with charts")
	flags.BoolVar(&o.svg, "svg", false, "print a plot of the queue over time, for one case of one scenario")
	flags.Func("series", "also print each run over time, with a row for each `step` such as 500ms", func(value string) error {
		err := positive(&o.series)(value)
		if err == nil && o.series.Std()%measure.Step != 0 {
			return fmt.Errorf("it must be a multiple of %s", measure.Step)
		}
		return err
	})
	cmd.MarkFlagsMutuallyExclusive("json", "html", "svg", "markdown")
	cmd.MarkFlagsMutuallyExclusive("json", "html", "svg", "compact")
	cmd.MarkFlagsMutuallyExclusive("json", "html", "svg", "series")
}

func (o *output) print(w io.Writer, results []*measure.Result) error {
	switch {
	case o.json:
		return printJSON(w, results)
	case o.html:
		return report.HTML(w, results)
	case o.svg:
		return report.Plot(w, results)
	}
	for _, r := range results {
		if o.series > 0 {
			title := report.Summary{Notes: []string{fmt.Sprintf("%s, %s, seed %d %s", r.Scenario.Title(), r.Marked(r.Label()), r.Seed, r.InvalidReason)}}
			fmt.Fprint(w, o.layout(title), "\n", o.layout(report.Summary{Tables: []report.Table{report.Series(r, o.series.Std())}}))
		}
	}
	_, err := io.WriteString(w, o.layout(report.Summarize(results, o.compact)))
	return err
}

func (o *output) layout(s report.Summary) string {
	if o.markdown {
		return s.Markdown()
	}
	return s.Text()
}

func printJSON[T any](w io.Writer, values []T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	for _, value := range values {
		if err := encoder.Encode(value); err != nil {
			return err
		}
	}
	return nil
}

func newReportCommand() *cobra.Command {
	var o output
	cmd := &cobra.Command{
		Use:   "report RESULT...",
		Short: "Print the tables, charts or time series of earlier runs",
		Long:  `A RESULT is a directory that "run --out" filled, or the JSON of one run.`,
		Example: `  synctcpbench report results --markdown
  synctcpbench report results --html > report.html
  synctcpbench report results/demo_synctcp_*.json --series 500ms`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			results, err := batch.Load(cmd.Context(), paths...)
			if err != nil {
				return err
			}
			return o.print(cmd.OutOrStdout(), results)
		},
	}
	o.addFlags(cmd)
	return cmd
}
