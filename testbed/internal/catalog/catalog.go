// Package catalog reads and checks scenario files, and holds the built-in ones.
package catalog

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/internal/tomlfile"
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

// Load returns the cases of a scenario file, of a built-in scenario, or of a
// folder of them. "NAME:3" is the third case alone.
func Load(name string, o *Overrides) (all []scenario.Scenario, err error) {
	only := 0
	if i := strings.LastIndex(name, ":"); i > 0 {
		if n, notNumber := strconv.Atoi(name[i+1:]); notNumber == nil && n > 0 {
			name, only = name[:i], n
		}
	}
	sources, err := find(name)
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
	if only > len(all) {
		return nil, fmt.Errorf("%s has no case %d; its last is %d", name, only, len(all))
	} else if only > 0 {
		return all[only-1 : only], nil
	}
	return all, nil
}

// Parse returns the cases of a scenario that is given as text.
func Parse(text string) ([]scenario.Scenario, error) {
	return source{name: "scenario", file: "scenario", text: text}.parse(&Overrides{})
}

// Text returns a built-in scenario as it is written.
func Text(name string) (string, error) {
	sources, err := builtinSources(name)
	if err == nil && len(sources) != 1 {
		err = fmt.Errorf("%q is not the name of one built-in scenario; \"synctcpbench list\" shows them", name)
	}
	if err != nil {
		return "", err
	}
	return sources[0].text, nil
}
