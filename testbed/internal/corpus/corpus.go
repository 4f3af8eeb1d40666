// Package corpus draws scenarios at random from all ordinary paths and loads, and
// scores their results. docs/paths.md describes the space.
package corpus

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	// Name is that of the whole corpus. "corpus/wifi" is its cases of one kind of path.
	Name = "corpus"
	// Size is the number of cases. They count from 1.
	Size = 2000

	ms = time.Millisecond
)

// A Case is one scenario of the corpus.
type Case struct {
	scenario.Drawn
	// Label tells the case in a few words, and Text is its scenario file.
	Label, Text string
}

// KindOf returns the kind of path of a case, which is the same for every seed.
// Steps of the golden ratio give any run of cases each kind in its proportion.
func KindOf(number int) *Kind {
	_, position := math.Modf(float64(number) * math.Phi)
	return &Kinds[pick(position, len(Kinds), func(i int) int { return Kinds[i].percent })]
}

// pick returns which of n parts of 100% holds a position from 0 to 1.
func pick(position float64, n int, percent func(int) int) (i int) {
	for left := int(100 * position); i < n-1 && left >= percent(i); i++ {
		left -= percent(i)
	}
	return i
}

// Draw returns a case. It depends on nothing but the seed and the number.
func Draw(seed uint64, number int) Case {
	d := &draft{Rand: rand.New(rand.NewPCG(seed, uint64(number)))}
	d.rate, d.rtt = d.rateIn(0.5e6, 100e6), d.timeIn(2*ms, 250*ms)
	d.buffer = scenario.Buffer{Time: d.timeIn(10*ms, 2*time.Second)}
	kind := KindOf(number)
	kind.shape(d)
	load := loads[pick(d.Float64(), len(loads), func(i int) int { return loads[i].percent })]
	d.planTime()
	load.add(d)
	return Case{
		Drawn: scenario.Drawn{Seed: seed, Number: number, Path: kind.Name, Load: load.name},
		Label: fmt.Sprintf("#%d %s %s %s, %s", number, d.rate, d.rtt, d.buffer, strings.Join(d.words, ", ")),
		Text:  d.text(kind),
	}
}

// A draft is a case while it is drawn.
type draft struct {
	*rand.Rand
	rate   scenario.Rate
	rtt    scenario.Duration
	buffer scenario.Buffer
	// longest is the longest RTT of any flow, with all delay that is not the queue.
	longest          time.Duration
	warmup, measured time.Duration
	// change, if set, gives the keys of the link's next change, which come this far apart.
	change      func() string
	changeEvery scenario.Duration

	link, flows, figures []string // as lines of the file
	words                []string // for the label
}

// logIn draws evenly on a logarithmic scale, to two significant digits.
func (d *draft) logIn(low, high float64) float64 {
	return round(low * math.Pow(high/low, d.Float64()))
}

func round(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 2, 64), 64) // of its own text
	return rounded
}

func (d *draft) rateIn(low, high scenario.Rate) scenario.Rate {
	return scenario.Rate(d.logIn(float64(low), float64(high)))
}

func (d *draft) timeIn(low, high time.Duration) scenario.Duration {
	return scenario.Duration(d.logIn(float64(low), float64(high)))
}

func (d *draft) countIn(low, high int) int {
	return min(int(d.logIn(float64(low), float64(max(low, high))+1)), max(low, high))
}

func (d *draft) chance(p float64) bool { return d.Float64() < p }

func oneOf[T any](d *draft, choices ...T) T { return choices[d.IntN(len(choices))] }

func key[T any](name string, value T) string { return fmt.Sprintf("%s = %q", name, fmt.Sprint(value)) }

// set gives the link a key that the label shows, and more that it does not.
func set[T any](d *draft, name string, value T, more ...string) {
	d.link = append(append(d.link, key(name, value)), more...)
	d.words = append(d.words, fmt.Sprint(name, " ", value))
}

func (d *draft) flow(keys ...string) {
	d.flows = append(append(d.flows, "", "[[flow]]"), keys...)
}

// planTime leaves a flow 25 round trips to start, and then measures 30. Neither is
// less than some seconds, in which the algorithms go through several cycles; fewer
// on a fast link, whose every second is dear.
func (d *draft) planTime() {
	d.longest += d.rtt.Std() + 2*d.rate.Time(scenario.MTU)
	d.warmup, d.measured = 5*time.Second, 20*time.Second
	if d.rate > 1e9 {
		d.warmup, d.measured = 4*time.Second, 6*time.Second
	}
	d.stretch()
}

func (d *draft) stretch() {
	d.warmup, d.measured = max(d.warmup, 25*d.longest), max(d.measured, 30*d.longest)
}

func (d *draft) text(kind *Kind) string {
	warmup := scenario.Duration(d.warmup.Round(time.Second))
	duration := warmup + scenario.Duration(d.measured.Round(time.Second))
	lines := []string{
		"version = 1", key("description", kind.Description), key("rtt", d.rtt), key("duration", duration), key("warmup", warmup),
		`compare = ["synctcp"]`, `figures = ["` + strings.Join(d.figures, `", "`) + `"]`,
		"", "[[link]]", fmt.Sprint("seed = ", d.Uint32()), key("rate", d.rate), key("buffer", d.buffer),
	}
	lines = append(lines, d.link...)
	for at := d.changeEvery; d.change != nil && at < duration; at += d.changeEvery {
		lines = append(lines, "", "[[link.change]]", key("at", at), d.change())
	}
	return strings.Join(append(lines, d.flows...), "\n") + "\n"
}
