package main

import (
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/pkg/loader"
)

func newGetCommand() *cobra.Command {
	var asJSON, describe bool
	cmd := &cobra.Command{
		Use:   "get [NAME...]",
		Short: "Print parameters",
		Long: `Print parameters of the loaded algorithms, in the form that "set" takes. Those of
synctcp and synctcp_fair are one set. The others have their algorithm's name in
front, as in ctcp.gamma.`,
		Example: `  synctcpctl get
  synctcpctl get th_qd t_win --json
  synctcpctl get --describe`,
		ValidArgsFunction: completeParameters(false),
		RunE: func(cmd *cobra.Command, names []string) error {
			parameters, err := loader.Get(names...)
			switch {
			case err != nil:
				return err
			case asJSON:
				return writeJSON(cmd.OutOrStdout(), valuesByName(parameters))
			case describe:
				return describeParameters(cmd.OutOrStdout(), parameters)
			}
			for _, p := range parameters {
				fmt.Fprintf(cmd.OutOrStdout(), "%s=%s\n", p.Name, p.Value)
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one object of names and values")
	cmd.Flags().BoolVar(&describe, "describe", false, "add each one's default, range and meaning")
	cmd.MarkFlagsMutuallyExclusive("json", "describe")
	return cmd
}

func newSetCommand() *cobra.Command {
	var settings []params.Setting
	return &cobra.Command{
		Use:   "set NAME=VALUE...",
		Short: "Change parameters, for live flows too",
		Long: `Change parameters of the loaded algorithms. Flows see an algorithm's changes all
together, at their next ACK. If any setting is wrong, nothing changes.
synctcp and synctcp_fair change together, but the latter always has coexist=fair.

A profile discards earlier changes; other settings in the same command apply on
top of it. "get --describe" lists the parameters, their ranges and the profiles.`,
		Example: `  synctcpctl set th_qd=8ms t_win=100ms t_wait=500ms
  synctcpctl set profile=paper
  synctcpctl set ctcp.gamma=30`,
		ValidArgsFunction: completeParameters(true),
		Args: cobra.MatchAll(cobra.MinimumNArgs(1), func(_ *cobra.Command, args []string) (err error) {
			settings, err = params.ParseSettings(args)
			return err
		}),
		RunE: func(cmd *cobra.Command, texts []string) error {
			if err := loader.Set(texts...); err != nil {
				return err
			}
			return noteRetired(cmd, settings)
		},
	}
}

// noteRetired tells of the settings that have no effect. Only synctcp has such parameters.
func noteRetired(cmd *cobra.Command, settings []params.Setting) error {
	object, err := instance.Embedded(bpf.Main)
	if err != nil {
		return err
	}
	for _, notice := range object.Params.Notices(settings) {
		cmd.PrintErrln("synctcpctl: notice:", notice)
	}
	return nil
}

func valuesByName(parameters []loader.Parameter) map[string]string {
	values := map[string]string{}
	for _, p := range parameters {
		values[p.Name] = p.Value
	}
	return values
}

func describeParameters(out io.Writer, parameters []loader.Parameter) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tVALUE\tDEFAULT\tRANGE\tMEANING")
	for _, p := range parameters {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", p.Name, p.Value, p.Default, p.Range, p.Help)
	}
	return table.Flush()
}

func writeJSON[T any](out io.Writer, value T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// completeParameters offers this binary's parameters, since a shell that
// completes is seldom root.
func completeParameters(withValue bool) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) (words []cobra.Completion, directive cobra.ShellCompDirective) {
		directive = cobra.ShellCompDirectiveNoFileComp
		suffix := ""
		if withValue {
			suffix, directive = "=", directive|cobra.ShellCompDirectiveNoSpace
		}
		for _, algorithm := range bpf.Names() {
			if algorithm != bpf.Family(algorithm) {
				continue
			}
			object, err := instance.Embedded(algorithm)
			if err != nil {
				return nil, cobra.ShellCompDirectiveError
			}
			prefix := bpf.Prefix(algorithm)
			for _, p := range object.Params.Params {
				if p.Notice() == "" {
					words = append(words, cobra.CompletionWithDesc(prefix+p.Name+suffix, p.Help))
				}
			}
			if !withValue {
				words = append(words, prefix+params.ProfileKey)
				continue
			}
			for _, profile := range object.Params.ProfileNames() {
				words = append(words, prefix+params.ProfileKey+"="+profile)
			}
		}
		return words, directive
	}
}
