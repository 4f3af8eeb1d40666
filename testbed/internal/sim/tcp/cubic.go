package tcp

import (
	"math"
	"time"
)

// The constants of RFC 9438.
const (
	cubicC     = 0.4
	cubicBeta  = 0.7
	cubicAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
)

// The constants of HyStart (Ha and Rhee, 2011), as Linux sets them.
const (
	hystartWindow   = 16
	hystartSamples  = 8
	hystartTrainGap = 2 * time.Millisecond
	hystartMinRise  = 4 * time.Millisecond
	hystartMaxRise  = 16 * time.Millisecond
)

type cubic struct {
	stack
	wMax, wEst, origin, k float64
	inEpoch               bool
	epoch                 time.Duration
	leastRTT              time.Duration // 0 before the first
	hystart
}

type hystart struct {
	found                      bool
	roundEnd                   int64
	roundBegan, trainEnd, best time.Duration
	samples                    int
}

// CUBIC returns the congestion control of RFC 9438. As in Linux, HyStart ends its
// slow start, and it grows by at least 5% a round trip until the first loss.
func CUBIC() Control { return &cubic{} }

func (u *cubic) onAck(c *Conn, a *ack) {
	// The first second after a recovery has samples from its queue.
	if a.rtt != none && (!u.inEpoch || c.clock.Now-u.epoch >= time.Second) {
		if u.leastRTT == 0 || a.rtt < u.leastRTT {
			u.leastRTT = a.rtt
		}
		if !u.found && c.cwnd < c.ssthresh && u.pipeIsFull(c, a.rtt) {
			u.found, c.ssthresh = true, c.cwnd
		}
	}
	u.control(c, a, u.growth)
}

// pipeIsFull looks for a train of ACKs half an RTT long, and for a rise in the RTT.
func (u *cubic) pipeIsFull(c *Conn, rtt time.Duration) bool {
	now := c.clock.Now
	if c.sndUna > u.roundEnd {
		u.hystart = hystart{roundEnd: c.sndNxt, roundBegan: now, trainEnd: now, best: rtt}
	}
	if c.cwnd < hystartWindow {
		return false
	}
	if now-u.trainEnd <= hystartTrainGap {
		u.trainEnd = now
		bursts := time.Duration(4 * maxBurstBytes * uint64(time.Second) / max(c.pacingRate, 1))
		if now-u.roundBegan > (u.leastRTT+min(bursts, time.Millisecond))/2 {
			return true
		}
	}
	u.best = min(u.best, rtt)
	u.samples++
	return u.samples > hystartSamples && u.best > u.leastRTT+min(max(u.leastRTT/8, hystartMinRise), hystartMaxRise)
}

func (u *cubic) growth(c *Conn, acked int) float64 {
	cwnd := float64(c.cwnd)
	if !u.inEpoch {
		u.inEpoch, u.epoch, u.wEst, u.origin = true, c.clock.Now, cwnd, max(u.wMax, cwnd)
		u.k = math.Cbrt((u.origin - cwnd) / cubicC)
	}
	u.wEst += cubicAlpha * float64(acked) / cwnd
	t := float64(c.clock.Now-u.epoch+u.leastRTT)/float64(time.Second) - u.k
	target := max(u.origin+cubicC*t*t*t, u.wEst, cwnd)
	if u.wMax == 0 {
		target = max(target, 1.05*cwnd)
	}
	return min(target/cwnd-1, 0.5)
}

func (u *cubic) ssthresh(c *Conn) {
	cwnd := float64(c.cwnd)
	if u.inEpoch = false; cwnd < u.wMax {
		u.wMax = cwnd * (1 + cubicBeta) / 2
	} else {
		u.wMax = cwnd
	}
	c.ssthresh = max(int(cwnd*cubicBeta), 2)
}

func (u *cubic) setState(c *Conn, next state) {
	if u.stack.setState(c, next); next == stateLoss {
		*u = cubic{}
	}
}

// txStart keeps the curve from advancing while the flow is idle.
func (u *cubic) txStart(c *Conn) { u.epoch = min(u.epoch+c.clock.Now-c.lastSent, c.clock.Now) }
