package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/internal/params"
)

func newApplyCommand() *cobra.Command {
	var options apply.Options
	cmd := &cobra.Command{
		Use:   "apply FILE",
		Short: "Make the host match a configuration file",
		Long: `Load, tune and choose traffic as a TOML file says, and undo whatever it does not
say. Either all of it takes effect or none. It prints the changes, and is safe to
repeat. Every key but version is optional:

  version = 1
  algorithms = ["synctcp"]
  profile = "default"
  default = "synctcp"       # for all new connections
  one_way = ["/"]           # cgroups that measure one-way delay

  [parameters]
  th_qd = "8ms"

  [[rule]]                  # one of unit, cgroup, to and route
  unit = "backup.service"
  algorithm = "synctcp"     # else the first of algorithms`,
		Example: `  synctcpctl apply --dry-run /etc/synctcp/synctcp.toml
  synctcpctl apply /etc/synctcp/synctcp.toml`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := config.Read(args[0])
			if err != nil {
				return err
			}
			result, err := apply.Apply(c, options)
			if err == nil && len(result.Changes) == 0 {
				fmt.Fprintln(cmd.OutOrStdout(), "no changes")
			}
			for _, change := range result.Changes {
				fmt.Fprintln(cmd.OutOrStdout(), change)
			}
			for _, warning := range result.Warnings {
				cmd.PrintErrln("synctcpctl: warning:", warning)
			}
			if err != nil {
				return err
			}
			var settings []params.Setting
			for _, tuning := range c.Tunings {
				settings = append(settings, tuning.Settings()...)
			}
			return noteRetired(cmd, settings)
		},
	}
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "print the changes, and make none")
	cmd.Flags().BoolVar(&options.SkipRoutes, "skip-routes", false, "ignore the file's routes, as before the network is up")
	return cmd
}
