package main

import (
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
)

func newRouteCommand() *cobra.Command {
	list := newListCommand("route", func(h *host.Host) ([]routes.Status, error) {
		table, err := routes.Open(h)
		if err != nil {
			return nil, err
		}
		return table.Inspect()
	}, func(s routes.Status) *rules.Count { return s.Count })
	return group(&cobra.Command{
		Use:   "route",
		Short: "Choose traffic by its destination, in this network namespace",
		Long: `A route is "rule add --to" for this network namespace alone. It never changes
where a packet goes.

On a host where no rule can work, as without cgroup v2, the prefix needs a route
of its own in the main table. The routes within it then get the attribute
"congctl", until "route del" or "unload".`,
		Example: `  synctcpctl route add 192.0.2.0/24
  synctcpctl route list
  synctcpctl route del 192.0.2.0/24`,
	}, newRouteAddCommand(), newRouteDelCommand(), list)
}

func prefixArgument(prefix *netip.Prefix) cobra.PositionalArgs {
	return cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) (err error) {
		*prefix, err = rules.ParsePrefix(args[0])
		return err
	})
}

func onTable(change func(*routes.Table) error) func(*host.Host) error {
	return func(h *host.Host) error {
		table, err := routes.Open(h)
		if err != nil {
			return err
		}
		return change(table)
	}
}

func newRouteAddCommand() *cobra.Command {
	var choice routes.Choice
	var algorithm algorithmFlag
	cmd := &cobra.Command{
		Use:   "add PREFIX",
		Short: "Select an algorithm for a prefix, and load it if need be",
		Example: `  synctcpctl route add 192.0.2.0/24
  synctcpctl route add 2001:db8::7`,
		Args: prefixArgument(&choice.Prefix),
		RunE: func(cmd *cobra.Command, _ []string) error {
			choice.Algorithm = algorithm.String()
			err := algorithm.use(cmd, onTable(func(t *routes.Table) error { return t.Add(choice) }))
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), choice)
			}
			return err
		},
	}
	algorithm.addTo(cmd)
	return cmd
}

func newRouteDelCommand() *cobra.Command {
	var prefix netip.Prefix
	return &cobra.Command{
		Use:     "del PREFIX",
		Short:   "Undo route add; live connections keep their algorithm",
		Example: "  synctcpctl route del 192.0.2.0/24",
		Args:    prefixArgument(&prefix),
		RunE: func(*cobra.Command, []string) error {
			return apply.Locked(onTable(func(t *routes.Table) error { return t.Delete(prefix) }))
		},
	}
}
