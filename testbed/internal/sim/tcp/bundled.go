package tcp

import (
	"math"

	"github.com/synctcp/synctcp/testbed/internal/sim/core"
)

// The kernel's tcp_chrono.
const (
	chronoBusy        = 1
	chronoRwndLimited = 2
)

// bundled shows a connection to one of this project's algorithms as a kernel's socket.
type bundled struct {
	instance *core.Instance
	flow     core.Flow
	observe  func(state uint32)
}

// Bundled returns a congestion control that runs in an instance of the core.
// observe, if set, is told the algorithm's state after each call that had events.
func Bundled(instance *core.Instance, observe func(state uint32)) Control {
	return &bundled{instance: instance, observe: observe}
}

func (*bundled) classic() bool { return false }

func (b *bundled) init(c *Conn) {
	b.flow = b.instance.NewFlow()
	sk := b.instance.Socket(b.flow)
	sk.SkMaxPacingRate, sk.SkSndbuf, sk.SndCwndClamp = unpaced, math.MaxInt32, math.MaxUint32
	sk.SawTstamp, sk.SackOK, sk.HasOneWay = uint16(bit(c.Host.Timestamps)), uint16(bit(c.Host.SACK)), bit(c.option)
	b.call(c, core.Init, 0)
	sk.IcskCaInitialized = 1
}

func (b *bundled) release() { b.instance.Release(b.flow) }

func (b *bundled) onAck(c *Conn, a *ack) {
	rs := b.instance.Sample()
	*rs = core.Sample{
		IntervalUS: -1, RTTUS: -1, Delivered: -1, Losses: int32(a.lost), AckedSacked: uint32(a.delivered),
		PriorInFlight: uint32(a.priorInFlight), IsAckDelayed: bit(a.delayed),
	}
	if a.rtt != none {
		rs.RTTUS = a.rtt.Microseconds()
	}
	if s := &a.sample; s.valid {
		rs.PriorMstamp = uint64((c.Host.Uptime + s.deliveredAt).Microseconds())
		rs.PriorDelivered, rs.Delivered = s.delivered, int32(uint32(c.delivered)-s.delivered)
		rs.IsAppLimited, rs.IsRetrans = bit(s.appLimited), bit(s.resent)
		if s.interval >= 0 {
			rs.IntervalUS = s.interval.Microseconds()
		}
	}
	b.call(c, core.CongControl, 0)
}

func (b *bundled) ssthresh(c *Conn) { b.call(c, core.Ssthresh, 0) }

func (b *bundled) setState(c *Conn, next state) { b.call(c, core.SetState, uint32(next)) }

func (b *bundled) undo(c *Conn) { b.call(c, core.UndoCwnd, 0) }

func (b *bundled) txStart(c *Conn) { b.call(c, core.TxStart, 0) }

func (b *bundled) call(c *Conn, callback core.Callback, argument uint32) {
	sk := b.instance.Socket(b.flow)
	c.fill(sk)
	if events := b.instance.Call(callback, b.flow, argument); events && b.observe != nil {
		b.observe(sk.State)
	}
	c.cwnd, c.ssthresh, c.leastBurst = max(int(sk.SndCwnd), 1), int(sk.SndSsthresh), int(sk.MinTSOSegs)
	c.pacingRate, c.paced, c.rate.appLimitedUntil = sk.SkPacingRate, sk.SkPacingStatus != 0, sk.AppLimited
}

func (c *Conn) fill(sk *core.Socket) {
	written := min(c.writeSeq, c.sndNxt+maxUnsent)
	sk.SkPacingRate, sk.SkWmemQueued = c.pacingRate, int32(written-c.sndUna)
	sk.TCPMstamp, sk.Lsndtime = uint64(c.uptime().Microseconds()), uint32((c.Host.Uptime+c.lastSent)/jiffy)
	sk.IcskCaState, sk.IcskRetransmits, sk.IcskRTO = uint32(c.state), uint32(c.timeouts), uint32((c.rto+jiffy-1)/jiffy)
	sk.SndUna, sk.SndNxt, sk.WriteSeq, sk.SndWnd = uint32(c.sndUna), uint32(c.sndNxt), uint32(written), uint32(c.sndWnd)
	sk.SndCwnd, sk.SndSsthresh, sk.PriorCwnd = uint32(c.cwnd), uint32(c.ssthresh), uint32(c.priorCwnd)
	sk.PacketsOut, sk.MaxPacketsOut = uint32(c.segments.Len()), uint32(c.maxPacketsOut)
	sk.SackedOut, sk.LostOut, sk.RetransOut = uint32(c.sackedOut), uint32(c.lostOut), uint32(c.retransOut)
	sk.Delivered, sk.DeliveredCE, sk.Lost = uint32(c.delivered), uint32(c.deliveredCE), uint32(c.lost)
	sk.BytesAcked, sk.TotalRetrans, sk.AppLimited = uint64(c.sndUna), uint32(c.totalRetrans), c.rate.appLimitedUntil
	sk.MSSCache, sk.SrttUS = uint32(c.mss), uint32((8 * c.rtt.smoothed).Microseconds())
	sk.DataSegsOut, sk.MinRTTUS = c.dataSent, uint32(min(c.rtt.least.Microseconds(), math.MaxUint32))
	sk.HasStamp, sk.StampUS = bit(c.hasStamp), c.stamp
	if c.Host.Timestamps {
		sk.RcvTsval, sk.RcvTsecr = c.tsval, c.tsecr-c.ClockOffset
	}
	switch {
	case c.sndUna == c.writeSeq:
		sk.ChronoType = 0
	case c.rwndLimited:
		sk.ChronoType = chronoRwndLimited
	default:
		sk.ChronoType = chronoBusy
	}
}

func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
