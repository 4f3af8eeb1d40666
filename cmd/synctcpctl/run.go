package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/launch"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
)

func newRunCommand() *cobra.Command {
	var algorithm algorithmFlag
	var user string
	cmd := &cobra.Command{
		Use:   "run [flags] -- COMMAND [ARGUMENT...]",
		Short: "Run a command whose connections use Sync-TCP",
		Long: `Run a command in a cgroup whose TCP connections, outgoing and accepted, use the
algorithm. That covers its children and static programs too. The algorithm is
loaded if need be, and stays until "unload".

Started by a plain user, it asks sudo to make the cgroup, and the command runs as
that user with their environment. Started by root, the command runs as root.

The command takes the place of synctcpctl, so it gets the signals and the
terminal, and its exit status is the result: 127 if it was not found, 126 if it
could not start. The cgroup goes when the last process in it ends.`,
		Example: `  synctcpctl run -- rsync -a /srv/ backup.example.org:/srv/
  sudo synctcpctl run --user backup -- scp big.tar mirror.example.org:`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var account *launch.Account
			if user != "" {
				if account, err = launch.FindAccount(user); err != nil {
					return err
				}
			}
			path, err := exec.LookPath(args[0])
			if err != nil {
				return cannotStart(cmd, err)
			}
			if account == nil && os.Geteuid() != 0 && instance.CheckPrivilege() != nil {
				err = enterBySudo(&algorithm)
			} else if err = enter(cmd, &algorithm, os.Getpid()); err == nil && account != nil {
				err = account.Become()
			}
			if err != nil {
				return err
			}
			return cannotStart(cmd, &os.PathError{Op: "execute", Path: path, Err: syscall.Exec(path, args, os.Environ())})
		},
	}
	cmd.Flags().SetInterspersed(false)
	cmd.Flags().StringVar(&user, "user", "", "run the command as this `user`, not as root")
	algorithm.addTo(cmd)
	return cmd
}

func enter(cmd *cobra.Command, algorithm *algorithmFlag, pid int) error {
	return algorithm.use(cmd, func(h *host.Host) error { return launch.Enter(pid, h.KernelName(algorithm.String())) })
}

// enterBySudo passes the scope as an argument, since sudo clears the environment.
func enterBySudo(algorithm *algorithmFlag) error {
	err := launch.Sudo("--algorithm="+algorithm.String(), "--scope="+os.Getenv(instance.ScopeVariable))
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exitError(max(exit.ExitCode(), exitFailure))
	}
	return err
}

func newEnterCommand() *cobra.Command {
	var algorithm algorithmFlag
	var scope string
	cmd := &cobra.Command{
		Use:     launch.EnterCommand + " PID",
		Short:   "Do the step of \"run\" that needs root",
		Example: "  Only synctcpctl run starts it, through sudo.",
		Hidden:  true,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			pid, err := strconv.Atoi(args[0])
			if err != nil {
				return usageError{err}
			}
			if err := errors.Join(launch.CheckOwner(pid), os.Setenv(instance.ScopeVariable, scope)); err != nil {
				return err
			}
			return enter(cmd, &algorithm, pid)
		},
	}
	cmd.Flags().StringVar(&scope, "scope", "", "the value of "+instance.ScopeVariable)
	algorithm.addTo(cmd)
	return cmd
}

func cannotStart(cmd *cobra.Command, err error) error {
	cmd.PrintErrln("synctcpctl:", err)
	return exitError(launch.ExitStatus(err))
}

func newSweepCommand() *cobra.Command {
	return &cobra.Command{
		Use:     launch.SweepCommand,
		Short:   "Remove the cgroup of \"run\" once it is empty",
		Example: "  Only synctcpctl run starts it.",
		Hidden:  true,
		Args:    cobra.RangeArgs(1, 2),
		RunE:    func(_ *cobra.Command, args []string) error { return launch.Sweep(args) },
	}
}
