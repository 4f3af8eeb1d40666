// Package metrics exports the counters in the text format of Prometheus.
package metrics

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/pkg/stats"
)

// snapshot is all that one scrape reports.
type snapshot struct {
	loaded   []string
	counters []stats.Counters
	// flows counts by algorithm and state.
	flows map[[2]string]uint64
	rules []rules.Status
}

// eventCounter counts one kind of event, or several under the label "cause".
type eventCounter struct {
	name, help string
	kinds      []string
}

var eventCounters = []eventCounter{
	{"flows_opened_total", "Connections that began to use the algorithm.", []string{"open"}},
	{"signals_total", "Times that a flow detected congestion by delay.", []string{"signal"}},
	{"reductions_total", "Reductions of a window, by cause.", []string{"reduce_delay", "reduce_loss", "reduce_ecn", "timeout"}},
	{"undos_total", "Reductions that proved needless and were undone.", []string{"undo"}},
	{"fallbacks_total", "Times that a flow fell back to legacy TCP.", []string{"fallback"}},
	{"reroutes_total", "Times that a flow raised its base RTT.", []string{"reroute"}},
}

// Text returns the current metrics. With nothing loaded it says just that.
func Text() (string, error) {
	s := snapshot{flows: map[[2]string]uint64{}}
	if err := s.readLoaded(); err != nil {
		return "", err
	}
	if err := s.readStats(); err != nil && !errors.Is(err, stats.ErrNotLoaded) {
		return "", err
	}
	return s.text(), nil
}

func (s *snapshot) readLoaded() error {
	h, err := host.Open()
	if err != nil {
		return err
	}
	installed, err := h.Installed()
	for _, i := range installed {
		s.loaded = append(s.loaded, i.Algorithm)
	}
	if err != nil {
		return err
	}
	all, err := rules.All(h)
	if err == nil {
		s.rules, err = rules.Counts(h, all)
	}
	return err
}

func (s *snapshot) readStats() error {
	monitor, err := stats.Open()
	if err != nil {
		return err
	}
	defer monitor.Close()
	all, err := monitor.Counters()
	if err != nil {
		return err
	}
	for _, c := range all {
		// A series must appear once, though an unloaded build may still have sockets.
		s.counters = append(slices.DeleteFunc(s.counters, func(o stats.Counters) bool { return o.Algorithm == c.Algorithm }), c)
	}
	flows, err := monitor.Flows()
	for _, f := range flows {
		s.flows[[2]string{f.Algorithm, f.State}]++
	}
	return err
}

// page builds the text.
type page struct {
	strings.Builder
	family string
}

func (p *page) begin(name, kind, help string) {
	p.family = "synctcp_" + name
	fmt.Fprintf(p, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", p.family, help, kind)
}

func (p *page) sample(suffix, algorithm, labels string, value float64) {
	fmt.Fprintf(p, "%s%s{algorithm=%q%s} %s\n", p.family, suffix, algorithm, labels, strconv.FormatFloat(value, 'f', -1, 64))
}

var escapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func label(name, value string) string {
	return fmt.Sprintf(`,%s="%s"`, name, escapes.Replace(printable.String(value)))
}

func ruleLabel(r rules.Rule) string {
	if r.Netns != 0 {
		return label("rule", "route "+r.To.String()) + label("netns_cookie", fmt.Sprint(r.Netns))
	}
	return label("rule", r.Target.String())
}

func (s *snapshot) text() string {
	var p page
	p.begin("loaded", "gauge", "Whether the algorithm is registered with the kernel.")
	for _, algorithm := range bpf.Names() {
		if slices.Contains(s.loaded, algorithm) {
			p.sample("", algorithm, "", 1)
		} else {
			p.sample("", algorithm, "", 0)
		}
	}
	p.begin("flows", "gauge", "Connections that use the algorithm, by state.")
	for _, c := range s.counters {
		for _, state := range stats.States() {
			p.sample("", c.Algorithm, label("state", state), float64(s.flows[[2]string{c.Algorithm, state}]))
		}
	}
	for _, counter := range eventCounters {
		p.begin(counter.name, "counter", counter.help)
		for _, c := range s.counters {
			p.events(c, counter.kinds)
		}
	}
	p.begin("lost_events_total", "counter", "Events that found a watcher's buffer full.")
	for _, c := range s.counters {
		p.sample("", c.Algorithm, "", float64(c.Lost))
	}
	p.begin("queue_delay_seconds", "histogram", "Queue delay, from every sample of every flow.")
	for _, c := range s.counters {
		p.histogram(c)
	}
	p.begin("rule_chosen_total", "counter", "Connections for which a rule selected its algorithm.")
	for _, r := range s.rules {
		p.sample("", r.Algorithm, ruleLabel(r.Rule), float64(r.Chosen))
	}
	p.begin("rule_failed_total", "counter", "Connections for which the kernel refused a rule's algorithm.")
	for _, r := range s.rules {
		p.sample("", r.Algorithm, ruleLabel(r.Rule), float64(r.Failed))
	}
	return p.String()
}

func (p *page) events(c stats.Counters, kinds []string) {
	for _, kind := range kinds {
		cause := ""
		if len(kinds) > 1 {
			cause = label("cause", strings.TrimPrefix(kind, "reduce_"))
		}
		p.sample("", c.Algorithm, cause, float64(c.Events[kind]))
	}
}

func (p *page) histogram(c stats.Counters) {
	var count float64
	for i, bucket := range c.QueueDelay {
		bound := "+Inf"
		if i < len(c.QueueDelay)-1 {
			bound = strconv.FormatFloat(float64(bucket.Bound)/1e9, 'f', -1, 64)
		}
		count += float64(bucket.Count)
		p.sample("_bucket", c.Algorithm, label("le", bound), count)
	}
	p.sample("_sum", c.Algorithm, "", c.QueueDelaySeconds)
	p.sample("_count", c.Algorithm, "", count)
}
