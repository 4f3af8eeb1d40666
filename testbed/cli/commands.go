package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/sandbox"
)

// addCommandFlags adds the flags that run the user's own programs across the link.
func addCommandFlags(cmd *cobra.Command, o *catalog.Overrides) {
	flags, c := cmd.Flags(), &o.Commands
	c.User = sandbox.Invoker()
	flags.StringVar(&c.Client, "client", "", "a shell `command` to time on the sender's host; it reaches the other as $SERVER")
	flags.StringVar(&c.Server, "server", "", "a shell `command` that listens for it on the other host")
	flags.StringVar(&c.Setup, "setup", "", "a shell `command` to run before both, untimed; all three share the folder $WORK")
	flags.BoolVar(&c.Download, "download", false, "put the server on the sender's host, and the client on the other")
	flags.Func("run-as", "run commands as this `user`; a file's need it (default: you, and nobody for built-in ones)", func(name string) error {
		o.RunAs = name
		return sandbox.CheckUser(name)
	})
	cmd.PreRunE = func(*cobra.Command, []string) error {
		used := slices.ContainsFunc([]string{"client", "server", "setup", "download"}, flags.Changed)
		if used && (c.Client == "" || c.Server == "") {
			return usageError{errors.New("give a command to both --client and --server")}
		}
		return nil
	}
}

// withInstalledPrograms leaves out the jobs whose programs are absent, and says what to install.
func withInstalledPrograms(jobs []measure.Job, notes io.Writer) (kept []measure.Job, err error) {
	told := map[string]bool{}
	for _, job := range jobs {
		g, complete := job.Scenario.CommandGroup(), true
		if g == nil {
			kept = append(kept, job)
			continue
		}
		if job.Guest != "" {
			return nil, usageError{fmt.Errorf("%s runs commands, and a virtual machine lacks their programs", job.Scenario.Name)}
		}
		for _, program := range slices.Sorted(maps.Keys(g.Needs)) {
			if sandbox.Installed(program) {
				continue
			}
			note := fmt.Sprintf("Leaving out %s, which needs %s: install the package %s.", job.Scenario.Name, program, g.Needs[program])
			if complete = false; !told[note] {
				told[note] = true
				fmt.Fprintln(notes, printable.String(note))
			}
		}
		if complete {
			kept = append(kept, job)
		}
	}
	if len(kept) == 0 && len(told) > 0 {
		return nil, errors.New("nothing is left to run")
	}
	return kept, nil
}
