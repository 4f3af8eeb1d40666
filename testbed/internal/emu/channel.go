package emu

import (
	"math/rand/v2"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A channel is the model of one direction of a link, with what only real packets need.
type channel struct {
	*link.Channel
	// kernel, if set, is a device whose qdisc replaces the drop-tail queue.
	kernel *kernelQueue
	stamps scenario.Stamps
	rand   *rand.Rand // for garbled stamps
	lastIn time.Duration
}

func newChannel(model *link.Channel, stamps scenario.Stamps, seed uint64) *channel {
	return &channel{Channel: model, stamps: stamps, rand: rand.New(rand.NewPCG(seed, 0))}
}
