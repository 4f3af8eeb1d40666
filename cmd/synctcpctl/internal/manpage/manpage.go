// Package manpage writes manual pages from the help of commands.
package manpage

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

// Write puts a page of section 8 in dir for the command, and for each below it.
func Write(cmd *cobra.Command, dir, version string) error {
	for _, child := range cmd.Commands() {
		if child.IsAvailableCommand() {
			if err := Write(child, dir, version); err != nil {
				return err
			}
		}
	}
	return os.WriteFile(filepath.Join(dir, title(cmd)+".8"), []byte(render(cmd, version)), 0o644)
}

func title(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func render(cmd *cobra.Command, version string) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %s 8 \"\" \"synctcp %s\"\n", strings.ToUpper(title(cmd)), version)
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n", title(cmd), escape(cmd.Short))

	var related strings.Builder
	if cmd.HasParent() {
		fmt.Fprintf(&related, "%s(8)\n", title(cmd.Parent()))
	}
	for _, child := range cmd.Commands() {
		if child.IsAvailableCommand() {
			fmt.Fprintf(&related, "%-26s %s\n", title(child)+"(8)", child.Short)
		}
	}
	// Help is laid out for a terminal already, so its lines are kept.
	for _, section := range [][2]string{
		{"SYNOPSIS", cmd.UseLine()}, {"DESCRIPTION", cmd.Long}, {"OPTIONS", cmd.NonInheritedFlags().FlagUsages()},
		{"EXAMPLES", cmd.Example}, {"SEE ALSO", related.String()},
	} {
		if section[1] != "" {
			fmt.Fprintf(&page, ".SH %s\n.nf\n%s\n.fi\n", section[0], escape(strings.TrimRight(section[1], "\n")))
		}
	}
	return page.String()
}

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.")

func escape(text string) string { return roff.Replace("\n" + text)[1:] }
