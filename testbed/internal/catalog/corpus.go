package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
)

func inCorpus(name string) bool { return strings.HasPrefix(name+"/", corpus.Name+"/") }

// corpusSources draws the chosen cases of the corpus, or of one kind of its paths.
func corpusSources(name string, chosen selection, o *Overrides) (sources []source, err error) {
	kind := strings.Trim(strings.TrimPrefix(name, corpus.Name), "/")
	var numbers []int
	for n := 1; n <= corpus.Size; n++ {
		if kind == "" || corpus.KindOf(n).Name == kind {
			numbers = append(numbers, n)
		}
	}
	if len(numbers) == 0 {
		return nil, fmt.Errorf("the corpus has no kind of path %q; \"synctcpbench list corpus\" shows them", kind)
	}
	seed := uint64(1)
	if o.Seed != nil {
		seed = *o.Seed
	}
	numbers, err = choose(name, numbers, chosen)
	for _, n := range numbers {
		c := corpus.Draw(seed, n)
		sources = append(sources, source{
			name: corpus.Name + "/" + c.Path, file: fmt.Sprintf("%s/%04d", corpus.Name, n), text: c.Text, quiet: true, drawn: &c,
		})
	}
	return sources, err
}

// An Entry is a name that can be run.
type Entry struct {
	Name, Description string
	Cases             int
}

// List returns the scenarios of a folder, or all that are built in for "".
func List(folder string) (entries []Entry, err error) {
	scenarios, err := Load(folder, &Overrides{})
	for _, s := range scenarios {
		i := slices.IndexFunc(entries, func(e Entry) bool { return e.Name == s.Name })
		if i < 0 {
			i, entries = len(entries), append(entries, Entry{Name: s.Name, Description: s.Description})
		}
		entries[i].Cases++
	}
	if folder == "" {
		entries = append(entries, Entry{corpus.Name, "Seeded random paths and loads of every ordinary kind; run it with --sim", corpus.Size})
	}
	return entries, err
}
