package docs

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/batch"
	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/report"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// A form is a kind of table or of chart. The machine's line is neither.
type form struct {
	table func(report.Exhibit) string
	chart func(report.Exhibit) (report.Picture, error)
	// ofCorpus is set if it takes only cases of the corpus.
	ofCorpus bool
}

var forms = map[string]form{
	"machine":   {},
	"full":      {table: report.Exhibit.Full},
	"compact":   {table: report.Exhibit.Compact},
	"summary":   {table: report.Exhibit.Targets},
	"paths":     {table: report.Exhibit.Paths, ofCorpus: true},
	"settings":  {table: report.Exhibit.Settings, ofCorpus: true},
	"agreement": {table: report.Exhibit.Agreement},
	"queue":     {chart: report.Exhibit.Queue},
	"goodput":   {chart: report.Exhibit.Goodput},
	"states":    {chart: report.Exhibit.States},
	"curves":    {chart: report.Exhibit.Curves},
}

const maxRepeats = 1000

// A marker says what a region shows.
type marker struct {
	form  string
	image string // the file of a chart, relative to the document
	cases []report.Case
	jobs  []measure.Job
}

// A line of a marker has scenarios and options. It starts with the options of the first line.
type line struct {
	names, labels []string
	compare       []scenario.Algorithm
	figures       []scenario.Figure
	duration      scenario.Duration
	sim           bool
	guest, image  string
	repeats       int
	seed          uint64
}

func parseMarker(text string) (*marker, error) {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	name, rest, _ := strings.Cut(strings.Join(strings.Fields(lines[0]), " "), " ")
	m := &marker{form: strings.ToLower(name)}
	f, known := forms[m.form]
	if !known {
		return nil, fmt.Errorf("%q is not a form; they are %s", name, strings.Join(slices.Sorted(maps.Keys(forms)), ", "))
	}
	lines[0] = rest
	first := line{repeats: 1, seed: 1}
	for i, text := range lines {
		l, err := first.with(text)
		if err == nil {
			err = m.add(l)
		}
		if err != nil {
			return nil, err
		}
		if i == 0 {
			first, m.image = l, l.image
		}
	}
	switch {
	case (m.form == "machine") != (len(m.cases) == 0):
		return nil, errors.New("every form but machine needs a scenario, and that takes none")
	case (f.chart != nil) != (m.image != ""):
		return nil, errors.New("a chart needs file=NAME.svg on its first line, and a table takes none")
	case f.ofCorpus && slices.ContainsFunc(m.cases, func(c report.Case) bool { return !c.Job.Scenario.InCorpus() }):
		return nil, fmt.Errorf("the form %s shows only the corpus", m.form)
	}
	return m, nil
}

// with returns l's options, changed by those of the text, and the text's scenarios and labels.
func (l line) with(text string) (line, error) {
	l.names, l.labels = nil, nil
	words, labels, labelled := strings.Cut(text, "#")
	if labelled {
		l.labels = strings.Split(labels, ";")
	}
	for _, word := range strings.Fields(words) {
		switch key, value, isOption := strings.Cut(word, "="); {
		case isOption:
			if err := l.set(key, value); err != nil {
				return l, fmt.Errorf("%s: %w", word, err)
			}
		case word == "sim":
			l.sim = true
		case word == "vm":
			l.guest = batch.DefaultGuest
		default:
			l.names = append(l.names, word)
		}
	}
	return l, nil
}

