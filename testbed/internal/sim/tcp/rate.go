package tcp

import "time"

// A transmission is when a segment was last sent, and what had been delivered by then.
type transmission struct {
	sent, flightBegan, deliveredAt time.Duration
	delivered                      uint32
	appLimited                     bool
}

// rateEstimator follows draft-cheng-iccrg-delivery-rate-estimation.
type rateEstimator struct {
	flightBegan, deliveredAt time.Duration
	// appLimitedUntil is the count of delivered segments that ends a lull in the data, or 0.
	appLimitedUntil uint32
}

// A rateSample describes the delivery of the latest-sent segment that an ACK covers.
type rateSample struct {
	transmission
	valid, resent bool
	// interval is negative if the sample gives no rate.
	interval time.Duration
}

func (c *Conn) transmission() transmission {
	r, now := &c.rate, c.clock.Now
	if c.segments.Len() == 0 {
		r.flightBegan, r.deliveredAt = now, now
	}
	return transmission{now, r.flightBegan, r.deliveredAt, uint32(c.delivered), r.appLimitedUntil != 0}
}

// checkAppLimited notes a lull if nothing but the lack of data has held the sender back.
func (c *Conn) checkAppLimited(unsent int64) {
	if unsent < c.mss && c.inFlight() < c.cwnd && c.lostOut <= c.retransOut {
		c.rate.appLimitedUntil = max(uint32(c.delivered+c.inFlight()), 1)
	}
}

func (r *rateSample) add(s *segment) {
	if !r.valid || s.sent >= r.sent {
		r.transmission, r.valid, r.resent = s.transmission, true, s.has(markEverResent)
	}
}

func (c *Conn) finishSample(a *ack) {
	r, sample := &c.rate, &a.sample
	if r.appLimitedUntil != 0 && int32(uint32(c.delivered)-r.appLimitedUntil) > 0 {
		r.appLimitedUntil = 0
	}
	if a.delivered > 0 {
		r.deliveredAt = c.clock.Now
	}
	sample.interval = -1
	if !sample.valid {
		return
	}
	r.flightBegan = sample.sent
	if interval := max(sample.sent-sample.flightBegan, c.clock.Now-sample.deliveredAt); interval >= c.rtt.least {
		sample.interval = interval
	}
}
