package tcp

import "time"

// A Control is the congestion control of one end of a connection.
type Control interface {
	// classic reports whether the stack shapes the window during a reduction.
	classic() bool
	init(c *Conn)
	onAck(c *Conn, a *ack)
	ssthresh(c *Conn)
	// setState is called while c.state is still the old one.
	setState(c *Conn, next state)
	undo(c *Conn)
	txStart(c *Conn)
	release()
}

// stack holds what the kernel does for an algorithm that has no cong_control().
type stack struct {
	credit float64 // towards the next segment of the window
}

func (*stack) classic() bool { return true }

func (*stack) release() {}

func (s *stack) init(c *Conn) { s.setPacingRate(c) }

func (s *stack) setState(_ *Conn, next state) {
	if next >= stateCWR {
		s.credit = 0
	}
}

func (*stack) undo(c *Conn) { c.cwnd = max(c.cwnd, c.priorCwnd) }

// restart halves the window for each timeout's worth of idleness (RFC 2861).
func (c *Conn) restart() {
	idle := c.clock.Now - c.lastSent
	if !c.Control.classic() || c.segments.Len() > 0 || idle <= c.rto {
		return
	}
	c.ssthresh = c.currentSsthresh()
	c.cwnd = max(c.cwnd>>(idle/c.rto), min(c.cwnd, initialWindow))
}

// control handles an ACK. growth returns the share of a segment by which each
// acknowledged one widens the window outside slow start.
func (s *stack) control(c *Conn, a *ack, growth func(c *Conn, acked int) float64) {
	progress := a.advanced || a.sacked && c.reordering > dupThreshold
	inUse := c.cwndLimited || c.cwnd < c.ssthresh && c.cwnd < 2*c.maxPacketsOut
	if c.reducing() {
		c.reduceProportionally(a.delivered, a.lost, a.advanced)
	} else if progress && inUse {
		slow := max(min(a.delivered, c.ssthresh-c.cwnd), 0)
		c.cwnd += slow
		if acked := a.delivered - slow; acked > 0 {
			s.credit += float64(acked) * growth(c, acked)
			c.cwnd += int(s.credit)
			s.credit -= float64(int(s.credit))
		}
	}
	s.setPacingRate(c)
}

// setPacingRate sets a rate that paces nothing, but decides the size of bursts.
func (*stack) setPacingRate(c *Conn) {
	gain := 1.2
	if c.cwnd < c.ssthresh/2 {
		gain = 2
	}
	bytes := float64(int64(max(c.cwnd, c.segments.Len())) * c.mss)
	c.pacingRate = uint64(gain * bytes * float64(time.Second) / float64(max(c.rtt.smoothed, time.Microsecond)))
}

// reduceProportionally is RFC 6937.
func (c *Conn) reduceProportionally(delivered, lost int, advanced bool) {
	if delivered <= 0 {
		return
	}
	c.reductionDelivered += delivered
	var allowed int
	if room := c.ssthresh - c.inFlight(); room < 0 {
		allowed = (c.ssthresh*c.reductionDelivered+c.priorCwnd-1)/c.priorCwnd - c.reductionSent
	} else {
		if allowed = max(c.reductionDelivered-c.reductionSent, delivered); advanced && lost == 0 {
			allowed++
		}
		allowed = min(allowed, room)
	}
	if c.reductionSent == 0 {
		allowed = max(allowed, 1)
	}
	c.cwnd = max(c.inFlight()+max(allowed, 0), 1)
}

type reno struct{ stack }

// Reno returns the congestion control of RFC 5681.
func Reno() Control { return &reno{} }

func (r *reno) onAck(c *Conn, a *ack) {
	r.control(c, a, func(c *Conn, _ int) float64 { return 1 / float64(c.cwnd) })
}

func (*reno) ssthresh(c *Conn) { c.ssthresh = max(c.cwnd/2, 2) }

func (*reno) txStart(*Conn) {}
