// Package catalog reads and checks scenario files, and holds the built-in ones.
package catalog

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

//go:embed builtin
var builtins embed.FS

// maxFileSize is the size in bytes of the largest scenario file.
const maxFileSize = 256 << 10

// orderPrefix sorts the files of a folder, and is no part of their names.
var orderPrefix = regexp.MustCompile(`(^|/)\d+-`)

// A source is the text of a scenario and where it came from.
type source struct {
	name  string // of the scenario
	file  string // in messages, and to sort by
	dir   string // in which its trace files are
	text  string
	quiet bool // set if the user never saw the text, so that its lines mean nothing
	drawn *corpus.Case
}

// builtinSources returns the built-in scenario of that name, those in the folder
// of that name, or all for "".
func builtinSources(name string) (sources []source, err error) {
	err = fs.WalkDir(builtins, "builtin", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file := strings.TrimPrefix(path, "builtin/")
		own := orderPrefix.ReplaceAllString(strings.TrimSuffix(file, ".toml"), "$1")
		if name != "" && own != name && !strings.HasPrefix(own, name+"/") {
			return nil
		}
		text, err := builtins.ReadFile(path)
		sources = append(sources, source{name: own, file: file, text: string(text), quiet: true})
		return err
	})
	return sources, err
}

// find prefers a built-in name to a file; "./name" is always a file.
func find(name string) ([]source, error) {
	sources, err := builtinSources(strings.TrimSuffix(name, "/"))
	if err != nil || len(sources) > 0 {
		return sources, err
	}
	if _, err := os.Stat(name); os.IsNotExist(err) {
		return nil, fmt.Errorf("%q is neither a file nor a built-in scenario; \"synctcpbench list\" shows those", name)
	}
	text, err := tomlfile.ReadText(name, maxFileSize)
	own := filepath.Base(name)
	if extension := filepath.Ext(own); strings.EqualFold(extension, ".toml") {
		own = strings.TrimSuffix(own, extension)
	}
	return []source{{name: own, file: name, dir: filepath.Dir(name), text: text}}, err
}

// A selection is the cases from first to last, which count from 1. Zero selects all.
type selection struct{ first, last int }

var selectionPattern = regexp.MustCompile(`^(.+):0*([1-9]\d{0,8})(?:(?:-|\.\.)(\d{1,9}))?$`)

func cutSelection(name string) (string, selection) {
	match := selectionPattern.FindStringSubmatch(name)
	if match == nil {
		return name, selection{}
	}
	first, _ := strconv.Atoi(match[2]) // the pattern admits only numbers that fit
	last, _ := strconv.Atoi(cmp.Or(match[3], match[2]))
	return match[1], selection{first, last}
}

func choose[T any](name string, all []T, s selection) ([]T, error) {
	switch {
	case s.first == 0:
		return all, nil
	case s.last < s.first:
		return nil, fmt.Errorf("%s:%d-%d: write the smaller end of a range first", name, s.first, s.last)
	case s.last > len(all):
		return nil, fmt.Errorf("%s has no case %d; its last is %d", name, s.last, len(all))
	}
	return all[s.first-1 : s.last], nil
}

// Load returns the cases of a scenario file, of a built-in scenario, of a folder
// of them, or of the corpus. "NAME:3" is the third case alone, and "NAME:1-20" the
// first twenty.
func Load(name string, o *Overrides) (all []scenario.Scenario, err error) {
	name, chosen := cutSelection(name)
	var sources []source
	if inCorpus(name) {
		sources, err = corpusSources(name, chosen, o)
		chosen = selection{} // before the work of drawing them
	} else {
		sources, err = find(name)
	}
	if err != nil {
		return nil, err
	}
	for _, src := range sources {
		cases, err := src.parse(o)
		if err != nil {
			return nil, err
		}
		all = append(all, cases...)
	}
	return choose(name, all, chosen)
}

// Parse returns the cases of a scenario that is given as text.
func Parse(text string) ([]scenario.Scenario, error) {
	return source{name: "scenario", file: "scenario", text: text}.parse(&Overrides{})
}

// Text returns a built-in scenario as it is written, or a case of the corpus.
func Text(name string, o *Overrides) (string, error) {
	sources, err := builtinSources(name)
	if folder, chosen := cutSelection(name); inCorpus(folder) {
		if chosen.first == 0 || chosen.first != chosen.last {
			return "", fmt.Errorf("name one case of the corpus, as in %s:17", folder)
		}
		sources, err = corpusSources(folder, chosen, o)
	}
	if err == nil && len(sources) != 1 {
		err = fmt.Errorf("%q is not the name of one built-in scenario; \"synctcpbench list\" shows them", name)
	}
	if err != nil {
		return "", err
	}
	return sources[0].text, nil
}
