package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/rules"
)

// This file holds what run, rule and route share.

// algorithmFlag is the value of --algorithm.
type algorithmFlag struct{ name string }

func (a *algorithmFlag) String() string { return cmp.Or(a.name, bpf.Main) }
func (a *algorithmFlag) Type() string   { return "name" }

func (a *algorithmFlag) Set(name string) error {
	if a.name = name; instance.CheckPrivilege() == nil { // only root can tell whether a module has it
		return rules.CheckAlgorithm(name)
	}
	return nil
}

func (a *algorithmFlag) addTo(cmd *cobra.Command) {
	cmd.Flags().Var(a, "algorithm", "one of ours, or any congestion control that the kernel has")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("algorithm", cobra.FixedCompletions(bpf.Names(), cobra.ShellCompDirectiveNoFileComp)))
}

// use makes a change that needs the algorithm to be loaded.
func (a *algorithmFlag) use(cmd *cobra.Command, change func(*host.Host) error) error {
	loaded, err := apply.Using(a.String(), change)
	if loaded {
		cmd.PrintErrf("synctcpctl: loaded %s; \"synctcpctl unload\" removes it\n", a)
	}
	return err
}

// group completes a command that only holds others, so that a mistyped one is an error.
func group(cmd *cobra.Command, children ...*cobra.Command) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	cmd.AddCommand(children...)
	return cmd
}

func newListCommand[T fmt.Stringer](noun string, inspect func(*host.Host) ([]T, error), count func(T) *rules.Count) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the " + noun + "s, whether they are in effect, and their connections",
		Example: "  synctcpctl " + noun + " list --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			h, err := host.Open()
			if err != nil {
				return err
			}
			all, err := inspect(h)
			switch {
			case err != nil:
				return err
			case asJSON:
				return writeJSON(cmd.OutOrStdout(), all)
			case len(all) == 0:
				cmd.PrintErrf("no %ss\n", noun)
			}
			for _, item := range all {
				line := item.String()
				if c := count(item); c != nil {
					line += ": " + c.String()
				}
				fmt.Fprintln(cmd.OutOrStdout(), line)
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}
