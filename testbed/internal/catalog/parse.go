package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// Default is the scenario that the flags of a command describe when it names none.
const Default = "quick"

// file is the layout of a scenario file.
type file struct {
	header
	scenario.Scenario
}

// Overrides are changes to scenarios, from the command line. Zero values change nothing.
type Overrides struct {
	// Vary replaces the values of variables.
	Vary    map[string][]string
	Compare []scenario.Algorithm
	// Link holds settings for the first link, such as "reverse.bunch=20ms".
	Link          []string
	Flows         []scenario.Group
	RTT, Duration scenario.Duration
	Warmup        *scenario.Duration
	// Seed, if set, draws the corpus in place of seed 1.
	Seed *uint64
	// Commands replace the flows if they have a client. RunAs is who runs any commands.
	Commands scenario.Commands
	RunAs    string
	// Sim has every scenario simulated.
	Sim bool

	varied []string // the names in Vary that some scenario has
}

// Unused returns an error if Vary names a variable that no loaded scenario has.
func (o *Overrides) Unused() error {
	for name := range o.Vary {
		if !slices.Contains(o.varied, name) {
			return fmt.Errorf("no scenario has a variable %q in its [vary] table", name)
		}
	}
	return nil
}

func (o *Overrides) apply(s *scenario.Scenario) error {
	s.RTT, s.Duration = cmp.Or(o.RTT, s.RTT), cmp.Or(o.Duration, s.Duration)
	s.Sim = s.Sim || o.Sim
	if o.Warmup != nil {
		s.Warmup = *o.Warmup
	}
	if o.Compare != nil {
		s.Compare = o.Compare
	}
	if o.Flows != nil {
		s.Flows = slices.Clone(o.Flows)
	}
	o.applyCommands(s)
	for _, setting := range o.Link {
		if len(s.Links) == 0 {
			return fmt.Errorf("%s: %s has no link", setting, s.Name)
		}
		if err := setLink(&s.Links[0], setting); err != nil {
			return fmt.Errorf("%s: %w", setting, err)
		}
	}
	return nil
}

func setLink(link *scenario.Link, setting string) error {
	key, value, ok := strings.Cut(setting, "=")
	if !ok {
		return errors.New("write a link's setting as KEY=VALUE, such as reverse.bunch=20ms")
	}
	switch key {
	case "rate":
		link.TraceFile = ""
	case "trace":
		link.Rate = 0
	}
	if strings.HasSuffix(key, "trace") && value != syntheticTrace && value != none {
		value, _ = filepath.Abs(value) // if this fails, so does reading it
	}
	_, err := tomlfile.Decode("link", fmt.Sprintf("%s = %q", key, value), link)
	return withoutPlace(err)
}

// withoutPlace drops the file and the line from an error about text that the user never saw.
func withoutPlace(err error) error {
	if placed, ok := errors.AsType[*tomlfile.Error](err); ok {
		return placed.Err
	}
	return err
}

func (src source) parse(o *Overrides) ([]scenario.Scenario, error) {
	bindings, drawn, err := src.bindings(o)
	if err != nil {
		return nil, err
	}
	cases := make([]scenario.Scenario, len(bindings))
	for i, b := range bindings {
		if cases[i], err = src.parseCase(b, o); err != nil && b.label != "" {
			return nil, fmt.Errorf("%w (in the case %s)", err, b.label)
		} else if err != nil {
			return nil, err
		}
		if src.drawn != nil {
			cases[i].Drawn, cases[i].Case = src.drawn.Drawn, src.drawn.Label
		}
		cases[i].Order = fmt.Sprintf("%s:%04d", src.file, i)
	}
	if drawn != nil {
		cases = drawn.choose(cases)
	}
	if len(cases) == 0 {
		return nil, fmt.Errorf("%s: least_window leaves no case", src.file)
	}
	return cases, nil
}

func (src source) parseCase(b binding, o *Overrides) (scenario.Scenario, error) {
	text, err := src.substitute(b)
	if err != nil {
		return scenario.Scenario{}, err
	}
	f := file{Scenario: scenario.Scenario{Name: src.name, Case: b.label, Warmup: unset}}
	doc, err := tomlfile.Decode(src.file, text, &f)
	if err != nil {
		return f.Scenario, err
	}
	s := &f.Scenario
	if src.quiet && src.name == Default && slices.ContainsFunc(o.Link, func(setting string) bool { return strings.HasPrefix(setting, "like=") }) {
		s.RTT, s.Links[0] = 0, scenario.Link{} // the preset knows better
	}
	if err := o.apply(s); err != nil {
		return *s, err
	}
	err = src.prepareLinks(s)
	if err == nil {
		fillDefaults(s)
		src.chooseUser(s, o)
		err = check(s)
	}
	if flaw, ok := errors.AsType[*flaw](err); ok && !src.quiet {
		return *s, doc.Errorf(flaw.key, "%w", flaw.err)
	} else if ok {
		return *s, fmt.Errorf("%s: %w", src.name, flaw.err)
	}
	return *s, err
}
