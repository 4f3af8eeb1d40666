// Package emu emulates a chain of links between two TUN devices.
//
// The emulator wakes at every tick, reads what the hosts have sent, and writes
// what is due. Queues are modelled exactly, one MTU-sized segment at a time; only
// the moments of reading and writing are rounded to ticks. Neighbouring segments
// that are due in the same tick are written as one packet, as a network card's
// receive offload would deliver them, which saves most of the cost at high rates.
package emu

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	// fineTick is the time between the emulator's rounds. Where a packet takes
	// longer than coarseTick to send, and every RTT is long, that does as well.
	fineTick     = 250 * time.Microsecond
	coarseTick   = 500 * time.Microsecond
	coarseMinRTT = 40 * coarseTick

	// Above this rate each direction gets a thread of its own.
	twoThreadRate = 400e6
)

// A Device is the descriptor of a non-blocking TUN device with virtio-net headers.
type Device int

// A Route is the way that one flow takes, there and back.
type Route struct {
	RTT time.Duration
	// Links are numbered from 1, in order from the sender.
	Links []int
}

// Config describes an emulated network.
type Config struct {
	Sender, Receiver Device
	Links            []scenario.Link
	// Qdiscs holds the device of each link that has a qdisc, by its index in Links.
	Qdiscs map[int]Device
	// Default is the route of packets whose ports belong to none of Routes.
	Default Route
	// Routes holds the route of each port from workload.FirstPort on.
	Routes []Route
	Seed   uint64
	// PathMTU, if set, is the MTU of each host's first hop.
	PathMTU int
	// From and To bound the time that distributions cover.
	From, To time.Duration
}

// An Emulator moves packets until it is stopped.
type Emulator struct {
	forth, back *lane
	stopping    atomic.Bool
	running     sync.WaitGroup
}

// Start starts an emulator, whose clock then reads zero.
func Start(config Config) *Emulator {
	e := build(config)
	e.forth.epoch = time.Now()
	e.back.epoch = e.forth.epoch
	tick, twoThreads := config.pace()
	// Looking half a tick ahead puts packets on time on average.
	ahead := tick / 2
	if twoThreads {
		for _, l := range []*lane{e.forth, e.back} {
			e.repeat(tick, func() {
				l.advance(ahead)
				l.receive()
			})
		}
		return e
	}
	// A host answers a packet while it is being written, so each lane reads
	// just after the other has written.
	e.repeat(tick, func() {
		e.forth.advance(ahead)
		e.back.receive()
		e.back.advance(ahead)
		e.forth.receive()
		e.forth.advance(0)
	})
	return e
}

func (c *Config) pace() (tick time.Duration, twoThreads bool) {
	var peak scenario.Rate
	for _, link := range c.Links {
		peak = max(peak, link.PeakRate(), link.Reverse.PeakRate())
	}
	short := func(r Route) bool { return r.RTT < coarseMinRTT }
	if peak.Time(scenario.MTU) < coarseTick || short(c.Default) || slices.ContainsFunc(c.Routes, short) {
		return fineTick, peak > twoThreadRate && runtime.NumCPU() > 1
	}
	return coarseTick, false
}

func build(config Config) *Emulator {
	e := &Emulator{
		forth: newLane(config.Sender, config.Receiver, config.From),
		back:  newLane(config.Receiver, config.Sender, config.From),
	}
	e.forth.mtu, e.back.mtu = config.PathMTU, config.PathMTU
	run := link.Run{RTT: config.Default.RTT, Seed: config.Seed, From: config.From, To: config.To}
	for i, l := range link.New(config.Links, run) {
		spec := &config.Links[i]
		e.forth.channels = append(e.forth.channels, newChannel(l.Forward, spec.Stamps, config.Seed))
		e.back.channels = append(e.back.channels, newChannel(l.Reverse, spec.Reverse.Stamps, config.Seed+1))
		if device, ok := config.Qdiscs[i]; ok {
			e.forth.channels[i].kernel = &kernelQueue{device: device}
		}
	}
	e.forth.fallback, e.back.fallback = e.paths(config.Default)
	for _, route := range config.Routes {
		there, back := e.paths(route)
		e.forth.paths, e.back.paths = append(e.forth.paths, there), append(e.back.paths, back)
	}
	return e
}

func (e *Emulator) paths(route Route) (there, back *path) {
	there, back = &path{delay: route.RTT / 2}, &path{delay: route.RTT / 2}
	for _, link := range route.Links {
		there.hops = append(there.hops, e.forth.channels[link-1])
		back.hops = append(back.hops, e.back.channels[link-1])
	}
	slices.Reverse(back.hops)
	return there, back
}

func (e *Emulator) repeat(tick time.Duration, round func()) {
	release := reserveProcessor()
	e.running.Go(func() {
		defer release()
		for !e.stopping.Load() {
			round()
			sleepUntilNext(tick)
		}
	})
}

// Epoch returns the moment at which the emulator's clock read zero.
func (e *Emulator) Epoch() time.Time { return e.forth.epoch }

// Stop ends the emulation. The devices stay open.
func (e *Emulator) Stop() {
	e.stopping.Store(true)
	e.running.Wait()
}

// LongestStall returns the greatest lateness so far.
func (e *Emulator) LongestStall() time.Duration {
	return time.Duration(max(e.forth.longestStall.Load(), e.back.longestStall.Load()))
}

// Measurements returns what each link did up to the given time, and how well the
// emulator kept up.
func (e *Emulator) Measurements(until time.Duration) ([]measure.Link, measure.Emulator) {
	var lateness measure.Histogram
	for _, l := range []*lane{e.forth, e.back} {
		l.mu.Lock()
		defer l.mu.Unlock()
		lateness.Merge(&l.lateness)
	}
	links := make([]measure.Link, len(e.forth.channels))
	for i := range links {
		links[i] = link.Link{Forward: e.forth.channels[i].Channel, Reverse: e.back.channels[i].Channel}.Measurements(until)
	}
	return links, measure.Emulator{
		LatenessMS:      lateness.Distribution(),
		LongestStallMS:  measure.Milliseconds(e.LongestStall()),
		UnintendedDrops: e.forth.refused + e.back.refused,
	}
}
