package scenario

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/pkg/loader"
)

// An Algorithm is a congestion control with its settings, written as
// "synctcp+profile=paper+th_qd=8ms+one-way".
type Algorithm struct {
	Name     string
	Settings []string
	OneWay   bool
	// Core names a file with another build of the algorithms, for the simulator.
	Core string
	// Installed asks for what the kernel has under that name, in place of a private instance.
	Installed bool
}

const (
	oneWayWord    = "one-way"
	installedWord = "installed"
	corePrefix    = "core="
)

// algorithmName matches what fits the kernel's TCP_CA_NAME_MAX.
var algorithmName = regexp.MustCompile(`^[a-z0-9_.-]{1,15}$`)

// ParseAlgorithm reads an algorithm and checks its settings.
func ParseAlgorithm(text string) (Algorithm, error) {
	written := strings.Fields(strings.ReplaceAll(text, "+", " "))
	words := strings.Fields(strings.ToLower(strings.Join(written, " ")))
	if len(words) == 0 || !algorithmName.MatchString(words[0]) {
		return Algorithm{}, fmt.Errorf("%q is not an algorithm such as cubic or synctcp+profile=paper", text)
	}
	a := Algorithm{Name: words[0]}
	if slices.Equal(words[1:], []string{installedWord}) {
		a.Installed = true
		return a, nil
	}
	for i, word := range words[1:] {
		switch {
		case word == oneWayWord:
			a.OneWay = true
		case strings.HasPrefix(word, corePrefix) && word != corePrefix:
			a.Core = written[i+1][len(corePrefix):]
		default:
			a.Settings = append(a.Settings, word)
		}
	}
	switch {
	case len(words) == 1:
	case !a.Bundled():
		return a, fmt.Errorf("%q: only %s take settings", text, strings.Join(loader.Algorithms(), ", "))
	case a.Core == "": // another build has parameters of its own
		if err := loader.CheckSettings(a.Name, a.Settings...); err != nil {
			return a, err
		}
	}
	return a, nil
}

// Bundled reports whether this project provides the algorithm, rather than the kernel.
func (a Algorithm) Bundled() bool {
	return !a.Installed && slices.Contains(loader.Algorithms(), a.Name)
}

// With returns a with the settings of other added. Where both set a parameter, other wins.
func (a Algorithm) With(other Algorithm) Algorithm {
	kept := slices.DeleteFunc(slices.Clone(a.Settings), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.ContainsFunc(other.Settings, func(s string) bool { return strings.HasPrefix(s, name+"=") })
	})
	return Algorithm{Name: a.Name, Settings: append(kept, other.Settings...), OneWay: a.OneWay || other.OneWay, Core: cmp.Or(other.Core, a.Core)}
}

// IsZero reports whether no algorithm is named.
func (a Algorithm) IsZero() bool { return a.Name == "" }

func (a Algorithm) String() string {
	words := append([]string{a.Name}, a.Settings...)
	if a.OneWay {
		words = append(words, oneWayWord)
	}
	if a.Core != "" {
		words = append(words, corePrefix+a.Core)
	}
	if a.Installed {
		words = append(words, installedWord)
	}
	return strings.Join(words, "+")
}

// MarshalText implements encoding.TextMarshaler.
func (a Algorithm) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Algorithm) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAlgorithm(string(text))
	return err
}
