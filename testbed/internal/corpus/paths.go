package corpus

import (
	"fmt"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Kind is a kind of path. It changes a clean path of 0.5 to 100 Mbit/s, 2 to
// 250 ms, and 10 ms to 2 s of buffer.
type Kind struct {
	Name, Description string
	percent           int
	shape             func(*draft)
}

// Kinds lists the kinds of path.
var Kinds = []Kind{
	{"clean", "A steady link of 0.5 to 100 Mbit/s and 2 to 250 ms", 9, func(*draft) {}},
	{"shallow", "A buffer from two packets to a quarter of the BDP", 7, shallow},
	{"near", "An RTT of 0.1 to 2 ms", 5, near},
	{"far", "An RTT of 250 to 1000 ms", 6, far},
	{"fast", "100 Mbit/s to 10 Gbit/s", 5, fast},
	{"lossy", "Up to 5% of loss, at random or in bursts", 9, lossy},
	{"jittery", "Up to 150 ms of delay that is no queue: jitter, swings, wander and spikes", 10, jittery},
	{"stalling", "A link that stalls for up to half a second", 5, stalling},
	{"acks", "ACKs that are bunched, thinned or queued behind an upload", 7, acks},
	{"changing", "A rate or a route that changes, or cross traffic", 7, changing},
	{"wifi", "Generated Wi-Fi", 6, like("wifi", "wifi-busy")},
	{"cellular", "Generated LTE and 5G", 7, like("cellular", "cellular-driving", "5g")},
	{"cable", "A generated wired home line", 3, like("cable")},
	{"satellite", "A generated low-orbit satellite link", 3, like("satellite")},
	{"mixed", "Two to four impairments together, at any RTT", 11, mixed},
}

// maxExtraDelay is the most that a round trip may gain from anything but the queue.
const maxExtraDelay = 150 * ms

func (d *draft) packetsInBDP() float64 { return d.rate.Bytes(d.rtt.Std()) / scenario.MTU }

func shallow(d *draft) {
	d.buffer = scenario.Buffer{Packets: d.countIn(2, max(int(d.packetsInBDP()/4), 8))}
}

func near(d *draft) {
	d.rate, d.rtt = d.rateIn(5e6, 300e6), d.timeIn(ms/10, 2*ms)
	d.buffer = scenario.Buffer{Time: d.timeIn(ms, 500*ms)}
}

func far(d *draft) {
	d.rtt = d.timeIn(250*ms, time.Second)
	d.buffer = scenario.Buffer{BDP: d.logIn(0.1, 4)}
}

// maxBDP is half of what the hosts' socket buffers hold.
const maxBDP = 125e6

func fast(d *draft) {
	d.rate = d.rateIn(100e6, 1e9)
	if d.chance(0.3) {
		d.rate = d.rateIn(1e9, 10e9)
	}
	d.rtt = d.timeIn(oneOf(d, ms/10, 10*ms), d.mostRTT())
	d.buffer = scenario.Buffer{Time: d.timeIn(ms/2, 400*ms)}
	if d.chance(0.4) {
		oneOf(d, lossy, crossed, jittery, stalling, func(d *draft) { set(d, "reverse.bunch", d.timeIn(ms/10, 4*ms)) })(d)
	}
}

func (d *draft) mostRTT() time.Duration { return min(time.Second, d.rate.Time(maxBDP)) }

func lossy(d *draft) {
	// Half lie above 1%, where algorithms differ most.
	percent := oneOf(d, d.logIn(0.01, 1), d.logIn(1, 5))
	set(d, "loss", fmt.Sprint(percent, "%"))
	if d.chance(0.35) {
		set(d, "loss_burst", d.timeIn(ms, 30*ms))
	}
}

// spare draws a delay from what the path has not yet used of maxExtraDelay.
func (d *draft) spare(most time.Duration) scenario.Duration {
	delay := d.timeIn(2*ms, max(min(most, maxExtraDelay-d.longest), 2*ms))
	d.longest += delay.Std()
	return delay
}

func jittery(d *draft) {
	name, height := oneOf(d, "jitter", "swing", "wander", "spikes"), d.spare(maxExtraDelay)
	var more []string
	switch name {
	case "swing":
		more = []string{key("swing_period", d.timeIn(max(200*ms, 4*height.Std()), 10*time.Second))}
	case "spikes":
		length := d.timeIn(50*ms, time.Second)
		more = []string{key("spikes_for", length), key("spikes_every", scenario.Span{From: 3 * length, To: 10 * length})}
	}
	sides := oneOf(d, []string{""}, []string{"reverse."}, []string{"", "reverse."})
	for _, side := range sides {
		set(d, side+name, height/scenario.Duration(len(sides)))
		for _, line := range more {
			d.link = append(d.link, side+line)
		}
	}
}

func stalling(d *draft) {
	length := d.timeIn(20*ms, 500*ms)
	every := d.timeIn(max(time.Second, 8*length.Std()), 10*time.Second)
	period := oneOf(d, scenario.Span{From: every, To: every}, scenario.Span{From: every / 2, To: 3 * every / 2})
	set(d, "stall", length, key("stall_every", period))
	if d.chance(0.4) {
		d.link = append(d.link, key("reverse.stall", length), key("reverse.stall_every", period))
	}
}

func acks(d *draft) {
	if !d.chance(0.25) {
		set(d, oneOf(d, "reverse.bunch", "reverse.thin"), d.spare(50*ms))
		return
	}
	// ACKs need a thirtieth of the forward rate at most, so they alone never fill the way back.
	set(d, "reverse.rate", max(d.rateIn(d.rate/10, d.rate), 0.5e6), key("reverse.buffer", d.spare(maxExtraDelay)))
	d.flow(key("name", "upload"), key("algorithm", "cubic"), "reverse = true")
	d.words = append(d.words, "an upload")
}

func changing(d *draft) { oneOf(d, crossed, rateSteps, reroutes)(d) }

// crossed keeps bursts well within the buffer. Larger ones would by themselves cause
// more loss than is ordinary.
func crossed(d *draft) {
	most := float64(d.buffer.Limit(d.rate, d.rtt.Std())) / 4
	burst := max(round(min(d.rate.Bytes(d.timeIn(ms, 100*ms).Std()), most)), scenario.MTU)
	set(d, "cross", d.rateIn(d.rate/10, d.rate*0.6), key("cross_burst", fmt.Sprintf("%.0fB", burst)))
}

func rateSteps(d *draft) {
	d.changeEvery = d.timeIn(max(time.Second, 5*d.rtt.Std()), 10*time.Second)
	d.change = func() string { return key("rate", max(d.rateIn(d.rate/3, 2*d.rate), 0.5e6)) }
	d.words = append(d.words, "a new rate every "+d.changeEvery.String())
}

func reroutes(d *draft) {
	most := d.spare(maxExtraDelay)
	d.changeEvery = d.timeIn(3*time.Second, 15*time.Second)
	d.change = func() string { return key("delay", scenario.Duration(round(d.Float64()*float64(most)))) }
	d.words = append(d.words, fmt.Sprintf("a route up to %s longer every %s", most, d.changeEvery))
}

// like scatters the rate, the RTT and the buffer around those of a preset.
func like(names ...string) func(*draft) {
	return func(d *draft) {
		p, _ := link.FindPreset(oneOf(d, names...)) // the tests draw every case
		d.rate, d.rtt = d.rateIn(p.Rate/8, min(3*p.Rate, 150e6)), d.timeIn(p.RTT.Std()/2, 5*p.RTT.Std())
		d.buffer = scenario.Buffer{Time: d.timeIn(p.Buffer.Std()/4, 4*p.Buffer.Std())}
		set(d, "like", p.Name)
		if d.chance(0.2) {
			lossy(d)
		}
	}
}

func mixed(d *draft) {
	d.rtt = d.timeIn(ms, time.Second)
	impairments := []func(*draft){shallow, lossy, jittery, stalling, acks, changing}
	// In this order, the buffer is known to those that depend on it.
	for _, i := range slices.Sorted(slices.Values(d.Perm(len(impairments))[:2+d.IntN(3)])) {
		impairments[i](d)
	}
}
