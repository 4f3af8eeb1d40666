package catalog

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/recording"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	// maxTraceSize is the size in bytes of the largest trace file.
	maxTraceSize = 64 << 20
	// syntheticTrace is the name of the one trace that needs no file.
	syntheticTrace = "synthetic"
	// none gives a channel no recorded or generated delay or rate, where it would inherit one.
	none = "none"
	// minSpell bounds the work that stalls and bursts cost.
	minSpell = millisecond / 10
)

var qdiscs = []string{"fq_codel", "cake", "netem"}

// prepareLinks expands presets and reads recordings. Delay that a link takes from
// either applies to its way back too, unless that has its own.
func (src source) prepareLinks(s *scenario.Scenario) error {
	for i := range s.Links {
		l := &s.Links[i]
		if err := expandLike(l, s); err != nil {
			return &flaw{fmt.Sprint("link.", i, ".like"), err}
		}
		l.Reverse.DelayLike = cmp.Or(l.Reverse.DelayLike, l.DelayLike)
		l.Reverse.DelayTraceFile = cmp.Or(l.Reverse.DelayTraceFile, l.DelayTraceFile)
	}
	for key, c := range channels(s) {
		if _, err := resolvePreset(&c.DelayLike); err != nil {
			return &flaw{key + ".delay_like", err}
		}
		p, err := resolvePreset(&c.RateLike)
		if err != nil {
			return &flaw{key + ".rate_like", err}
		}
		if c.Stall == (scenario.Span{}) {
			c.Stall, c.StallEvery = p.Stall, cmp.Or(c.StallEvery, p.StallEvery)
		}
		if c.Trace, err = src.readTrace(c.TraceFile); err != nil {
			return &flaw{key + ".trace", err}
		}
		if c.DelayTraceFile == none {
			c.DelayTraceFile = ""
		} else if c.DelayTraceFile != "" {
			if c.DelayTrace, err = recording.Read(src.path(c.DelayTraceFile)); err != nil {
				return &flaw{key + ".delay_trace", err}
			}
		}
	}
	return nil
}

// resolvePreset finds a preset, and puts its proper name in place of the user's.
func resolvePreset(name *string) (p link.Preset, err error) {
	if *name != "" && !strings.EqualFold(strings.TrimSpace(*name), none) {
		p, err = link.FindPreset(*name)
	}
	*name = p.Name
	return p, err
}

// expandLike fills in what a link leaves open from its preset.
func expandLike(l *scenario.Link, s *scenario.Scenario) error {
	p, err := resolvePreset(&l.Like)
	if err != nil || l.Like == "" {
		return err
	}
	s.RTT = cmp.Or(s.RTT, p.RTT)
	l.Buffer = cmp.Or(l.Buffer, scenario.Buffer{Time: p.Buffer})
	l.Reverse.Thin = cmp.Or(l.Reverse.Thin, p.Thin)
	if l.TraceFile == "" {
		l.Rate, l.RateLike = cmp.Or(l.Rate, p.Rate), cmp.Or(l.RateLike, p.Name)
	}
	if l.DelayTraceFile == "" {
		l.DelayLike = cmp.Or(l.DelayLike, p.Name)
	}
	return nil
}

func (src source) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(src.dir, name)
}

func (src source) readTrace(name string) (scenario.Trace, error) {
	switch name {
	case "":
		return nil, nil
	case syntheticTrace:
		return scenario.SyntheticTrace(), nil
	}
	text, err := tomlfile.ReadMaybeGzip(src.path(name), maxTraceSize)
	if err != nil {
		return nil, err
	}
	trace, err := scenario.ParseTrace(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", src.path(name), err)
	}
	return trace, nil
}

func fillChannel(c *scenario.Channel) {
	c.Qdisc = strings.ToLower(strings.TrimSpace(c.Qdisc))
	if c.Rate > 0 || len(c.Trace) > 0 {
		c.Buffer = cmp.Or(c.Buffer, scenario.Buffer{BDP: 1})
	}
	if c.Policer > 0 {
		c.PolicerBurst = cmp.Or(c.PolicerBurst, scenario.Size(max(c.Policer.Bytes(20*time.Millisecond), 10*scenario.MTU)))
	}
	if c.Swing > 0 {
		c.SwingPeriod = cmp.Or(c.SwingPeriod, 4*second)
	}
	if c.Reorder > 0 {
		c.ReorderDelay = cmp.Or(c.ReorderDelay, 5*millisecond)
	}
	if c.Cross > 0 {
		c.CrossBurst = cmp.Or(c.CrossBurst, 30_000)
	}
	if c.Stall.To > 0 {
		c.StallEvery = cmp.Or(c.StallEvery, scenario.Span{From: 5 * second, To: 5 * second})
	}
	if c.Spikes > 0 {
		c.SpikesFor = cmp.Or(c.SpikesFor, scenario.Span{From: second, To: second})
		c.SpikesEvery = cmp.Or(c.SpikesEvery, scenario.Span{From: 6 * second, To: 6 * second})
	}
}

