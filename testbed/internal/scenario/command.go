package scenario

// Nobody is the user who owns nothing, as whom the built-in commands run.
const Nobody = "nobody"

// Commands are the shell commands of a group of the kind Command.
type Commands struct {
	// Setup runs first, on the server's host, and is not timed.
	Setup string `toml:"setup" json:"setup,omitzero"`
	// Server runs for as long as the run. The clock starts once it listens.
	Server string `toml:"server" json:"server,omitzero"`
	// Client is the group's one transfer: its response time runs until it exits.
	Client string `toml:"client" json:"client,omitzero"`
	// Download puts the server on the sender's host, where the client is otherwise.
	Download bool `toml:"download" json:"download,omitzero"`
	// Needs holds the Debian package of each program that must be installed.
	Needs map[string]string `toml:"needs" json:"needs,omitzero"`
	// User runs them. It is never the file's choice.
	User string `toml:"-" json:"user,omitzero"`
}

// CommandGroup returns the scenario's group of the kind Command, or nil. It has one at most.
func (s *Scenario) CommandGroup() *Group {
	for i := range s.Flows {
		if s.Flows[i].Kind == Command {
			return &s.Flows[i]
		}
	}
	return nil
}

// RunsAlone reports whether a run needs the machine to itself. A veth pair measures
// the machine, and commands take unknown processor time and may share files.
func (s *Scenario) RunsAlone() bool { return s.Veth || s.CommandGroup() != nil }
