// Package cli is the synctcpbench command. It lives here to reach the testbed's
// internal packages.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/internal/version"
	"github.com/synctcp/synctcp/testbed/internal/batch"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// usageError is a command line or a scenario that makes no sense.
type usageError struct{ error }

// Main runs one command line and returns the exit status. It runs jobs by
// starting the same program again, with arguments that must reach Main.
func Main(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	understood := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups()
		understood = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if cmd.Name() != batch.WorkerCommand {
		fmt.Fprint(stderr, "synctcpbench: ")
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(stderr, printable.String(line))
	}
	if !understood {
		fmt.Fprintf(stderr, "Run \"%s --help\" for usage.\n", cmd.CommandPath())
	}
	if _, usage := errors.AsType[usageError](err); usage || !understood {
		return exitUsage
	}
	return exitFailure
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "synctcpbench",
		Short: "See what a congestion control would do on your kind of link",
		Long: `synctcpbench runs the kernel's real TCP between network namespaces, over emulated
links. It changes nothing on the machine, and leaves nothing behind.`,
		Example: `  sudo synctcpbench demo
  sudo synctcpbench run --rate 40mbit --rtt 30ms --buffer 200ms --flows 2
  synctcpbench list`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newRunCommand(), newDemoCommand(), newReportCommand(), newAgreementCommand(), newCompareCommand(), newDocsCommand(),
		newListCommand(), newShowCommand(), newMetricsCommand(),
		&cobra.Command{
			Use: batch.WorkerCommand, Hidden: true, Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error {
				return batch.Work(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
			},
		})
	return root
}
