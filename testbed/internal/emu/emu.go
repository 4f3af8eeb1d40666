// Package emu emulates a chain of links between two TUN devices.
//
// One goroutine wakes at every tick, reads what the hosts have sent, and writes
// what is due. Queues are modelled exactly, one MTU-sized segment at a time; only
// the moments of reading and writing are rounded to ticks. Neighbouring segments
// that are due in the same tick are written as one packet, as a network card's
// receive offload would deliver them, which saves most of the cost at high rates.
package emu

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// Tick is the time between the emulator's rounds.
const Tick = 250 * time.Microsecond

// FirstPort is the TCP and UDP port of the first Route. The others follow it.
const FirstPort = 10000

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
	Routes  []Route
	Seed    uint64
	// From and To bound the time that distributions of queue delay cover.
	From, To time.Duration
}

// A path is one direction of a route.
type path struct {
	hops  []*channel
	delay time.Duration
	exit  Device
}

// A side is one host's device and the paths that start there.
type side struct {
	device   Device
	paths    []*path
	fallback *path
}

// An Emulator moves packets until it is stopped.
type Emulator struct {
	epoch    time.Time
	stopping atomic.Bool
	stopped  chan struct{}

	mu               sync.Mutex // held during each round
	sides            [2]side
	forth, back      []*channel
	agenda           agenda
	pool             pool
	inbox, scratch   []byte
	lateness         measure.Histogram
	refusedByDevices uint64
}

// Start starts an emulator, whose clock then reads zero.
func Start(config Config) *Emulator {
	e := &Emulator{stopped: make(chan struct{}), inbox: make([]byte, maxFrame), scratch: make([]byte, maxFrame)}
	newChannel := func(spec scenario.Channel, stream int) *channel {
		return &channel{
			Channel: spec, rtt: config.Default.RTT, tokens: float64(spec.PolicerBurst),
			rand:  rand.New(rand.NewPCG(config.Seed, uint64(stream))),
			meter: meter{from: config.From, to: config.To},
		}
	}
	for i, link := range config.Links {
		e.forth = append(e.forth, newChannel(link.Channel, 2*i))
		e.back = append(e.back, newChannel(link.Reverse, 2*i+1))
		if device, ok := config.Qdiscs[i]; ok {
			e.forth[i].kernel = &kernelQueue{device: device}
		}
	}
	sender, receiver := &e.sides[0], &e.sides[1]
	sender.device, receiver.device = config.Sender, config.Receiver
	sender.fallback, receiver.fallback = e.paths(config.Default)
	for _, route := range config.Routes {
		there, back := e.paths(route)
		sender.paths, receiver.paths = append(sender.paths, there), append(receiver.paths, back)
	}
	e.epoch = time.Now()
	go e.loop()
	return e
}

func (e *Emulator) paths(route Route) (there, back *path) {
	there = &path{delay: route.RTT / 2, exit: e.sides[1].device}
	back = &path{delay: route.RTT / 2, exit: e.sides[0].device}
	for _, link := range route.Links {
		there.hops = append(there.hops, e.forth[link-1])
		back.hops = append(back.hops, e.back[link-1])
	}
	slices.Reverse(back.hops)
	return there, back
}

// Epoch returns the moment at which the emulator's clock read zero.
func (e *Emulator) Epoch() time.Time { return e.epoch }

// Now reads the emulator's clock.
func (e *Emulator) Now() time.Duration { return time.Since(e.epoch) }

// Stop ends the emulation. The devices stay open.
func (e *Emulator) Stop() {
	e.stopping.Store(true)
	<-e.stopped
}

// Measurements returns what each link did up to the given time, and how well the
// emulator kept up.
func (e *Emulator) Measurements(until time.Duration) ([]measure.Link, measure.Emulator) {
	e.mu.Lock()
	defer e.mu.Unlock()
	links := make([]measure.Link, len(e.forth))
	for i := range links {
		links[i].Forward = e.forth[i].measurements(until)
		if e.back[i].PeakRate() > 0 {
			links[i].Reverse = e.back[i].measurements(until)
		}
	}
	return links, measure.Emulator{LatenessMS: e.lateness.Distribution(), UnintendedDrops: e.refusedByDevices}
}

