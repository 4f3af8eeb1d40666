package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// palette is Okabe and Ito's, which the colour-blind can tell apart.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#b8a900"}

var (
	stateColors      = map[string]string{"legacy": "#999999", "probing": "#56b4e9", "waiting": "#e69f00", "emptying": "#009e73"}
	otherStateColors = []string{"#cc79a7", "#d55e00", "#0072b2", "#b8a900", "#555555"}
)

func color(i int) string { return palette[i%len(palette)] }

// The plot area of every chart, in the units of the SVG.
const (
	plotLeft, plotTop = 48, 26
	plotHeight        = 170
	chartWidth        = 420
	legendLine        = 15
)

type point struct{ x, y float64 }

// A chart is laid out here, and drawn by the template of the same name.
type chart struct {
	Title, XLabel string
	Width, Height float64
	Left, Right   float64
	Top, Bottom   float64

	XTicks, YTicks []tick
	Lines          []shape
	Dots           []shape
	Bars           []shape
	Legend         []legendEntry

	xMax, yMax float64
	compressed bool
}

type tick struct {
	At   float64
	Text string
}

// A shape is a polyline with Points, a dot of radius W at X and Y, or a bar with a size too.
type shape struct {
	Color, Tip, Points string
	X, Y, W, H         float64
	// Anchor is that of the timeline to which a dot leads, if the page has one.
	Anchor string
}

type legendEntry struct {
	Text, Color string
	X, Y        float64
}

// newChart lays out axes from zero to at least xMax and yMax. A yMax of zero leaves the y axis bare.
func newChart(width float64, title, xLabel string, xMax, yMax float64) *chart {
	c := &chart{
		Title: title, XLabel: xLabel, Width: width, Height: plotTop + plotHeight + 36,
		Left: plotLeft, Right: width - 16, Top: plotTop, Bottom: plotTop + plotHeight,
		xMax: max(xMax, 1e-3), yMax: max(yMax, 1e-3),
	}
	c.XTicks = ticks(c.xMax, c.x)
	if yMax > 0 {
		step := tickStep(c.yMax)
		c.yMax = math.Ceil(c.yMax/step) * step
		c.YTicks = ticks(c.yMax, c.y)
	}
	return c
}

// tickStep returns 1, 2 or 5 times a power of ten that cuts the range into about five parts.
func tickStep(top float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(top/6)))
	for _, factor := range []float64{1, 2, 5} {
		if top/(factor*power) <= 6 {
			return factor * power
		}
	}
	return 10 * power
}

func ticks(top float64, place func(float64) float64) (list []tick) {
	step := tickStep(top)
	for v := 0.0; v <= top*1.0001; v += step {
		list = append(list, tick{place(v), strconv.FormatFloat(v, 'g', 6, 64)})
	}
	return list
}

func tenths(v float64) float64 { return math.Round(v*10) / 10 }

// heighten makes the plot taller. It must come before anything is drawn.
func (c *chart) heighten(by float64) {
	c.Bottom, c.Height = c.Bottom+by, c.Height+by
	c.YTicks = ticks(c.yMax, c.y)
}

// compressX makes the x axis logarithmic above 1, for values that span decades.
func (c *chart) compressX() {
	c.compressed, c.XTicks = true, []tick{{c.Left, "0"}}
	for decade := 1.0; decade <= c.xMax; decade *= 10 {
		for _, v := range []float64{decade, 2 * decade, 5 * decade} {
			if v <= c.xMax {
				c.XTicks = append(c.XTicks, tick{c.x(v), fmt.Sprint(v)})
			}
		}
	}
}

func (c *chart) x(v float64) float64 {
	share := v / c.xMax
	if c.compressed {
		share = math.Log1p(v) / math.Log1p(c.xMax)
	}
	return tenths(c.Left + share*(c.Right-c.Left))
}

func (c *chart) y(v float64) float64 { return tenths(c.Bottom - v/c.yMax*(c.Bottom-c.Top)) }

func (c *chart) addLine(color, tip string, points []point) {
	var text strings.Builder
	for _, p := range points {
		fmt.Fprintf(&text, "%g,%g ", c.x(p.x), c.y(p.y))
	}
	c.Lines = append(c.Lines, shape{Color: color, Tip: tip, Points: text.String()})
}

// addLegend appends an entry below the plot, on a new line where it does not fit.
func (c *chart) addLegend(text, color string) {
	width := func(text string) float64 { return 28 + 6.5*float64(len(text)) }
	entry := legendEntry{Text: text, Color: color}
	if n := len(c.Legend); n > 0 {
		entry.X, entry.Y = c.Legend[n-1].X+width(c.Legend[n-1].Text), c.Legend[n-1].Y
	}
	if entry.X == 0 || entry.X+width(text) > c.Width {
		entry.X, entry.Y = c.Left, c.Height+6
		c.Height += legendLine
	}
	c.Legend = append(c.Legend, entry)
}

// A curve is a named line.
type curve struct {
	name   string
	color  string
	points []point
}

// extent returns the largest coordinates of the curves.
func extent(curves []curve) (x, y float64) {
	for _, c := range curves {
		for _, p := range c.points {
			x, y = max(x, p.x), max(y, p.y)
		}
	}
	return x, max(y, 1e-3)
}

// lineChart draws curves, the first on top, with a legend entry for each name.
func lineChart(width float64, title, xLabel string, curves []curve, yMax float64) *chart {
	xMax, highest := extent(curves)
	c := newChart(width, title, xLabel, xMax, max(yMax, highest))
	named := map[string]bool{}
	for i, line := range curves {
		if !named[line.name] {
			named[line.name] = true
			c.addLegend(line.name, line.color)
		}
		line = curves[len(curves)-1-i]
		c.addLine(line.color, line.name, line.points)
	}
	return c
}
