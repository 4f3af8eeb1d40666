package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
)

func newRuleCommand() *cobra.Command {
	list := newListCommand("rule", rules.InspectList, func(s rules.Status) *rules.Count { return &s.Count })
	return group(&cobra.Command{
		Use:   "rule",
		Short: "Choose traffic by its systemd unit, its cgroup or its destination",
		Long: `A rule selects an algorithm for new connections, outgoing and accepted, in every
network namespace. A unit or a cgroup need not exist yet, and keeps its rule when
it is made again. Of nested ones the innermost wins, and any of them wins over a
destination. Of destinations the longest prefix wins.

Rules last until "unload" or a reboot. To keep one, put it in the file for "apply".`,
		Example: `  synctcpctl rule add --unit backup.service
  synctcpctl rule list
  synctcpctl rule del --unit backup.service`,
	}, newRuleAddCommand(), newRuleDelCommand(), list, newRuleRefreshCommand())
}

const targetUsage = "{--unit NAME | --cgroup PATH | --to PREFIX}"

func addTargetFlags(cmd *cobra.Command, target *rules.Target) {
	var to []string
	cmd.Flags().StringVar(&target.Unit, "unit", "", "the `name` of a systemd service, template, slice or scope")
	cmd.Flags().StringVar(&target.Cgroup, "cgroup", "", "a cgroup's directory, or its `path` as in /proc/PID/cgroup; a name may end in *")
	cmd.Flags().StringArrayVar(&to, "to", nil, "the peer's address, or a `prefix` of IPv4 or IPv6")
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		given := slices.DeleteFunc(append(to, target.Unit, target.Cgroup), func(s string) bool { return s == "" })
		switch {
		case len(args) > 0 || len(given) != 1:
			return errors.New("give either --unit NAME, --cgroup PATH or --to PREFIX, and put a * in quotes")
		case target.Unit != "":
			target.Unit, err = rules.UnitName(target.Unit)
		case target.Cgroup != "":
			err = rules.CheckCgroup(target.Cgroup)
		default:
			target.To, err = rules.ParsePrefix(given[0])
		}
		return err
	}
}

func newRuleAddCommand() *cobra.Command {
	var target rules.Target
	var algorithm algorithmFlag
	cmd := &cobra.Command{
		Use:   "add " + targetUsage,
		Short: "Add a rule, and load its algorithm if need be",
		Example: `  synctcpctl rule add --unit backup.service
  synctcpctl rule add --cgroup '/system.slice/docker-*'
  synctcpctl rule add --to 0.0.0.0/0
  synctcpctl rule add --to 192.168.0.0/16 --algorithm cubic`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return algorithm.use(cmd, func(h *host.Host) error {
				status, err := rules.Add(h, rules.Rule{Target: target, Algorithm: algorithm.String()})
				if err == nil {
					fmt.Fprintln(cmd.OutOrStdout(), status)
					if warning := rules.Warning(h); warning != "" {
						cmd.PrintErrln("synctcpctl: warning:", warning)
					}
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
		Use:     "del " + targetUsage,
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
		Short: "Put the rules and routes in effect again",
		Long: `Put the rules and routes in effect again, as "load" also does. That carries over
those of an older version. Under kernel lockdown it also makes the rules cover
the cgroups that were made since.`,
		Example: "  synctcpctl rule refresh",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return apply.Locked(func(h *host.Host) error { return errors.Join(rules.Refresh(h), routes.Refresh(h)) })
		},
	}
}
