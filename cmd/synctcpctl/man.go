package main

import (
	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/manpage"
	"github.com/synctcp/synctcp/internal/version"
)

func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man DIRECTORY",
		Short:   "Write the manual pages",
		Example: "  synctcpctl man /usr/local/share/man/man8",
		Hidden:  true,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return manpage.Write(cmd.Root(), args[0], version.String())
		},
	}
}
