package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// commandLimit is how long the user's own client may take, unless --duration says.
const commandLimit = 600 * second

// applyCommands puts the command line's commands in place of a scenario's traffic,
// beside any flows that the command line has too.
func (o *Overrides) applyCommands(s *scenario.Scenario) {
	if o.Commands.Client == "" {
		return
	}
	s.Flows = append(slices.Clone(o.Flows), scenario.Group{Kind: scenario.Command, Commands: o.Commands})
	s.Description, s.Figures = strings.Join(strings.Fields(o.Commands.Client), " "), nil
	if o.Compare == nil && len(s.Compare) == 1 {
		s.Compare = nil // a time alone says nothing
	}
	if s.Finite() {
		s.Duration = cmp.Or(s.Duration, commandLimit)
	}
}

// chooseUser decides who runs a scenario's commands. Those of a file, which may
// be a stranger's, stay without a user unless the command line names one.
func (src source) chooseUser(s *scenario.Scenario, o *Overrides) {
	if g := s.CommandGroup(); g != nil {
		g.User = cmp.Or(o.RunAs, g.User)
		if builtIn := src.quiet; builtIn {
			g.User = cmp.Or(g.User, scenario.Nobody)
		}
	}
}

func (c *checker) commands(s *scenario.Scenario) {
	for i := range s.Flows {
		g, key := &s.Flows[i], fmt.Sprint("flow.", i)
		if g.Kind != scenario.Command {
			continue
		}
		c.require(g == s.CommandGroup(), key+".kind", "a scenario has one flow of commands at most")
		c.require(g.Count == 1, key+".count", "commands run once; let the client start several")
		c.require(!g.Reverse, key+".reverse", "commands have no reverse; download = true swaps their hosts")
		c.require(g.RTT == scenario.Span{From: s.RTT, To: s.RTT}, key+".rtt", "commands have the scenario's rtt")
		c.require(len(g.Links) == len(s.Links), key+".links", "commands cross all links")
		c.require(!strings.ContainsRune(g.Setup+g.Server+g.Client, 0), key, "a command holds a NUL character")
		c.require(g.User != "", key+".client",
			"this scenario runs shell commands; read them, and if you trust them add --run-as %s, or another user's name", scenario.Nobody)
	}
}
