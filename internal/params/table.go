// Package params reads, checks and writes the values of an algorithm's
// parameters. The parameters themselves are declared in cc/.
package params

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	// ProfileKey is the name under which a profile is chosen.
	ProfileKey = "profile"
	// DefaultProfile is the profile of the declared defaults. Every table has it.
	DefaultProfile = "default"

	// retired is CC_RETIRED of cc/cc.h.
	retired = "no effect: "
)

// Param declares one parameter.
type Param struct {
	Name    string `json:"name"`
	Unit    Unit   `json:"unit"`
	Min     uint32 `json:"min"`
	Max     uint32 `json:"max"`
	Default uint32 `json:"default"`
	Help    string `json:"help"`
}

// Profile is the defaults, but for its own values.
type Profile struct {
	Name   string            `json:"name"`
	Values map[string]uint32 `json:"values"`
}

// Rule says that one parameter must be less than another.
type Rule struct {
	Low  string `json:"low"`
	High string `json:"high"`
	Why  string `json:"why"`
}

// Table declares an algorithm's parameters, in the order that its code holds them.
type Table struct {
	Params   []Param   `json:"params"`
	Profiles []Profile `json:"profiles"`
	Rules    []Rule    `json:"rules"`
	// Fixed holds the values that no tuning changes.
	Fixed map[string]uint32 `json:"fixed,omitempty"`
}

// Range describes the values that the parameter takes.
func (p Param) Range() string {
	if n := notations[p.Unit]; n.words != nil {
		return n.choices()
	}
	return p.Unit.Format(p.Min) + " to " + p.Unit.Format(p.Max)
}

// Notice says that the parameter no longer has an effect, and is otherwise empty.
func (p Param) Notice() string {
	if !strings.HasPrefix(p.Help, retired) {
		return ""
	}
	return p.Name + " has " + p.Help
}

// Parse reads a value and checks its range.
func (p Param) Parse(text string) (uint32, error) {
	value, err := p.Unit.Parse(text)
	if errors.Is(err, errRange) || err == nil && (value < p.Min || value > p.Max) {
		return 0, fmt.Errorf("%w; use %s", errRange, p.Range())
	}
	return value, err
}

// Index returns the position of the parameter with that name.
func (t *Table) Index(name string) (int, error) {
	names := []string{ProfileKey}
	for i, p := range t.Params {
		if p.Name == name {
			return i, nil
		}
		names = append(names, p.Name)
	}
	return 0, Unknown("parameter", name, names)
}

// Notices returns the notice of each of the settings' parameters that has one.
func (t *Table) Notices(settings []Setting) (notices []string) {
	for _, p := range t.Params {
		if p.Notice() != "" && slices.ContainsFunc(settings, func(s Setting) bool { return s.Name == p.Name }) {
			notices = append(notices, p.Notice())
		}
	}
	return notices
}

// ProfileNames lists the profiles.
func (t *Table) ProfileNames() []string {
	names := []string{DefaultProfile}
	for _, profile := range t.Profiles {
		if profile.Name != DefaultProfile {
			names = append(names, profile.Name)
		}
	}
	return names
}

func (t *Table) profileValues(name string) ([]uint32, error) {
	if names := t.ProfileNames(); !slices.Contains(names, name) {
		return nil, fmt.Errorf("%s: %w", Setting{Name: ProfileKey, Value: name}, Unknown("profile", name, names))
	}
	var own map[string]uint32
	if i := slices.IndexFunc(t.Profiles, func(p Profile) bool { return p.Name == name }); i >= 0 {
		own = t.Profiles[i].Values
	}
	values := make([]uint32, len(t.Params))
	for i, p := range t.Params {
		values[i] = p.Default
		if value, ok := own[p.Name]; ok {
			values[i] = value
		}
	}
	return values, nil
}

// check tests values against the rules between parameters.
func (t *Table) check(values []uint32) error {
	for _, rule := range t.Rules {
		low, lowErr := t.Index(rule.Low)
		high, highErr := t.Index(rule.High)
		if err := errors.Join(lowErr, highErr); err != nil {
			return err
		}
		if values[low] >= values[high] {
			return fmt.Errorf("%s=%s must be less than %s=%s (%s); change the other too, in the same command",
				rule.Low, t.Params[low].Unit.Format(values[low]),
				rule.High, t.Params[high].Unit.Format(values[high]), rule.Why)
		}
	}
	return nil
}

// Validate checks the declaration itself.
func (t *Table) Validate() error {
	for _, p := range t.Params {
		if _, ok := notations[p.Unit]; !ok {
			return fmt.Errorf("%s: unit %s is not in internal/params/unit.go", p.Name, p.Unit)
		}
	}
	for _, profile := range t.Profiles {
		for name := range profile.Values {
			if _, err := t.Index(name); err != nil {
				return fmt.Errorf("profile %s: %s: %w", profile.Name, name, err)
			}
		}
	}
	for _, name := range t.ProfileNames() {
		values, err := t.Values(Tuning{Profile: name})
		if err != nil {
			return fmt.Errorf("profile %s: %w", name, err)
		}
		for i, p := range t.Params {
			if values[i] < p.Min || values[i] > p.Max {
				return fmt.Errorf("profile %s: %s is not within %s", name, p.Name, p.Range())
			}
		}
	}
	return nil
}
