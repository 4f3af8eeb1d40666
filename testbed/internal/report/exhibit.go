package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// An Exhibit is what one table or chart of a document shows.
type Exhibit struct {
	cases []exhibited
}

// A Case is one case of a scenario in an Exhibit.
type Case struct {
	// Label names it to the reader.
	Label string
	// Job is that of any of its runs. The figures of its scenario are those shown.
	Job measure.Job
	// Algorithms are those shown. Runs may have others too, on which figures and targets rest.
	Algorithms []scenario.Algorithm
	Runs       []*measure.Result
}

type exhibited struct {
	Case
	*comparison
}

// NewExhibit returns an exhibit of the cases, in their order.
func NewExhibit(cases []Case) Exhibit {
	var e Exhibit
	for _, c := range cases {
		compared := &comparison{scenario: &c.Job.Scenario, job: &c.Job}
		for _, r := range slices.SortedStableFunc(slices.Values(c.Runs), func(a, b *measure.Result) int { return cmp.Compare(a.Seed, b.Seed) }) {
			compared.add(r)
		}
		e.cases = append(e.cases, exhibited{c, compared})
	}
	return e
}

func labelOf(a scenario.Algorithm) string { return (&measure.Job{Algorithm: a}).Label() }

var properNames = map[string]string{
	"": "As given", "synctcp": "Sync-TCP", "cubic": "CUBIC", "bbr": "BBR", "reno": "Reno", "ctcp": "CTCP",
	"vegas": "Vegas", "lp": "TCP-LP", "cdg": "CDG",
}

// properName writes an algorithm as prose does: "Sync-TCP (paper)".
func properName(a scenario.Algorithm) string {
	name := cmp.Or(properNames[a.Name], a.Name)
	if _, settings, ok := strings.Cut(a.String(), "+"); ok {
		name += " (" + strings.NewReplacer("+", ", ", "profile=", "").Replace(settings) + ")"
	}
	return name
}

func includes(all []scenario.Algorithm, a scenario.Algorithm) bool {
	return slices.ContainsFunc(all, func(b scenario.Algorithm) bool { return a.String() == b.String() })
}

func (c exhibited) shows(a scenario.Algorithm) bool { return includes(c.Algorithms, a) }

// valid returns the valid runs of an algorithm, by seed.
func (c exhibited) valid(a scenario.Algorithm) []*measure.Result {
	if col := c.column(labelOf(a)); col != nil {
		return col.valid
	}
	return nil
}

// algorithms returns those that any case shows.
func (e Exhibit) algorithms() (all []scenario.Algorithm) {
	for _, c := range e.cases {
		for _, a := range c.Algorithms {
			if !includes(all, a) {
				all = append(all, a)
			}
		}
	}
	return all
}

func (e Exhibit) properNames() (names []string) {
	for _, a := range e.algorithms() {
		names = append(names, properName(a))
	}
	return names
}

func engineOf(job *measure.Job) string {
	switch {
	case job.Simulated:
		return "simulated"
	case job.Guest != "":
		return "emulated in a guest"
	}
	return "emulated"
}

// distinct returns each value that the cases have, once.
func (e Exhibit) distinct(value func(exhibited) string) (values []string) {
	for _, c := range e.cases {
		if v := value(c); !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

func (e Exhibit) engines() []string {
	return e.distinct(func(c exhibited) string { return engineOf(c.job) })
}

// rowLabel marks a case whose engine is not the first case's.
func (e Exhibit) rowLabel(c exhibited) string {
	if engine := engineOf(c.job); engine != engineOf(e.cases[0].job) {
		return c.Label + " (" + engine + ")"
	}
	return c.Label
}

// runs says how many runs stand behind each value, and how long they are if all are alike.
func (e Exhibit) runs() (text string, several bool) {
	var all []int
	var each []string
	differ := false
	for _, a := range e.algorithms() {
		var counts []int
		for _, c := range e.cases {
			if n := len(c.valid(a)); n > 0 && c.shows(a) {
				counts = append(counts, n)
			}
		}
		if len(counts) > 0 {
			differ = differ || len(all) > 0 && span(counts) != span(all)
			all, each = append(all, counts...), append(each, span(counts)+" of "+properName(a))
		}
	}
	if len(all) == 0 {
		return "no valid run", false
	}
	if text, several = "one run", slices.Max(all) > 1; several {
		text = span(all) + " runs"
	}
	lengths := e.distinct(func(c exhibited) string {
		if c.scenario.Finite() {
			return ""
		}
		return fmt.Sprintf(" of %g s", c.scenario.Duration.Std().Seconds())
	})
	if len(lengths) == 1 {
		text += lengths[0]
	}
	if differ {
		text += ": " + strings.Join(each, ", ")
	}
	return text, several
}

// span writes "3", or "1 to 3".
func span(counts []int) string {
	if least, most := slices.Min(counts), slices.Max(counts); least != most {
		return fmt.Sprintf("%d to %d", least, most)
	}
	return fmt.Sprint(counts[0])
}

// caption says where the values come from. average is what is shown of several runs.
func (e Exhibit) caption(average string) string {
	engines := e.engines()
	text := strings.ToUpper(engines[0][:1]) + engines[0][1:]
	if len(engines) > 1 {
		text += " unless marked"
	}
	runs, several := e.runs()
	if several {
		runs = average + " of " + runs
	}
	return text + "; " + runs + "."
}

// Machine names the processors and the kernels of a batch, in a sentence.
func Machine(results []*measure.Result) string {
	var processors, hosts, guests []string
	for _, r := range results {
		processors = append(processors, cmp.Or(r.Processor, "a processor that was not recorded"))
		if r.Guest != "" {
			guests = append(guests, r.Kernel)
		} else if !r.Simulated {
			hosts = append(hosts, r.Kernel)
		}
	}
	list := func(names []string) string {
		slices.Sort(names)
		return strings.Join(slices.Compact(names), " and ")
	}
	text := "Measured on " + list(processors)
	if len(hosts) > 0 {
		text += ", under Linux " + list(hosts)
	}
	if len(guests) > 0 {
		text += "; guests ran Linux " + list(guests)
	}
	return escaped(text) + ".\n"
}
