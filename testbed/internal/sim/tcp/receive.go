package tcp

import (
	"slices"
	"sort"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/sim/event"
)

const (
	leastMSS    = 536
	leastToGrow = 128
	// firstBufferWindow is what the receive buffer of the testbed's hosts holds before it is enlarged.
	firstBufferWindow = 40 << 20

	maxQuickACKs = 16
	minACKDelay  = 40 * time.Millisecond
	maxACKDelay  = 200 * time.Millisecond
	// Beyond the first few, duplicate ACKs wait for a twentieth of the RTT, within these limits.
	maxCompressed    = 44
	maxCompressDelay = time.Millisecond
)

// receiver is the half of a connection that takes data and acknowledges it.
type receiver struct {
	rcvNxt, ackedUpTo int64
	rcvWindow         int
	rcvMSS            int64 // the peer's segment size, as observed
	tsRecent          uint32
	echoCE            bool

	islands   event.Ring[span]     // what has come beyond rcvNxt, in order
	recent    [maxSACKBlocks]int64 // a byte in each of the islands that grew last
	duplicate span                 // to report once (RFC 2883)

	ackPending, ackNow bool
	// interactive is set while replies follow data soon enough to carry its ACK.
	interactive  bool
	quickACKs    int
	ackDelay     time.Duration // 0 before the first data
	lastReceived time.Duration
	ackTimer     event.Timer

	duplicateACKs, compressed int
	compressedAt              int64 // rcvNxt when those counts began
	compressTimer             event.Timer
}

func (c *Conn) onData(p *Packet) {
	data := span{p.seq, p.seq + int64(p.length)}
	c.ackPending = true
	if p.CE && !c.echoCE {
		c.echoCE = true
		c.hurryACKs(2)
	}
	switch {
	case data.end <= c.rcvNxt:
		c.duplicate = data
		c.hurryACKs(maxQuickACKs)
		return
	case data.start > c.rcvNxt:
		c.addIsland(data)
	default:
		if data.start < c.rcvNxt {
			c.duplicate = span{data.start, c.rcvNxt}
		}
		c.noteArrival(p)
		c.advance(data.end)
	}
	if p.length >= leastToGrow {
		c.growWindow(2 * int(p.length))
	}
}

// growWindow has every segment acknowledged until the window fills the first buffer.
func (c *Conn) growWindow(bytes int) {
	if c.rcvWindow < min(c.Window, firstBufferWindow) {
		c.quickACKs |= 1
	}
	c.rcvWindow = min(c.rcvWindow+bytes, c.Window)
}

func (c *Conn) advance(to int64) {
	c.rcvNxt = to
	for c.islands.Len() > 0 && c.islands.First().start <= c.rcvNxt {
		c.rcvNxt = max(c.rcvNxt, c.islands.First().end)
		c.islands.Pop()
		c.ackNow = c.ackNow || c.islands.Len() == 0
	}
}

// islandFrom returns the index of the first island that ends at seq or later.
func (c *Conn) islandFrom(seq int64) int {
	head, n := c.islands.Head(), c.islands.Len()
	if n > 1 && c.islands.At(head+n-2).end < seq {
		head, n = head+n-1, 1
	}
	return head + sort.Search(n, func(i int) bool { return c.islands.At(head+i).end >= seq })
}

func (c *Conn) addIsland(data span) {
	i := c.islandFrom(data.start)
	if i == c.islands.Tail() || c.islands.At(i).start > data.end {
		c.islands.Insert(i, data)
	} else {
		old := *c.islands.At(i)
		if both := (span{max(old.start, data.start), min(old.end, data.end)}); both.start < both.end {
			c.duplicate = both
		}
		data = span{min(old.start, data.start), max(old.end, data.end)}
		for ; i+1 < c.islands.Tail() && c.islands.At(i+1).start <= data.end; i++ {
			data.end = max(data.end, c.islands.At(i+1).end)
			c.islands.Remove(i)
		}
		*c.islands.At(i) = data
	}
	replaced := slices.IndexFunc(c.recent[:], func(seq int64) bool { return seq >= data.start && seq < data.end })
	if replaced < 0 {
		replaced = len(c.recent) - 1
	}
	// ACKs are held back for two islands at most, so that none goes unreported.
	c.ackNow = c.ackNow || c.compressed > 0 && replaced >= 2 && c.islands.Len() > 2
	copy(c.recent[1:], c.recent[:replaced])
	c.recent[0] = data.start
}

