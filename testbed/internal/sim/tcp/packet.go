package tcp

const (
	ipHeader        = 20
	baseHeaders     = ipHeader + 20
	timestampsBytes = 12
	synOptionBytes  = 20
	stampBytes      = 8
	maxOptionBytes  = 40
	maxSACKBlocks   = 4
)

type flags uint8

const (
	flagSYN flags = 1 << iota
	flagPSH
	flagECE
	flagCWR
)

// A span is a range of sequence numbers, without its end.
type span struct{ start, end int64 }

// A Packet is one segment, or a burst of them as segmentation offload sends it
// and receive offload delivers it.
type Packet struct {
	To *Conn

	seq, ack     int64
	length, mss  int32
	window       int32
	tsval, tsecr uint32
	// Stamp is the clock in the one-way delay option, if HasOption.
	Stamp     uint32
	HasOption bool
	// Markable is set in a packet that is capable of ECN, and CE once a queue has marked it.
	Markable, CE bool
	flags        flags
	headers      uint8
	blocks       uint8
	sack         [maxSACKBlocks]span
}

// From returns the end that sent the packet.
func (p *Packet) From() *Conn { return p.To.peer }

// Segments returns how many packets p is on the wire.
func (p *Packet) Segments() int {
	if p.length <= p.mss {
		return 1
	}
	return int((p.length + p.mss - 1) / p.mss)
}

// Size returns the length of one of them as an IP packet.
func (p *Packet) Size(segment int) int {
	return int(p.headers) + min(int(p.mss), int(p.length)-segment*int(p.mss))
}

// Trim keeps the segments from first up to end.
func (p *Packet) Trim(first, end int) {
	from, to := int32(first)*p.mss, int32(end)*p.mss
	if first > 0 {
		p.flags &^= flagCWR
	}
	if to < p.length {
		p.flags &^= flagPSH
	}
	p.seq, p.length = p.seq+int64(from), min(to, p.length)-from
}

// BareACK reports whether the packet says nothing that a later ACK would not.
func (p *Packet) BareACK() bool { return p.length == 0 && p.blocks == 0 && p.flags&flagSYN == 0 }

// Echo returns the timestamp that the packet echoes.
func (p *Packet) Echo() uint32 { return p.tsecr }
