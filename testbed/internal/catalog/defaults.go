package catalog

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	millisecond = scenario.Duration(time.Millisecond)
	second      = scenario.Duration(time.Second)

	// unset marks a duration for which zero is a value like any other.
	unset scenario.Duration = -1

	// webRoutes is how many different RTTs web traffic gets from a range.
	webRoutes = 16
	// replySize is what answers a step of a script.
	replySize = 100
)

// channels yields both directions of every link, with their keys in the file.
func channels(s *scenario.Scenario) iter.Seq2[string, *scenario.Channel] {
	return func(yield func(string, *scenario.Channel) bool) {
		for i := range s.Links {
			key := fmt.Sprint("link.", i)
			if !yield(key, &s.Links[i].Channel) || !yield(key+".reverse", &s.Links[i].Reverse) {
				return
			}
		}
	}
}

func fillDefaults(s *scenario.Scenario) {
	s.Duration = cmp.Or(s.Duration, 30*second)
	if len(s.Compare) == 0 {
		s.Compare = []scenario.Algorithm{{Name: "synctcp"}, {Name: "cubic"}, {Name: "bbr"}}
	}
	for _, c := range channels(s) {
		fillChannel(c)
	}
	taken := map[string]bool{}
	for i := range s.Flows {
		g := &s.Flows[i]
		g.Name = strings.ToLower(strings.TrimSpace(g.Name))
		taken[g.Name] = true
	}
	for i := range s.Flows {
		fillGroup(&s.Flows[i], s, taken)
	}
	if s.Warmup == unset && s.Finite() {
		s.Warmup = 0
	} else if s.Warmup == unset {
		s.Warmup = min(10*second, scenario.Duration((s.Duration.Std() / 3).Truncate(measure.Step)))
	}
	if len(s.Figures) == 0 {
		s.Figures = defaultFigures(s)
	}
}

func fillGroup(g *scenario.Group, s *scenario.Scenario, taken map[string]bool) {
	g.Kind = cmp.Or(scenario.Kind(strings.ToLower(strings.TrimSpace(string(g.Kind)))), scenario.Bulk)
	if g.Name == "" {
		stem := string(g.Kind)
		if g.Kind == scenario.Bulk {
			stem = cmp.Or(g.Algorithm.Name, stem)
		}
		g.Name = stem
		for n := 2; taken[g.Name]; n++ {
			g.Name = fmt.Sprint(stem, "-", n)
		}
		taken[g.Name] = true
	}
	g.RTT = cmp.Or(g.RTT, scenario.Span{From: s.RTT, To: s.RTT})
	g.Stop = cmp.Or(g.Stop, scenario.Span{From: s.Duration, To: s.Duration})
	if g.Kind == scenario.Web {
		g.Size = cmp.Or(g.Size, 16_000)
		if g.RTT.From != g.RTT.To {
			g.Count = cmp.Or(g.Count, webRoutes)
		}
	}
	g.Count = cmp.Or(g.Count, 1)
	fillSteps(g.Steps)
	if g.Links == nil {
		g.Links = []int{}
		for i := range s.Links {
			g.Links = append(g.Links, i+1)
		}
	}
}

// fillSteps times every step of a script that times none.
func fillSteps(steps []scenario.Step) {
	chosen := slices.ContainsFunc(steps, func(step scenario.Step) bool { return step.Timed })
	for i := range steps {
		step := &steps[i]
		step.Reply, step.Repeat = cmp.Or(step.Reply, replySize), cmp.Or(step.Repeat, 1)
		step.Timed = step.Timed || !chosen
	}
}

// defaultFigures returns those of the usual figures that the scenario has.
func defaultFigures(s *scenario.Scenario) (figures []scenario.Figure) {
	add := func(of string, metrics ...string) {
		for _, metric := range metrics {
			if f := (scenario.Figure{Metric: metric, Of: of}); figure.Check(f, s) == nil {
				figures = append(figures, f)
			}
		}
	}
	add("", "utilization", "queue_mean", "queue_p95", "queue_p99", "loss", "jain")
	for _, g := range s.Flows {
		add(g.Name, "goodput", "udp_delay", "udp_loss", "response")
		if g.Kind.Finite() {
			add(g.Name, "unfinished")
		}
	}
	return figures
}