// noteArrival adapts the delay of ACKs to the gaps between data.
func (c *Conn) noteArrival(p *Packet) {
	c.rcvMSS = max(c.rcvMSS, int64(min(p.length, p.mss)))
	switch gap := c.clock.Now - c.lastReceived; {
	case c.ackDelay == 0:
		c.allowQuickACKs(maxQuickACKs)
		c.ackDelay = minACKDelay
	case gap <= minACKDelay/2:
		c.ackDelay = c.ackDelay/2 + minACKDelay/2
	case gap < c.ackDelay:
		c.ackDelay = min(c.ackDelay/2+gap, c.rto)
	case gap > c.rto:
		c.allowQuickACKs(maxQuickACKs)
	}
	c.lastReceived = c.clock.Now
}

func (c *Conn) allowQuickACKs(most int) {
	c.quickACKs = max(c.quickACKs, min(max(c.rcvWindow/int(2*c.rcvMSS), 2), most))
}

func (c *Conn) hurryACKs(most int) {
	c.allowQuickACKs(most)
	c.interactive, c.ackDelay = false, minACKDelay
}

// decideACK sends the pending ACK, or sets the time at which it goes.
func (c *Conn) decideACK() {
	switch {
	case c.ackNow || c.rcvNxt-c.ackedUpTo > c.rcvMSS || c.quickACKs > 0 && !c.interactive:
		c.sendACK()
	case c.islands.Len() == 0:
		c.delayACK()
	case !c.Host.SACK || c.compressed >= maxCompressed:
		c.sendACK()
	default:
		c.compressACK()
	}
}

func (c *Conn) delayACK() {
	delay := min(c.ackDelay, max(c.rtt.smoothed, minACKDelay), maxACKDelay)
	if at := c.tickAfter(delay); !c.ackTimer.Running() || at < c.ackTimer.Due() {
		c.ackTimer.Set(at)
	} else if c.ackTimer.Due() <= c.clock.Now+delay/4 {
		c.sendACK()
	}
}

func (c *Conn) compressACK() {
	if c.compressedAt != c.rcvNxt {
		c.compressedAt, c.duplicateACKs = c.rcvNxt, 0
	}
	if c.duplicateACKs < dupThreshold {
		c.duplicateACKs++
		c.sendACK()
		return
	}
	if c.compressed++; !c.compressTimer.Running() {
		c.compressTimer.Set(c.clock.Now + min(c.rtt.smoothed/20, maxCompressDelay))
	}
}

func (c *Conn) onAckTimer() {
	if c.interactive {
		c.interactive, c.ackDelay = false, minACKDelay
	} else {
		c.ackDelay = min(2*c.ackDelay, c.rto)
	}
	c.sendACK()
}

// read gives data to the application. Reading the end of a message or of a burst
// releases its ACK, unless a reply is expected to carry that.
func (c *Conn) read(bytes int64, pushed bool) {
	if c.ackPending && pushed && !c.interactive {
		c.sendACK()
	}
	c.Received(bytes)
}

func (c *Conn) sendACK() {
	p := c.packet()
	if c.Host.SACK && (c.islands.Len() > 0 || c.duplicate != span{}) {
		c.addSACK(p)
	}
	if c.option && p.headers+stampBytes <= baseHeaders+maxOptionBytes {
		p.headers += stampBytes
		p.HasOption, p.Stamp = true, uint32(c.uptime().Microseconds())+c.ClockOffset
	}
	c.sendAt = max(c.sendAt, c.clock.Now)
	c.acknowledged()
	c.Send(p)
}

func (c *Conn) addSACK(p *Packet) {
	const optionBytes, blockBytes = 4, 8
	blocks := p.sack[: 0 : (baseHeaders+maxOptionBytes-optionBytes-p.headers)/blockBytes]
	if c.duplicate != (span{}) {
		blocks, c.duplicate = append(blocks, c.duplicate), span{}
	}
	for _, seq := range c.recent {
		if seq > c.rcvNxt && len(blocks) < cap(blocks) {
			blocks = append(blocks, *c.islands.At(c.islandFrom(seq)))
		}
	}
	if p.blocks = uint8(len(blocks)); p.blocks > 0 {
		p.headers += optionBytes + blockBytes*p.blocks
	}
}

// acknowledged notes that an ACK is going out, alone or on data.
func (c *Conn) acknowledged() {
	if c.ackPending && c.quickACKs > 0 {
		if c.quickACKs--; c.quickACKs == 0 {
			c.ackDelay = minACKDelay
		}
	}
	c.ackedUpTo, c.ackPending, c.ackNow, c.compressed = c.rcvNxt, false, false, 0
	c.ackTimer.Stop()
	c.compressTimer.Stop()
}