func (c *checker) channel(key string, ch *scenario.Channel, s *scenario.Scenario) {
	c.rate(key+".rate", ch.Rate)
	c.rate(key+".policer", ch.Policer)
	for _, d := range []scenario.Duration{ch.Delay, ch.Jitter, ch.Swing, ch.Bunch, ch.ReorderDelay, ch.Thin, ch.Wander, ch.Spikes, ch.Stall.To, ch.LossBurst} {
		c.delay(key, d)
	}
	if err := ch.Stamps.Check(); err != nil {
		c.require(false, key+".stamps", "%v", err)
	}
	traced, peak := ch.TraceFile != "", ch.PeakRate()
	c.require(ch.Rate == 0 || !traced, key+".trace", "a link has a rate or a trace, not both")
	c.require(ch.Rate > 0 || traced || ch.Buffer == scenario.Buffer{}, key+".buffer", "a buffer needs a rate")
	c.require(ch.Policer > 0 || ch.PolicerBurst == 0, key+".policer_burst", "policer_burst needs a policer")
	c.require(ch.Policer == 0 || ch.PolicerBurst >= scenario.MTU, key+".policer_burst", "the burst must hold a packet of %d bytes", scenario.MTU)
	held := float64(ch.Buffer.Limit(peak, s.RTT.Std())) + peak.Bytes(s.RTT.Std())
	c.require(held <= maxHeld || c.simulated && held <= 4*maxHeld, key+".buffer",
		"the link and its buffer would hold %.1f GiB; the limit is 1, or 4 with --sim", held/maxHeld)
	c.require(ch.Mark == 0 || s.ECN && ch.Qdisc == "" && (ch.Rate > 0 || traced), key+".mark", "mark needs ecn = true, and a drop-tail link with a rate")
	if ch.Qdisc != "" {
		c.require(slices.Contains(qdiscs, ch.Qdisc), key+".qdisc", "the qdisc %q is not one of %s", ch.Qdisc, strings.Join(qdiscs, ", "))
		c.require(!traced, key+".qdisc", "a qdisc needs a rate, not a trace")
	}
	c.disturbances(key, ch)
	for i, change := range ch.Changes {
		key := fmt.Sprint(key, ".change.", i)
		c.require(change.At > 0 && change.At < s.Duration, key+".at", "a change needs a time within the run's %s, such as at = \"10s\"", s.Duration)
		c.require(i == 0 || change.At > ch.Changes[i-1].At, key+".at", "changes must be in the order of their times")
		c.require(change.Rate > 0 || change.Delay != nil, key, "a change needs a rate or a delay")
		c.require(change.Rate == 0 || ch.Rate > 0 && ch.Qdisc == "", key+".rate", "only a drop-tail link that has a rate can change it")
		c.rate(key+".rate", change.Rate)
		if change.Delay != nil {
			c.delay(key+".delay", *change.Delay)
		}
	}
}

func (c *checker) disturbances(key string, ch *scenario.Channel) {
	rate, _ := ch.Settings(0)
	c.require(ch.RateLike == "" || ch.Rate > 0, key+".rate_like", "rate_like needs a rate to vary")
	c.require(ch.LossBurst == 0 || ch.LossBurst >= minSpell, key+".loss_burst", "a burst of loss lasts at least %s", minSpell)
	c.require(ch.Cross == 0 || ch.Cross < rate, key+".cross", "cross traffic of %s needs a link with a higher rate", ch.Cross)
	c.require(ch.Cross == 0 || ch.CrossBurst >= scenario.MTU, key+".cross_burst", "the burst must hold a packet of %d bytes", scenario.MTU)
	c.rate(key+".cross", ch.Cross)
	c.spells(key+".stall", ch.Stall, ch.StallEvery)
	c.spells(key+".spikes_for", ch.SpikesFor, ch.SpikesEvery)
	c.require(ch.Qdisc == "" || ch.RateLike == "" && ch.Cross == 0 && ch.Stall.To == 0, key+".qdisc",
		"a qdisc has a steady rate, with no stall, cross or rate_like; delay_like gives it a preset's delay")
}

func (c *checker) spells(key string, length, period scenario.Span) {
	c.require(length.To == 0 || length.To+minSpell <= period.From, key, "%s at a time leaves no gap when it comes every %s", length, period)
}
