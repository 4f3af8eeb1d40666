package catalog

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// The limits of a scenario.
const (
	maxDuration      = 3600 * second
	maxDelay         = 10 * second
	maxLinks         = 16
	maxFlows         = 2048
	minRate          = 10e3
	maxRate          = 10e9
	maxSimulatedRate = 100e9
	// maxHeld bounds the memory that one link's packets take.
	maxHeld = 1 << 30
	// maxConnectionRate bounds the web transfers of one group in a second.
	maxConnectionRate = 10_000
	maxRepeat         = 1_000_000
	// minPathMTU is the least that IPv6 allows.
	minPathMTU = 1280
)

var (
	groupName = regexp.MustCompile(`^[a-z0-9_.-]{1,32}$`)

	// groupKeys lists the keys that only some kinds of traffic have.
	groupKeys = map[scenario.Kind][]string{
		scenario.Bulk:      {"algorithm", "window"},
		scenario.Web:       {"algorithm", "rate", "size"},
		scenario.Transfers: {"algorithm", "size", "off", "reuse"},
		scenario.Script:    {"algorithm", "step"},
		scenario.Command:   {"algorithm", "setup", "server", "client", "download", "needs"},
		scenario.VoIP:      {"on", "off"},
		scenario.UDP:       {"rate", "on", "off"},
	}
	// neededKeys lists those of them that have no default.
	neededKeys = []string{"rate", "size", "step", "server", "client"}
)

// A flaw is a mistake at one key of a scenario, such as "flow.0.rtt".
type flaw struct {
	key string
	err error
}

func (f *flaw) Error() string { return f.key + ": " + f.err.Error() }

// A checker keeps the first flaw that it is told of.
type checker struct {
	first     error
	simulated bool
}

func (c *checker) require(ok bool, key, format string, args ...any) {
	if !ok && c.first == nil {
		c.first = &flaw{key, fmt.Errorf(format, args...)}
	}
}

func (c *checker) rate(key string, rate scenario.Rate) {
	c.require(rate == 0 || rate >= minRate && (rate <= maxRate || c.simulated && rate <= maxSimulatedRate), key,
		"the rate %s is not from 10kbit to 10gbit, or to 100gbit with --sim", rate)
}

func (c *checker) delay(key string, d scenario.Duration) {
	c.require(d <= maxDelay, key, "the delay %s is more than the limit of %s", d, maxDelay)
}

func check(s *scenario.Scenario) error {
	c := checker{simulated: s.Sim}
	c.require(s.Duration >= second && s.Duration <= maxDuration, "duration", "the duration %s is not from 1s to %s", s.Duration, maxDuration)
	c.require(s.Duration.Std()%measure.Step == 0, "duration", "the duration %s is not a multiple of %s", s.Duration, measure.Step)
	c.require(s.Warmup.Std()%measure.Step == 0, "warmup", "the warm-up %s is not a multiple of %s", s.Warmup, measure.Step)
	c.require(s.Warmup < s.Duration, "warmup", "a warm-up of %s leaves nothing of the duration, %s", s.Warmup, s.Duration)
	c.delay("rtt", s.RTT)
	c.require(s.PathMTU == 0 || s.PathMTU >= minPathMTU && s.PathMTU <= scenario.MTU, "mtu",
		"the MTU %d is not from %d to %d", s.PathMTU, minPathMTU, scenario.MTU)
	if s.Veth {
		c.require(len(s.Links) == 0 && s.RTT == 0, "veth", "a veth pair has no [[link]] and no rtt")
		c.require(s.PathMTU == 0, "mtu", "a veth pair has no hop to have an MTU")
	} else {
		c.require(s.RTT > 0, "rtt", `the scenario needs a round-trip time, such as rtt = "50ms"`)
		c.require(len(s.Links) > 0, "link", "the scenario needs a [[link]]")
		c.require(len(s.Links) <= maxLinks, "link", "%d links are too many; the limit is %d", len(s.Links), maxLinks)
	}
	for i, link := range s.Links {
		key := fmt.Sprint("link.", i)
		c.require(link.Rate > 0 || link.TraceFile != "", key, `a link needs a rate, such as rate = "100mbit", or a trace`)
		c.require(link.Reverse.Qdisc == "", key+".reverse.qdisc", "only the forward direction can have a qdisc")
	}
	for key, channel := range channels(s) {
		c.channel(key, channel, s)
	}
	c.groups(s)
	c.commands(s)
	for i, f := range s.Figures {
		err := figure.Check(f, s)
		c.require(err == nil, fmt.Sprint("figures.", i), "%s: %w", f.Name(), err)
	}
	return c.first
}

