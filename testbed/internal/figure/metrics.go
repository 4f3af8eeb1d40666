package figure

import (
	"math"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// scope says what a metric can be taken of.
type scope int

const (
	ofRun scope = iota
	ofLink
	ofGroup
	ofBulk
	ofUDP
	ofTransfers
)

// A Metric is one kind of figure.
type Metric struct {
	Name string
	Unit Unit
	Help string
	// HigherIsBetter tells which end of a range is the worst case.
	HigherIsBetter bool

	scope scope
	// timed is set if it can be taken over any stretch of the run.
	timed bool
	// baseline names the algorithm whose run is needed too.
	baseline string
	// value returns NaN if the run holds nothing to take it from.
	value func(v view) float64
}

// Metrics lists every metric.
var Metrics = []Metric{
	{
		Name: "utilization", Unit: Percent, scope: ofLink, timed: true, HigherIsBetter: true,
		Help:  "bytes of IP packets that left the queue, over the link's capacity",
		value: func(v view) float64 { return v.load().Utilization() },
	}, {
		Name: "fill", Unit: Seconds, scope: ofLink, value: timeToFill,
		Help: "time from the start of the run until the link is first 90% used for half a second, or else to the end",
	}, {
		Name: "queue_mean", Unit: Milliseconds, scope: ofLink, timed: true,
		Help:  "mean wait of a packet, from its arrival to the start of its transmission",
		value: func(v view) float64 { return measure.Milliseconds(v.load().MeanWait()) },
	}, {
		Name: "queue_p95", Unit: Milliseconds, scope: ofLink, Help: "95th percentile of that wait",
		value: func(v view) float64 { return v.channel().QueueDelayMS.P95 },
	}, {
		Name: "queue_p99", Unit: Milliseconds, scope: ofLink, Help: "99th percentile of that wait",
		value: func(v view) float64 { return v.channel().QueueDelayMS.P99 },
	}, {
		Name: "queue_max", Unit: Milliseconds, scope: ofLink, timed: true, Help: "longest such wait",
		value: func(v view) float64 { return measure.Milliseconds(v.load().WaitMax) },
	}, {
		Name: "loss", Unit: Percent, scope: ofLink, timed: true, Help: "packets lost at the link, for any reason",
		value: func(v view) float64 { return v.load().LossRate() },
	}, {
		Name: "drops", Unit: Percent, scope: ofLink, timed: true, Help: "the same without the link's random loss",
		value: func(v view) float64 { return v.load().DropRate() },
	}, {
		Name: "burst", Unit: Packets, scope: ofLink, timed: true, Help: "most packets to reach the link in one millisecond",
		value: func(v view) float64 { return float64(v.load().Burst) },
	}, {
		Name: "goodput", Unit: Mbit, scope: ofGroup, timed: true, HigherIsBetter: true,
		Help: "payload that the group's flows delivered together", value: view.goodput,
	}, {
		Name: "flow_goodput", Unit: Mbit, scope: ofBulk, timed: true, HigherIsBetter: true,
		Help:  "the same for one of its flows, on average",
		value: func(v view) float64 { return v.goodput() / float64(len(v.flows())) },
	}, {
		Name: "least_goodput", Unit: Mbit, scope: ofBulk, timed: true, HigherIsBetter: true, value: leastGoodput,
		Help: "the least that any of its flows delivered over any 2 s",
	}, {
		Name: "carried", Unit: Percent, scope: ofBulk, timed: true, HigherIsBetter: true, value: carried,
		Help: "goodput over what the path could carry, after headers, stalls, cross traffic and random loss",
	}, {
		Name: "stolen", Unit: Percent, scope: ofGroup, timed: true, baseline: "reno",
		Help: "share of its goodput that the group loses when the algorithm replaces Reno (Tan 2006, §IV-C)",
		value: func(v view) float64 {
			besideReno := v
			besideReno.Result = v.baseline
			return 1 - v.goodput()/besideReno.goodput()
		},
	}, {
		Name: "jain", Unit: Number, scope: ofBulk, timed: true, HigherIsBetter: true,
		Help: "Jain's fairness index of goodput over each second, averaged", value: meanJain,
	}, {
		Name: "share_ratio", Unit: Number, scope: ofBulk, timed: true,
		Help: "largest goodput of a flow over the smallest", value: shareRatio,
	}, {
		Name: "rtt_bias", Unit: Number, scope: ofBulk, timed: true, value: rttBias,
		Help: "goodput of the half of the flows with the shorter RTTs over that of the other half",
	}, {
		Name: "converge", Unit: Seconds, scope: ofBulk, timed: true, value: convergence,
		Help: "mean time from a flow's arrival or departure until Jain's index stays at 0.95 for 3 s, or else to the next one",
	}, {
		Name: "opening", Unit: Seconds, scope: ofBulk, value: timeToOpen,
		Help: "time from the start of the run until every flow's cwnd has reached its limit, \"window\", or else to the end",
	}, {
		Name: "stall", Unit: Seconds, scope: ofBulk, timed: true,
		Help: "longest time in which some flow delivered nothing", value: longestStall,
	}, {
		Name: "sync", Unit: Percent, scope: ofBulk, timed: true, HigherIsBetter: true, value: synchrony,
		Help: "congestion signals at which every running Sync-TCP flow entered Waiting within 500 ms of the first",
	}, {
		Name: "signals", Unit: Count, scope: ofBulk, timed: true, Help: "the number of those congestion signals",
		value: func(v view) float64 { all, _ := countSignals(v); return float64(all) },
	}, {
		Name: "udp_delay", Unit: Milliseconds, scope: ofUDP, Help: "mean one-way delay of VoIP or UDP packets",
		value: func(v view) float64 { return v.delay(func(d measure.Distribution) float64 { return d.Mean }) },
	}, {
		Name: "udp_delay_p99", Unit: Milliseconds, scope: ofUDP, Help: "99th percentile of that delay",
		value: func(v view) float64 { return v.delay(func(d measure.Distribution) float64 { return d.P99 }) },
	}, {
		Name: "udp_loss", Unit: Percent, scope: ofUDP, Help: "VoIP or UDP packets lost", value: view.lost,
	}, {
		Name: "response", Unit: Milliseconds, scope: ofTransfers,
		Help:  "mean time of the transfers that ended, from connecting or asking to the last byte; or of a client command",
		value: func(v view) float64 { return v.delay(func(d measure.Distribution) float64 { return d.Mean }) },
	}, {
		Name: "response_p50", Unit: Milliseconds, scope: ofTransfers, Help: "median of that time",
		value: func(v view) float64 { return v.delay(func(d measure.Distribution) float64 { return d.P50 }) },
	}, {
		Name: "response_p95", Unit: Milliseconds, scope: ofTransfers, Help: "95th percentile of that time",
		value: func(v view) float64 { return v.delay(func(d measure.Distribution) float64 { return d.P95 }) },
	}, {
		Name: "unfinished", Unit: Percent, scope: ofTransfers, Help: "transfers that had not ended when the run did", value: view.lost,
	}, {
		Name: "cpu", Unit: NsPerByte, scope: ofRun, value: cpuPerByte,
		Help: "processor time for each byte delivered: the run's own or, on a veth pair, the whole machine's",
	}, {
		Name: "lateness", Unit: Milliseconds, scope: ofRun, Help: "99th percentile of the emulator's own lateness",
		value: func(v view) float64 { return v.Emulator.LatenessMS.P99 },
	},
}

// A view is the part of a result that a figure is taken from.
type view struct {
	*measure.Result
	baseline *measure.Result
	groups   []string
	link     int
	reverse  bool
	from, to time.Duration
}

func (v view) channel() measure.Channel {
	if v.reverse {
		return v.Links[v.link].Reverse
	}
	return v.Links[v.link].Forward
}

func (v view) load() measure.Load {
	return measure.Total(measure.Steps(v.channel().Series, v.from, v.to))
}

func (v view) flows() []measure.Flow {
	return slices.DeleteFunc(slices.Clone(v.Flows), func(f measure.Flow) bool { return !slices.Contains(v.groups, f.Group) })
}

func (v view) chosenGroups() []measure.Group {
	return slices.DeleteFunc(slices.Clone(v.Groups), func(g measure.Group) bool { return !slices.Contains(v.groups, g.Name) })
}

func (v view) goodput() (mbit float64) {
	for _, g := range v.chosenGroups() {
		mbit += measure.Mbit(measure.Steps(g.Bytes, v.from, v.to))
	}
	return mbit
}

// delay and lost are taken of exactly one group.
func (v view) delay(pick func(measure.Distribution) float64) float64 {
	if d := v.chosenGroups()[0].DelayMS; d.Count > 0 && !v.cutShort() {
		return pick(d)
	}
	return math.NaN()
}

// cutShort reports whether the run ended before a group that should end by itself.
// The times of its earlier steps would flatter it.
func (v view) cutShort() bool {
	g := v.chosenGroups()[0]
	return g.Lost > 0 && slices.ContainsFunc(v.Scenario.Flows, func(spec scenario.Group) bool {
		return spec.Name == g.Name && spec.Kind.Finite()
	})
}

func (v view) lost() float64 {
	g := v.chosenGroups()[0]
	return float64(g.Lost) / float64(g.Started)
}

func timeToFill(v view) float64 {
	const full, period = 0.9, 500 * time.Millisecond
	end := v.Length()
	for t := time.Duration(0); t+period <= end; t += measure.Step {
		if measure.Total(measure.Steps(v.channel().Series, t, t+period)).Utilization() >= full {
			return t.Seconds()
		}
	}
	return end.Seconds()
}

func timeToOpen(v view) float64 {
	var latest time.Duration
	for _, f := range v.flows() {
		group := slices.IndexFunc(v.Scenario.Flows, func(g scenario.Group) bool { return g.Name == f.Group })
		limit := uint32(v.Scenario.Flows[group].Window / scenario.MTU)
		if limit == 0 {
			return math.NaN()
		}
		reached := v.Length()
		if step := slices.IndexFunc(f.Cwnd, func(cwnd uint32) bool { return cwnd >= limit }); step >= 0 {
			reached = time.Duration(step+1) * measure.Step
		}
		latest = max(latest, reached)
	}
	return latest.Seconds()
}

func cpuPerByte(v view) float64 {
	var mbit float64
	for _, g := range v.Groups {
		mbit += measure.Mbit(g.Bytes)
	}
	return v.CPUSeconds * 1e9 / (mbit * 1e6 / 8 * v.Length().Seconds())
}
