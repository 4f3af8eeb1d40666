package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/pkg/loader"
)

func newUnloadCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "unload",
		Short: "Undo load, with its defaults, rules and routes",
		Long: `Remove all rules and routes, restore the default congestion control, and
unregister every algorithm. It restores the defaults that "load --default" set,
and that of this network namespace even if it was set by hand.

No connection breaks: sockets that use an algorithm keep it until they close.
It says how many do, and which other namespaces still have it as their default.`,
		Example: `  synctcpctl unload
  ip netns exec blue synctcpctl unload    also restore the default in "blue"`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := loader.Unload()
			if err == nil && len(result.Names) == 0 && !result.Module {
				fmt.Fprintln(cmd.OutOrStdout(), "nothing was loaded")
			}
			printUnloaded(cmd.OutOrStdout(), result)
			return err
		},
	}
}

func printUnloaded(out io.Writer, result loader.Unloaded) {
	for _, d := range result.Restored {
		fmt.Fprintf(out, "restored the default to %s in %s\n", d.Name, namespaceOf(d))
	}
	if len(result.Names) > 0 {
		fmt.Fprintf(out, "unloaded %s\n", strings.Join(result.Names, ", "))
	}
	switch {
	case result.Sockets == 1:
		fmt.Fprintln(out, "1 socket still uses it, until it closes")
	case result.Sockets > 1:
		fmt.Fprintf(out, "%d sockets still use it, until they close\n", result.Sockets)
	case len(result.Names) > 0:
		fmt.Fprintln(out, "0 sockets still use it")
	}
	for _, d := range result.Left {
		fmt.Fprintf(out, "%s still has %s as its default; run \"synctcpctl unload\" there to restore it\n", namespaceOf(d), d.Name)
	}
	if result.Module {
		fmt.Fprintln(out, `the kernel module tcp_synctcp provides synctcp, and stays; "rmmod tcp_synctcp" removes it`)
	}
}

func namespaceOf(d loader.Default) string {
	if d.Current {
		return "this network namespace"
	}
	return "network namespace " + printable.String(d.Namespace)
}