func (c *checker) groups(s *scenario.Scenario) {
	c.require(len(s.Flows) > 0, "flow", "the scenario needs a [[flow]]")
	flows, names := 0, map[string]bool{figure.AllGroups: true}
	for i, g := range s.Flows {
		key := fmt.Sprint("flow.", i)
		flows += int(min(g.Count, maxFlows+1))
		c.require(flows <= maxFlows, key+".count", "too many flows; the limit is %d in all", maxFlows)
		c.kind(key, &g)
		c.require(groupName.MatchString(g.Name), key+".name", "the name %q is not up to 32 letters, digits and _.-", g.Name)
		c.require(!names[g.Name], key+".name", "the name %q is taken", g.Name)
		names[g.Name] = true
		c.delay(key+".rtt", g.RTT.To)
		c.require(!s.Veth || g.RTT.To == 0, key+".rtt", "a veth pair has no rtt")
		c.require(g.Stop.To <= s.Duration, key+".stop", "the flow stops at %s, after the run's %s", g.Stop, s.Duration)
		c.require(g.Start.From < g.Stop.From && g.Start.To < g.Stop.To, key+".start", "the flow starts at %s and stops at %s", g.Start, g.Stop)
		c.require(s.Veth || len(g.Links) > 0, key+".links", "a flow must cross a link")
		for n, link := range g.Links {
			c.require(link >= 1 && link <= len(s.Links), key+".links", "there is no link %d; they count from 1 to %d", link, len(s.Links))
			c.require(n == 0 || link > g.Links[n-1], key+".links", "list the links in rising order")
		}
		for _, link := range g.Links {
			if g.Reverse && g.Kind == scenario.Bulk && c.first == nil && s.Links[link-1].Reverse.PeakRate() == 0 {
				c.require(false, key+".reverse", "a bulk flow in reverse needs a rate in [link.reverse] of link %d", link)
			}
		}
	}
}

func (c *checker) kind(key string, g *scenario.Group) {
	allowed, known := groupKeys[g.Kind]
	c.require(known, key+".kind", "the kind %q is not one of bulk, web, transfers, script, command, voip, udp", g.Kind)
	for _, k := range []struct {
		name string
		set  bool
	}{
		{"algorithm", !g.Algorithm.IsZero()}, {"window", g.Window > 0}, {"rate", g.Rate > 0}, {"size", g.Size > 0},
		{"on", g.On > 0}, {"off", g.Off > 0}, {"reuse", g.Reuse}, {"step", len(g.Steps) > 0},
		{"setup", g.Setup != ""}, {"server", g.Server != ""}, {"client", g.Client != ""}, {"download", g.Download}, {"needs", g.Needs != nil},
	} {
		applies := slices.Contains(allowed, k.name)
		c.require(applies || !k.set, key+"."+k.name, "%s traffic has no %s", g.Kind, k.name)
		c.require(!applies || k.set || !slices.Contains(neededKeys, k.name), key, "%s traffic needs a %s", g.Kind, k.name)
	}
	for i, step := range g.Steps {
		key := fmt.Sprint(key, ".step.", i)
		c.require(step.Size > 0, key, `a step needs a size, such as size = "100B"`)
		c.require(step.Repeat <= maxRepeat, key+".repeat", "%d repeats are too many; the limit is %d", step.Repeat, maxRepeat)
	}
	c.rate(key+".rate", g.Rate)
	c.require(g.Kind.TCP() || (g.On > 0) == (g.Off > 0), key, "give both on and off, or neither")
	c.require(g.Window == 0 || g.Window >= 4<<10 && g.Window <= 256<<20, key+".window", "the window is not from 4KiB to 256MiB")
	c.require(g.Kind != scenario.Web || g.Rate.Bytes(second.Std()) <= maxConnectionRate*float64(g.Size), key+".rate",
		"that is more than %d transfers a second; lower the rate or raise the size", maxConnectionRate)
}
