package figure

import (
	"math"
	"slices"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// payloadShare is what IPv4, TCP and timestamps leave of a full packet.
const payloadShare = (scenario.MTU - 52.0) / scenario.MTU

// carried holds goodput against the narrowest link on the first group's path. A
// link's capacity already leaves out its stalls and cross traffic.
func carried(v view) float64 {
	g := v.Scenario.Flows[slices.IndexFunc(v.Scenario.Flows, func(g scenario.Group) bool { return g.Name == v.groups[0] })]
	possible := math.Inf(1)
	for _, number := range g.Links {
		v.link, v.reverse = number-1, g.Reverse
		loss := v.Scenario.Links[v.link].Loss
		if g.Reverse {
			loss = v.Scenario.Links[v.link].Reverse.Loss
		}
		if steps := measure.Steps(v.channel().Series, v.from, v.to); len(steps) > 0 {
			mbit := measure.Mbit([]int64{measure.Total(steps).CapacityBytes}) / float64(len(steps))
			possible = min(possible, mbit*payloadShare*float64(1-loss))
		}
	}
	if math.IsInf(possible, 1) {
		return math.NaN()
	}
	return min(v.goodput()/possible, 1)
}
