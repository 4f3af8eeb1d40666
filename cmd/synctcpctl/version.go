package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/version"
)

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version of this program",
		Long:    `Print the version of this program. "status" shows the version that is loaded.`,
		Example: "  synctcpctl version",
		Args:    cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "synctcpctl %s %s/%s\n", version.String(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
