// Synctcpctl loads, tunes and watches the Sync-TCP congestion control.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cilium/ebpf"
	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/host"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// usageError is a command line that makes no sense, whatever the host's state.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// exitError ends the program with that status and no message.
type exitError int

func (e exitError) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

func main() {
	os.Exit(execute(os.Args[1:], os.Stdout, os.Stderr))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "synctcpctl",
		Short: "Load, tune and watch the Sync-TCP congestion control",
		Long: `Sync-TCP keeps a link full at a few milliseconds of queue, and gives way to
other traffic. synctcpctl puts it in the running kernel; no daemon stays behind.`,
		Example: `  sudo synctcpctl load --default    use it for new connections
  sudo synctcpctl watch             see it work
  sudo synctcpctl unload            go back`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		newLoadCommand(),
		newUnloadCommand(),
		newStatusCommand(),
		newWatchCommand(),
		newGetCommand(),
		newSetCommand(),
		newRunCommand(),
		newRuleCommand(),
		newRouteCommand(),
		newApplyCommand(),
		newDoctorCommand(),
		newMetricsCommand(),
		newVersionCommand(),
		newEnterCommand(),
		newSweepCommand(),
		newManCommand(),
	)
	return root
}

// execute runs one command line and returns the exit status.
func execute(args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Cobra's own errors, about commands, flags and arguments, all come before this.
	understood := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		understood, host.Brief = err == nil, cmd.Name() != "run"
		return err
	}

	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[exitError](err); ok {
		return int(status)
	}
	if verifier, ok := errors.AsType[*ebpf.VerifierError](err); ok && os.Getenv("SYNCTCP_DEBUG") != "" {
		fmt.Fprintf(stderr, "%+v\n", verifier)
	}
	fmt.Fprintln(stderr, "synctcpctl:", err)
	if _, usage := errors.AsType[usageError](err); usage || !understood {
		fmt.Fprintf(stderr, "Run \"%s --help\" for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}
