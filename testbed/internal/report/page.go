package report

import (
	_ "embed" // for the page's template
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/measure"
)

//go:embed page.html
var pageSource string

var templates = template.Must(template.New("page").Parse(pageSource))

// maxTimelines is how many cases get charts. Beyond it only the worst do.
const maxTimelines = 120

type page struct {
	Verdicts, Method []string
	Tradeoff         *chart
	Worst, Tables    []pageTable
	// Cases has a row for each case of the corpus.
	Cases    []pageTable
	Sections []section
	Omitted  int
}

// A pageTable is a Table whose rows may lead to timelines.
type pageTable struct {
	Title  string
	Header []string
	Rows   []pageRow
}

type pageRow struct {
	Cells  []string
	Anchor string
}

// A section is the timeline of one case.
type section struct {
	Anchor, Title, Description string
	Open                       bool
	Figures                    pageTable
	Rows                       [][]*chart
}

// anchors holds the name of the timeline of each run that has one.
type anchors map[*measure.Result]string

func (a anchors) link(tables ...Table) (linked []pageTable) {
	for _, t := range tables {
		p := pageTable{Title: t.Title, Header: t.Header}
		for i, cells := range t.Rows {
			p.Rows = append(p.Rows, pageRow{Cells: cells})
			if t.runs != nil {
				p.Rows[i].Anchor = a[t.runs[i]]
			}
		}
		linked = append(linked, p)
	}
	return linked
}

// HTML writes a self-contained page: the verdict, a chart of all runs and the
// worst cases, then the tables, then the timelines.
func HTML(w io.Writer, results []*measure.Result) error {
	all := compare(results)
	others, corpusRuns := splitCorpus(all)
	boards, colors := scoreboards(corpusRuns), colorsOf(all)
	worst := worstTables(others, boards)
	p := page{Verdicts: verdicts(others, boards), Method: method(results)}
	if len(p.Verdicts) == 0 {
		p.Verdicts = averages(others)
	}
	tables := figureTables(others, false)
	for _, b := range boards {
		tables = append(tables, b.overall(), b.byPath())
	}
	tables = append(tables, changesFromFirst(boards)...)
	links := p.addTimelines(all, slices.Concat(worst, tables), colors)
	p.Tradeoff, p.Worst, p.Tables = tradeoff(all, colors, links), links.link(worst...), links.link(tables...)
	for _, b := range boards {
		p.Cases = append(p.Cases, links.link(b.cases())...)
	}
	return templates.Execute(w, p)
}

// addTimelines draws the cases that rows of the tables are about, and all others if they are few.
func (p *page) addTimelines(all []*comparison, tables []Table, colors map[string]string) anchors {
	listed := map[*measure.Result]bool{}
	for _, t := range tables {
		for _, r := range t.runs[:min(len(t.runs), maxTimelines)] {
			listed[r] = true
		}
	}
	links := anchors{}
	for i, c := range all {
		var runs []*measure.Result
		for _, col := range c.columns {
			runs = append(runs, col.valid...)
		}
		wanted := slices.ContainsFunc(runs, func(r *measure.Result) bool { return listed[r] })
		if !wanted && len(all) > maxTimelines {
			p.Omitted++
			continue
		}
		s := section{
			Anchor: fmt.Sprint("case-", i+1), Title: c.title(), Description: c.scenario.Description, Open: wanted,
			Figures: links.link(figureTable([]*comparison{c}).withoutFirstColumn())[0], Rows: timeline(c, colors),
		}
		for _, r := range runs {
			links[r] = s.Anchor
		}
		p.Sections = append(p.Sections, s)
	}
	return links
}

// Plot writes the queue delay over time of one case of a scenario as an SVG image.
func Plot(w io.Writer, results []*measure.Result) error {
	comparisons := compare(results)
	if len(comparisons) != 1 {
		return fmt.Errorf("a plot shows one case of one scenario, and these results are of %d", len(comparisons))
	}
	runs := comparisons[0].firstRuns()
	if len(runs) == 0 || len(runs[0].Links) == 0 {
		return errors.New("a plot needs a valid run over an emulated link")
	}
	return templates.ExecuteTemplate(w, "chart", queueChart(2*chartWidth, runs, colorsOf(comparisons), markedLabel))
}

// colorsOf gives each algorithm one color for the whole page.
func colorsOf(comparisons []*comparison) map[string]string {
	colors := map[string]string{}
	for _, c := range comparisons {
		for _, label := range c.labels() {
			if colors[label] == "" {
				colors[label] = color(len(colors))
			}
		}
	}
	return colors
}

func (c *comparison) firstRuns() (runs []*measure.Result) {
	for _, col := range c.columns {
		if len(col.valid) > 0 {
			runs = append(runs, col.valid[0])
		}
	}
	return runs
}

// tradeoff has a dot for every valid run, as in Figure 17 of Wu 2009. It is nil without any.
func tradeoff(comparisons []*comparison, colors map[string]string, links anchors) *chart {
	var runs []*measure.Result
	var longest float64
	for _, c := range comparisons {
		for _, col := range c.columns {
			for _, r := range col.valid {
				// In the corpus, a script leaves the link idle by design, and a rival's queue is not ours.
				if len(r.Links) > 0 && (!r.Scenario.InCorpus() || corpus.Throughput.AppliesTo(r)) {
					runs, longest = append(runs, r), max(longest, r.QueueDelayMS.Mean)
				}
			}
		}
	}
	if len(runs) == 0 {
		return nil
	}
	c := newChart(3*chartWidth, "Utilization, %: the top left is best. A ringed dot leads to its timeline.", "mean queue delay, ms", longest*1.05, 100)
	c.heighten(plotHeight / 2)
	c.compressX()
	radius := 4.0
	if len(runs) > 4*maxTimelines {
		radius = 2.5
	}
	var labels []string
	for _, r := range runs {
		if !slices.Contains(labels, r.Marked(r.Label())) {
			c.addLegend(r.Marked(r.Label()), colors[r.Label()])
			labels = append(labels, r.Marked(r.Label()))
		}
		c.Dots = append(c.Dots, shape{
			Color: colors[r.Label()], X: c.x(r.QueueDelayMS.Mean), Y: c.y(100 * r.Utilization), W: radius, Anchor: links[r],
			Tip: fmt.Sprintf("%s, %s: %.1f%%, %.1f ms", r.Scenario.Title(), r.Label(), 100*r.Utilization, r.QueueDelayMS.Mean),
		})
	}
	// Dots that lead somewhere lie on top.
	slices.SortStableFunc(c.Dots, func(a, b shape) int { return min(len(a.Anchor), 1) - min(len(b.Anchor), 1) })
	return c
}