func (e *Emulator) loop() {
	defer close(e.stopped)
	defer reserveProcessor()()
	for !e.stopping.Load() {
		e.mu.Lock()
		e.round()
		e.mu.Unlock()
		sleepUntilTick()
	}
}

// round does one tick's work. It ends with a second look at the devices, because
// a host answers a packet while it is being written.
func (e *Emulator) round() {
	e.receive()
	now := e.Now()
	// Half a tick ahead, so that packets are on time on average.
	if !e.advance(now + Tick/2) {
		return
	}
	e.receive()
	e.advance(e.Now())
}

func (e *Emulator) receive() {
	for i := range e.sides {
		s := &e.sides[i]
		for p := e.read(s.device); p != nil; p = e.read(s.device) {
			ev := event{at: e.Now(), packet: p, path: s.pathOf(p)}
			for segment := range p.segments {
				ev.segment = int32(segment)
				e.agenda.push(ev)
			}
		}
	}
}

func (s *side) pathOf(p *packet) *path {
	src, dst := p.ports()
	for _, port := range [...]uint16{src, dst} {
		if i := int(port) - FirstPort; i >= 0 && i < len(s.paths) {
			return s.paths[i]
		}
	}
	return s.fallback
}

// advance handles the events up to time t and reports whether it delivered any packet.
func (e *Emulator) advance(t time.Duration) (delivered bool) {
	for e.agenda.due(t) != nil {
		if ev := e.agenda.pop(); ev.atEnd() {
			e.deliver(ev, t)
			delivered = true
		} else {
			e.enter(ev)
		}
	}
	for _, c := range e.forth {
		if c.kernel != nil {
			e.leaveKernel(c)
		}
	}
	return delivered
}

func (ev *event) atEnd() bool { return int(ev.hop) == len(ev.path.hops) }

// enter offers a segment to the next channel of its path.
func (e *Emulator) enter(ev event) {
	c, size := ev.path.hops[ev.hop], ev.packet.size(int(ev.segment))
	// Events are handled up to half a tick early, so a fresh packet may be
	// stamped before one that the channel has already seen.
	c.lastIn = max(c.lastIn, ev.at)
	if !c.admit(c.lastIn, size) {
		e.pool.release(ev.packet, 1)
	} else if c.kernel != nil {
		e.enterKernel(c.kernel, ev)
	} else if done, ok := c.serve(c.lastIn, size); ok {
		e.forward(ev, c.propagate(done))
	} else {
		e.pool.release(ev.packet, 1)
	}
}

// forward schedules the next event of a segment that leaves a channel at t.
func (e *Emulator) forward(ev event, t time.Duration) {
	ev.at = t
	if ev.hop++; ev.atEnd() {
		ev.at += ev.path.delay
	}
	e.agenda.push(ev)
}

// deliver writes a segment, together with those after it that are due by time t.
func (e *Emulator) deliver(ev event, t time.Duration) {
	count := 1
	for next := e.agenda.due(t); next != nil; next = e.agenda.due(t) {
		if next.packet != ev.packet || int(next.segment-ev.segment) != count || !next.atEnd() {
			break
		}
		e.agenda.pop()
		count++
	}
	e.lateness.Add(e.Now()-ev.at, count)
	e.write(ev.path.exit, ev.packet.slice(e.scratch, int(ev.segment), count))
	e.pool.release(ev.packet, count)
}

// read returns the device's next packet, or nil.
func (e *Emulator) read(device Device) *packet {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(device), uintptr(unsafe.Pointer(&e.inbox[0])), maxFrame)
	if errno != 0 || n < vnetLen+ipv4Len {
		return nil
	}
	return e.pool.get(e.inbox[:n])
}

func (e *Emulator) write(device Device, frame []byte) {
	_, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(device), uintptr(unsafe.Pointer(&frame[0])), uintptr(len(frame)))
	if errno != 0 {
		e.refusedByDevices++
	}
}
