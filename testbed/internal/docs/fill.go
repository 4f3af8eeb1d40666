package docs

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/report"
)

// A Revision is the documents and their charts as a batch makes them.
type Revision struct {
	// Files holds the new text by path.
	Files map[string]string
	// Notes say what the batch lacks.
	Notes []string

	results      []*measure.Result
	byExperiment map[string][]*measure.Result
}

var errNoResult = errors.New("the batch has no result for this region")

// Fill revises the documents. A region without any result is an error, unless keep is set.
func Fill(documents []*Document, results []*measure.Result, keep bool) (*Revision, error) {
	v := &Revision{Files: map[string]string{}, results: results, byExperiment: map[string][]*measure.Result{}}
	for _, r := range results {
		key := r.ExperimentKey()
		v.byExperiment[key] = append(v.byExperiment[key], r)
	}
	var failures error
	for _, d := range documents {
		var text strings.Builder
		for _, r := range d.regions {
			switch body, err := v.body(&r, filepath.Dir(d.path)); {
			case err == nil:
				// Without the empty lines, a table would swallow what follows it.
				r.body = strings.ReplaceAll("\n"+body+"\n", "\n", d.newline)
			case keep && errors.Is(err, errNoResult):
				v.Notes = append(v.Notes, r.where+": kept as it is, for lack of results")
			default:
				failures = errors.Join(failures, fmt.Errorf("%s: %w", r.where, err))
			}
			text.WriteString(r.head + r.body)
		}
		if len(d.regions) > 0 {
			v.Files[d.path] = text.String() + d.tail
		}
	}
	return v, failures
}

func (v *Revision) body(r *region, dir string) (string, error) {
	if len(r.cases) == 0 {
		return report.Machine(v.results), nil
	}
	exhibit, err := v.exhibit(r)
	if err != nil {
		return "", err
	}
	if table := forms[r.form].table; table != nil {
		return table(exhibit), nil
	}
	picture, err := forms[r.form].chart(exhibit)
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, r.image)
	if other, drawn := v.Files[path]; drawn && other != picture.SVG {
		return "", fmt.Errorf("another region draws %s too", path)
	}
	v.Files[path] = picture.SVG
	return fmt.Sprintf("![%s](%s)\n\n%s\n", picture.Alt, r.image, picture.Caption), nil
}

// exhibit gives each case its runs. Those of a scenario that has changed since do not count.
func (v *Revision) exhibit(r *region) (report.Exhibit, error) {
	cases := slices.Clone(r.cases)
	var lacking []string
	wanted := 0
	for i := range cases {
		c := &cases[i]
		c.Runs = v.byExperiment[c.Job.ExperimentKey()]
		for _, a := range c.Algorithms {
			wanted++
			if !slices.ContainsFunc(c.Runs, func(r *measure.Result) bool { return r.Valid && r.Algorithm.String() == a.String() }) {
				lacking = append(lacking, strings.TrimSuffix(c.Job.Marked(c.Job.Scenario.Title())+" with "+a.String(), " with "))
			}
		}
	}
	if len(lacking) == wanted {
		return report.Exhibit{}, fmt.Errorf("%w, which begins with %s", errNoResult, lacking[0])
	}
	if len(lacking) > 0 {
		v.Notes = append(v.Notes, fmt.Sprintf("%s: %d of %d have no valid run, such as %s", r.where, len(lacking), wanted, lacking[0]))
	}
	return report.NewExhibit(cases), nil
}