func (l *line) set(key, value string) (err error) {
	switch key {
	case "compare":
		l.compare, err = parseList(value, scenario.ParseAlgorithm)
	case "off":
		if len(l.compare) == 0 {
			return errors.New("compare= must come first, to name the algorithm")
		}
		var without []scenario.Algorithm
		without, err = parseList(value, func(name string) (scenario.Algorithm, error) {
			return scenario.ParseAlgorithm(l.compare[0].String() + "+" + name + "=off")
		})
		l.compare = slices.Concat(l.compare, without)
	case "figures":
		l.figures, err = parseList(value, parseFigure)
	case "duration":
		err = l.duration.UnmarshalText([]byte(value))
	case "repeat":
		if l.repeats, err = strconv.Atoi(value); err != nil || l.repeats < 1 || l.repeats > maxRepeats {
			return fmt.Errorf("give a number from 1 to %d", maxRepeats)
		}
	case "seed":
		if l.seed, err = strconv.ParseUint(value, 10, 32); err != nil {
			return errors.New("give a whole number, below 2³²")
		}
	case "file":
		if l.image = value; !filepath.IsLocal(value) || filepath.Ext(value) != ".svg" {
			return errors.New("give an .svg file in the document's folder, or below it")
		}
	default:
		return errors.New("the options are compare=, off=, figures=, duration=, repeat=, seed=, file=, sim and vm")
	}
	return err
}

func parseFigure(text string) (f scenario.Figure, err error) {
	err = f.UnmarshalText([]byte(text))
	return f, err
}

func parseList[T any](list string, parse func(string) (T, error)) (items []T, err error) {
	for text := range strings.SplitSeq(list, ",") {
		item, err := parse(text)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// add appends the cases of a line. To show agreement, each comes on a kernel and simulated.
func (m *marker) add(l line) error {
	if m.form != "agreement" {
		return m.addCases(l)
	}
	if err := m.addCases(l); err != nil {
		return err
	}
	l.sim = true
	return m.addCases(l)
}

func (m *marker) addCases(l line) error {
	var scenarios []scenario.Scenario
	for _, name := range l.names {
		cases, err := catalog.Load(name, &catalog.Overrides{Compare: l.compare, Duration: l.duration, Sim: l.sim, Seed: &l.seed})
		if err != nil {
			return err
		}
		scenarios = append(scenarios, cases...)
	}
	if l.labels != nil && len(l.labels) != len(scenarios) {
		return fmt.Errorf("%s: %d cases need as many labels, with ; between them, and there are %d", strings.Join(l.names, " "), len(scenarios), len(l.labels))
	}
	for i, s := range scenarios {
		if err := m.chooseFigures(&s, l.figures); err != nil {
			return err
		}
		jobs := slices.DeleteFunc(batch.Plan(s, l.repeats, l.seed, l.guest), unmodelled)
		if len(jobs) == 0 {
			continue
		}
		c := report.Case{Label: labelOf(scenarios, i), Job: jobs[0]}
		if l.labels != nil {
			c.Label = strings.TrimSpace(l.labels[i])
		}
		for _, job := range jobs {
			compared := slices.ContainsFunc(s.Compare, func(a scenario.Algorithm) bool { return a.String() == job.Label() })
			if job.Seed == l.seed && (compared || !s.HasSubject()) {
				c.Algorithms = append(c.Algorithms, job.Algorithm)
			}
		}
		if len(c.Algorithms) > 0 {
			m.cases, m.jobs = append(m.cases, c), append(m.jobs, jobs...)
		}
	}
	return nil
}

func unmodelled(job measure.Job) bool {
	if !job.Simulated {
		return false
	}
	_, lacking := errors.AsType[sim.Unmodelled](sim.Check(&job))
	return lacking
}

// chooseFigures gives the scenario the figures that are asked for, or the usual ones of the form.
func (m *marker) chooseFigures(s *scenario.Scenario, figures []scenario.Figure) error {
	if figures == nil && m.form == "compact" {
		figures = []scenario.Figure{{Metric: "utilization"}, {Metric: "queue_mean"}}
		if s.Finite() {
			figures[0].Metric = "response"
		}
	}
	for _, f := range figures {
		if err := figure.Check(f, s); err != nil {
			return fmt.Errorf("%s: %w", s.Title(), err)
		}
	}
	if figures != nil {
		s.Figures = figures
	}
	return nil
}

// labelOf describes the first case of each scenario, and gives of the others only how they differ.
func labelOf(scenarios []scenario.Scenario, i int) string {
	switch s := scenarios[i]; {
	case s.Case == "":
		return s.Description
	case i > 0 && scenarios[i-1].Name == s.Name:
		return s.Case
	default:
		return s.Description + ": " + s.Case
	}
}
