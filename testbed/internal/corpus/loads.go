package corpus

import (
	"fmt"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// The kinds of load, and the names of their groups of flows.
const (
	loadAlone       = "alone"
	loadSeveral     = "several"
	loadRTTs        = "rtts"
	loadApplication = "application"
	loadRival       = "rival"

	ownGroup   = "own"
	rivalGroup = "rival"
)

var loads = []struct {
	name    string
	percent int
	add     func(*draft)
}{
	{loadAlone, 45, alone}, {loadSeveral, 16, several}, {loadRTTs, 9, rtts},
	{loadApplication, 15, application}, {loadRival, 15, rival},
}

func (d *draft) own(words string, keys ...string) {
	d.flow(append([]string{key("name", ownGroup)}, keys...)...)
	d.words = append(d.words, words)
}

func alone(d *draft) {
	d.own("1 flow")
	d.figures = []string{fmt.Sprintf("carried >= %g%%", 100*Collapse), "utilization", "queue_mean", "drops"}
}

// crowd draws a number of flows that leaves each at least 0.25 Mbit/s, and two
// packets in a round trip of 10 ms or of the path, whichever is longer.
func (d *draft) crowd(most int) int {
	packets := d.rate.Bytes(max(d.rtt.Std(), 10*ms)) / scenario.MTU
	return d.countIn(2, min(most, int(d.rate/0.25e6), int(packets/2)))
}

// share adds flows that start together or one by one. The last gets a warm-up
// twice as long as a lone flow's, in which to win its share.
func (d *draft) share(count int, words string, keys ...string) {
	last := oneOf(d, 0, d.timeIn(d.warmup/10, 2*d.warmup))
	if last > 0 {
		words += " over " + last.String()
	}
	d.warmup = last.Std() + 2*d.warmup
	d.own(words, append(keys, key("count", count), key("start", scenario.Span{To: last}))...)
	d.figures = []string{fmt.Sprintf("carried >= %g%%", 100*Collapse), "utilization", "queue_mean", "drops", "share_ratio"}
}

func several(d *draft) {
	count := d.crowd(oneOf(d, 4, 16, 256))
	d.share(count, fmt.Sprint(count, " flows"))
}

func rtts(d *draft) {
	most := min(8*d.rtt.Std(), d.mostRTT())
	count, span := d.crowd(8), scenario.Span{From: d.rtt, To: d.timeIn(min(2*d.rtt.Std(), most), most)}
	if span.To < 2*span.From {
		span.From = span.To / 2
	}
	d.longest += max(span.To-d.rtt, 0).Std()
	d.stretch()
	d.share(count, fmt.Sprintf("%d flows of %s", count, span), key("rtt", span))
}

// rival adds loss-based flows that come first, or later. The figure's baseline
// asks for the same case with CUBIC in our place.
func rival(d *draft) {
	name, count := oneOf(d, "cubic", "cubic", "reno"), d.crowd(5)
	own := 1 + d.IntN(count/2)
	late := key("start", d.timeIn(d.warmup/10, d.warmup))
	starts := oneOf(d, [2]string{late, key("start", "0s")}, [2]string{key("start", "0s"), late})
	d.warmup *= 2
	d.own(fmt.Sprintf("%d beside %d %s", own, count-own, name), key("count", own), starts[0])
	d.flow(key("name", rivalGroup), key("algorithm", name), key("count", count-own), starts[1])
	d.figures = []string{fmt.Sprintf("goodput(%s) >= %g x %s", rivalGroup, 1-Harmful, baseline), "goodput", "utilization", "queue_mean"}
}

// application adds scripts that a sender at a tenth of the link's rate would
// finish in time. The run ends when they do.
func application(d *draft) {
	limit := max(3*d.measured, 200*d.longest)
	d.warmup, d.measured = 0, limit
	// size is of a transfer that takes the link about this long.
	size := func(low, high time.Duration) string {
		return fmt.Sprintf("%gKB", max(round(d.rate.Bytes(d.timeIn(low, high).Std())/1e3), 10))
	}
	script := func(words string, count int, last scenario.Duration) {
		d.own(words, key("kind", scenario.Script), key("count", count), key("start", scenario.Span{To: last}))
	}
	step := func(keys ...string) { d.flows = append(append(d.flows, "", "[[flow.step]]"), keys...) }
	const timed = "timed = true"
	switch d.IntN(4) {
	case 0:
		file := size(limit/1000, limit/15)
		script("a file of "+file, 1, 0)
		step(key("size", file), timed)
	case 1:
		file := size(limit/1000, limit/30)
		script("requests, then "+file, 1, 0)
		step(key("size", "100B"), key("think", d.timeIn(ms, 50*ms)), key("pause", d.timeIn(10*ms, 100*ms)), key("repeat", d.countIn(3, 20)))
		step(key("size", file), timed)
	case 2:
		count := d.countIn(1, 4)
		chunk := size(limit/2000, limit/100/time.Duration(count))
		script(fmt.Sprintf("%d × 5 chunks of %s", count, chunk), count, scenario.Duration(time.Second))
		step(key("size", chunk), key("pause", d.timeIn(limit/200, limit/30)), key("repeat", 5), timed)
	default:
		count := d.crowd(12)
		call := size(limit/20000, limit/200/time.Duration(count))
		script(fmt.Sprintf("%d × 10 calls of %s", count, call), count, scenario.Duration(200*ms))
		step(key("size", call), key("pause", d.timeIn(10*ms, 300*ms)), key("repeat", 10), timed)
	}
	d.figures = []string{fmt.Sprintf("response <= %g x %s", Slow, baseline), "unfinished", "queue_mean"}
}
