package main

import (
	"os"
	"os/exec"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/rules"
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

The command takes the place of synctcpctl, so it gets the signals and the
terminal, and its exit status is the result: 127 if it was not found, 126 if it
could not start. The cgroup goes when the last process in it ends.`,
		Example: `  synctcpctl run -- rsync -a /srv/ backup.example.org:/srv/
  sudo synctcpctl run --user "$USER" -- scp big.tar mirror.example.org:`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var account *rules.Account
			if user != "" {
				if account, err = rules.FindAccount(user); err != nil {
					return err
				}
			}
			path, err := exec.LookPath(args[0])
			if err != nil {
				return cannotStart(cmd, err)
			}
			err = algorithm.use(cmd, func(h *host.Host) error { return rules.Enter(h.KernelName(algorithm.String())) })
			if err == nil && account != nil {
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

func cannotStart(cmd *cobra.Command, err error) error {
	cmd.PrintErrln("synctcpctl:", err)
	return exitError(rules.ExitStatus(err))
}

func newSweepCommand() *cobra.Command {
	return &cobra.Command{
		Use:     rules.SweepCommand,
		Short:   "Remove the cgroup of \"run\" once it is empty",
		Example: "  Only synctcpctl run starts it.",
		Hidden:  true,
		Args:    cobra.RangeArgs(1, 2),
		RunE:    func(_ *cobra.Command, args []string) error { return rules.Sweep(args) },
	}
}
