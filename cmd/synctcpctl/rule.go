package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/rules"
)

func newRuleCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:   "rule",
		Short: "Choose the traffic of a systemd service or a cgroup",
		Long: `A rule selects an algorithm for the new connections, outgoing and accepted, of a
systemd service or of a cgroup and all below it. A service need not be running,
and keeps its rule when it restarts. Of nested rules the innermost wins.

Rules last until "unload" or a reboot. To keep one, put it in the file for "apply".`,
		Example: `  synctcpctl rule add --unit backup.service
  synctcpctl rule list
  synctcpctl rule del --unit backup.service`,
	}, newRuleAddCommand(), newRuleDelCommand(), newListCommand("rule", rules.Inspect), newRuleRefreshCommand())
}

func addTargetFlags(cmd *cobra.Command, target *rules.Target) {
	cmd.Flags().StringVar(&target.Unit, "unit", "", "a systemd `service`, or a template such as sync@.service")
	cmd.Flags().StringVar(&target.Cgroup, "cgroup", "", "a cgroup's directory, or its `path` as in /proc/PID/cgroup")
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		if len(args) > 0 || (target.Unit == "") == (target.Cgroup == "") {
			return errors.New("give either --unit SERVICE or --cgroup PATH")
		}
		if target.Unit != "" {
			target.Unit, err = rules.ServiceName(target.Unit)
		}
		return err
	}
}

func newRuleAddCommand() *cobra.Command {
	var target rules.Target
	var algorithm algorithmFlag
	cmd := &cobra.Command{
		Use:   "add {--unit SERVICE | --cgroup PATH}",
		Short: "Add a rule, and load its algorithm if need be",
		Example: `  synctcpctl rule add --unit backup.service
  synctcpctl rule add --cgroup /machine.slice`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return algorithm.use(cmd, func(h *host.Host) error {
				status, err := rules.Add(h, rules.Rule{Target: target, Algorithm: algorithm.String()})
				if err == nil {
					fmt.Fprintln(cmd.OutOrStdout(), status)
				}
				return err
			})
		},
	}
	addTargetFlags(cmd, &target)
	algorithm.addTo(cmd)
	return cmd
}

func newRuleDelCommand() *cobra.Command {
	var target rules.Target
	cmd := &cobra.Command{
		Use:     "del {--unit SERVICE | --cgroup PATH}",
		Short:   "Remove a rule; live connections keep their algorithm",
		Example: "  synctcpctl rule del --unit backup.service",
		RunE: func(*cobra.Command, []string) error {
			return apply.Locked(func(h *host.Host) error { return rules.Delete(h, target) })
		},
	}
	addTargetFlags(cmd, &target)
	return cmd
}

func newRuleRefreshCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "refresh",
		Short: "Attach the rules to cgroups that were made anew",
		Long: `Attach each rule to the cgroups that it names now. A service with a rule runs
this by itself whenever it starts.`,
		Example: "  synctcpctl rule refresh",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return apply.Locked(rules.Refresh) },
	}
}
