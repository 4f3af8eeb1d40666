package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/version"
	"github.com/synctcp/synctcp/pkg/loader"
)

func newLoadCommand() *cobra.Command {
	var options loader.Options
	var all bool
	cmd := &cobra.Command{
		Use:   "load [ALGORITHM...]",
		Short: "Register an algorithm with the kernel, or upgrade it",
		Long: `Register algorithms until "unload" or a reboot; with no name, synctcp. Any user
and any network namespace can then select them. No traffic changes without --default.

As a host's default, choose synctcp_fair: it holds its share beside CUBIC, while
synctcp gives way to any flow that fills the buffer, as a backup should.

It is safe to repeat. From another version it replaces what is running and keeps
the tuning and the rules; live flows carry on with the old code.

With --one-way on both hosts, new connections and new listeners use a TCP option
that tells a queue on the data path from one on the way back.

Algorithms:` + algorithmList(),
		Example: `  synctcpctl load
  synctcpctl load synctcp_fair --default
  synctcpctl load --all
  synctcpctl load --one-way --cgroup system.slice/backup.service`,
		ValidArgs: loader.Algorithms(),
		Args: func(cmd *cobra.Command, args []string) error {
			if all && len(args) > 0 {
				return errors.New("give --all or names, not both")
			}
			if cmd.Flags().Changed("cgroup") && (!options.OneWay || options.Cgroup == "") {
				return errors.New("--cgroup says where --one-way applies; give both, and a path")
			}
			for _, name := range args {
				if err := loader.CheckSettings(name); err != nil {
					return err
				}
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.Algorithms = args; all {
				options.Algorithms = loader.Algorithms()
			}
			loaded, err := loader.Load(options)
			if err != nil {
				return err
			}
			printLoaded(cmd, loaded, options)
			return nil
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "load every algorithm")
	cmd.Flags().BoolVar(&options.Default, "default", false, "make the first the default of this network namespace")
	cmd.Flags().BoolVar(&options.OneWay, "one-way", false, "measure one-way delay with peers that do so too")
	cmd.Flags().StringVar(&options.Cgroup, "cgroup", "", "confine --one-way to the cgroup at `PATH`")
	return cmd
}

func algorithmList() string {
	var list strings.Builder
	for _, algorithm := range bpf.Algorithms {
		fmt.Fprintf(&list, "\n  %-15s %s", algorithm.Name, algorithm.Summary)
	}
	return list.String()
}

func printLoaded(cmd *cobra.Command, loaded []loader.Loaded, options loader.Options) {
	out := cmd.OutOrStdout()
	for _, l := range loaded {
		switch {
		case l.New:
			fmt.Fprintf(out, "loaded %s\n", l.Name)
		case l.Replaced == version.String():
			fmt.Fprintf(out, "replaced %s with another build of %s; live flows keep the old code\n", l.Name, l.Replaced)
		case l.Replaced != "":
			fmt.Fprintf(out, "replaced %s %s with %s; live flows keep the old code\n", l.Name, l.Replaced, version.String())
		default:
			fmt.Fprintf(out, "%s is already loaded\n", l.Name)
		}
		for _, reason := range l.Dropped {
			cmd.PrintErrf("synctcpctl: %s: a setting was not kept: %v\n", l.Name, reason)
		}
	}
	if options.OneWay {
		fmt.Fprintf(out, "one-way delay is on for %s\n", cmp.Or(options.Cgroup, "every process"))
		cmd.PrintErrln("The peer needs it too. Restart servers that are already listening.")
	}
	if options.Default {
		fmt.Fprintf(out, "%s is the default for new connections\n", loaded[0].Name)
		adviseOnDefault(cmd, options.Algorithms)
	} else if loaded[0].New {
		cmd.PrintErrf("To make it the default: sysctl net.ipv4.tcp_congestion_control=%s\n", loaded[0].Name)
	}
}

// adviseOnDefault says what the choice between the two names means for a whole host.
func adviseOnDefault(cmd *cobra.Command, algorithms []string) {
	if len(algorithms) > 0 && algorithms[0] == bpf.Fair {
		cmd.PrintErrln(`It holds its share beside CUBIC. For backups that should give way, load synctcp too and use "rule add".`)
		return
	}
	if coexist, err := loader.Get("coexist"); err == nil && coexist[0].Value == "yield" && (len(algorithms) == 0 || algorithms[0] == bpf.Main) {
		cmd.PrintErrln("Every connection will give way to any CUBIC flow on its path. To hold their share: synctcpctl load synctcp_fair --default")
	}
}
