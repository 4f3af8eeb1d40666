// Package figure takes numbers from results and holds them against targets.
package figure

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// AllGroups stands for every group of a scenario.
const AllGroups = "all"

// MetricOf returns a figure's metric, whose Name is empty if there is none.
func MetricOf(f scenario.Figure) Metric {
	if i := slices.IndexFunc(Metrics, func(m Metric) bool { return m.Name == f.Metric }); i >= 0 {
		return Metrics[i]
	}
	return Metric{}
}

// Baseline returns the algorithm whose run Value needs as well, if there is one.
func (m Metric) Baseline() scenario.Algorithm { return scenario.Algorithm{Name: m.baseline} }

func (s scope) admits(kind scenario.Kind) bool {
	switch s {
	case ofBulk:
		return kind == scenario.Bulk
	case ofUDP:
		return !kind.TCP()
	case ofTransfers:
		return kind == scenario.Web || kind == scenario.Transfers || kind.Finite()
	default:
		return kind != scenario.Command // whose bytes are not counted
	}
}

// groupsOf returns the groups that a figure is taken of: the one that it names,
// or else those under test, or else all that suit its metric.
func groupsOf(f scenario.Figure, s *scenario.Scenario) []string {
	var named, underTest, all []string
	for _, g := range s.Flows {
		if !MetricOf(f).scope.admits(g.Kind) {
			continue
		}
		all = append(all, g.Name)
		if g.Name == f.Of {
			named = append(named, g.Name)
		}
		if g.UnderTest() {
			underTest = append(underTest, g.Name)
		}
	}
	switch {
	case f.Of == "" && len(underTest) > 0:
		return underTest
	case f.Of == "" || f.Of == AllGroups:
		return all
	}
	return named
}

// Check returns an error unless the figure can be taken from runs of the scenario.
func Check(f scenario.Figure, s *scenario.Scenario) error {
	m := MetricOf(f)
	timed := f.During != scenario.Span{}
	switch {
	case m.Name == "":
		return fmt.Errorf("there is no metric %q; \"synctcpbench metrics\" lists them", f.Metric)
	case timed && !m.timed:
		return fmt.Errorf("%s covers all the time after the warm-up, and takes no [from..to]", m.Name)
	case timed && (f.During.To > s.Duration || (f.During.To-f.During.From).Std() < measure.Step):
		return fmt.Errorf("[%s] must cover at least %s of the run's %s", f.During, measure.Step, s.Duration)
	case (!f.Baseline.IsZero() || m.baseline != "") && !s.HasSubject():
		return errors.New("a comparison with another algorithm needs a flow that names no algorithm")
	}
	if f.Relation != "" {
		if _, err := bound(f); err != nil {
			return err
		}
	}
	return checkScope(f, m, s)
}

func checkScope(f scenario.Figure, m Metric, s *scenario.Scenario) error {
	switch groups := groupsOf(f, s); m.scope {
	case ofRun:
		if f.Of != "" {
			return fmt.Errorf("%s is of the whole run, not of %q", m.Name, f.Of)
		}
	case ofLink:
		link, reverse := f.LinkOf()
		if link < 0 || link >= len(s.Links) {
			return fmt.Errorf("%s needs one of the scenario's %d links, as in %[1]s(1) or %[1]s(1.reverse)", m.Name, len(s.Links))
		}
		if reverse && s.Links[link].Reverse.PeakRate() == 0 {
			return errors.New("the reverse direction has no rate, and so no queue")
		}
	default:
		if len(groups) == 0 {
			return fmt.Errorf("the scenario has no such flows to take %s of", m.Name)
		}
		if len(groups) > 1 && (m.scope == ofUDP || m.scope == ofTransfers) {
			return fmt.Errorf("name one group, as in %s(%s)", m.Name, groups[0])
		}
	}
	return nil
}

// Value takes a figure that has passed Check from a result. baseline is the run
// that its metric asks for, or nil. ok is false if the runs hold no such figure.
func Value(f scenario.Figure, r, baseline *measure.Result) (value float64, ok bool) {
	m := MetricOf(f)
	// What is of the whole run is of the machine, which a simulation does not have.
	if m.baseline != "" && baseline == nil || m.scope == ofRun && r.Simulated {
		return 0, false
	}
	during := f.During
	if during == (scenario.Span{}) {
		during = scenario.Span{From: r.Scenario.Warmup, To: r.Scenario.Duration}
	}
	v := view{Result: r, baseline: baseline, groups: groupsOf(f, &r.Scenario), from: during.From.Std(), to: during.To.Std()}
	v.link, v.reverse = f.LinkOf()
	value = m.value(v)
	return value, !math.IsNaN(value) && !math.IsInf(value, 0)
}

// Values returns those of the scenario's figures that the result holds by itself.
func Values(r *measure.Result) map[string]float64 {
	values := map[string]float64{}
	for _, f := range r.Scenario.Figures {
		if value, ok := Value(f, r, nil); ok {
			values[f.Name()] = value
		}
	}
	return values
}

// Summarize fills in the figures at the top of a result, from its measurements.
func Summarize(r *measure.Result) {
	if len(r.Links) > 0 {
		first := r.Links[0].Forward
		total := measure.Total(measure.Steps(first.Series, r.Scenario.Warmup.Std(), r.Scenario.Duration.Std()))
		r.Utilization, r.LossRate, r.QueueDelayMS = total.Utilization(), total.LossRate(), first.QueueDelayMS
	}
	r.Figures = Values(r)
}

func bound(f scenario.Figure) (float64, error) {
	if !f.Baseline.IsZero() {
		return parseNumber(f.Bound)
	}
	return MetricOf(f).Unit.parse(f.Bound)
}

// Limit returns the value that a figure's target allows. baseline is the value
// of the figure's baseline algorithm, if it has one.
func Limit(f scenario.Figure, baseline float64) float64 {
	limit, _ := bound(f) // Check has read it
	if !f.Baseline.IsZero() {
		limit *= baseline
	}
	return limit
}

// Meets reports whether a value is within the Limit.
func Meets(f scenario.Figure, value, baseline float64) bool {
	limit := Limit(f, baseline)
	if f.Relation == "<=" {
		return value <= limit
	}
	return value >= limit
}
