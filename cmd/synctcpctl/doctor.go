package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/doctor"
	"github.com/synctcp/synctcp/internal/printable"
)

func newDoctorCommand() *cobra.Command {
	var rate string
	var rtt time.Duration
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this host can run Sync-TCP well",
		Long: `Load a private instance, and check the kernel, privileges, lockdown, the socket
buffers for a path, the unit and its file, and whatever a default, a rule or a route
does not reach. It changes nothing. Each problem comes with its remedy.
A failure, unlike a warning, makes the exit status 1.`,
		Example: `  synctcpctl doctor
  synctcpctl doctor --rate 1gbit --rtt 80ms --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, err := doctor.ParsePath(rate, rtt)
			if err != nil {
				return usageError{err}
			}
			report := doctor.Examine(path)
			if asJSON {
				err = writeJSON(cmd.OutOrStdout(), report)
			} else {
				printFindings(cmd.OutOrStdout(), report.Findings)
			}
			if err == nil && !report.OK {
				return exitError(exitFailure)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&rate, "rate", "100mbit", "the `rate` that one flow should reach")
	cmd.Flags().DurationVar(&rtt, "rtt", 100*time.Millisecond, "the round-trip time of its path")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func printFindings(out io.Writer, findings []doctor.Finding) {
	const row = "%-8s %-15s %s\n"
	for _, f := range findings {
		fmt.Fprintf(out, row, f.Level, f.Check, printable.String(f.Detail))
		if f.Remedy != "" {
			fmt.Fprintf(out, row, "", "", "remedy: "+printable.String(f.Remedy))
		}
	}
}
