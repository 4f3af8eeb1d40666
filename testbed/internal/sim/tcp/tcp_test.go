package tcp

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func within(t *testing.T, what string, got, low, high time.Duration) {
	t.Helper()
	if got < low || got > high {
		t.Errorf("%s: %v, want %v to %v", what, got, low, high)
	}
}

func TestPacingBeginsAfterTenSegments(t *testing.T) {
	w := newWire(func(w *wire) { w.control.rate = 100 * mss }) // 10 ms for a segment
	w.client.WriteForever()
	w.Run(time.Second)
	for i, burst := range w.bursts[:20] {
		if burst.Segments() != minBurst {
			t.Fatalf("burst %d has %d segments", i, burst.Segments())
		}
	}
	within(t, "the first ten segments", w.bursts[4].at-w.bursts[0].at, 0, 0)
	within(t, "a steady gap", w.bursts[19].at-w.bursts[18].at, 20*ms, 20*ms)
}

func TestBurstsGrowWithTheRateAndShrinkWithTheRTT(t *testing.T) {
	for _, test := range []struct {
		mbit uint64
		rtt  time.Duration
		want int
	}{{1, 50 * ms, 2}, {100, 50 * ms, 8}, {10_000, 50 * ms, 45}, {1, ms / 4, 45}, {100, 1100 * time.Microsecond, 19}} {
		c := Conn{mss: mss, rtt: rttEstimator{least: test.rtt}}
		if c.pacingRate = test.mbit * 1e6 / 8; c.burstSize() != test.want {
			t.Errorf("%+v: %d segments", test, c.burstSize())
		}
	}
}

func TestASmallWindowIsSavedUpOnlyIfAnACKIsNear(t *testing.T) {
	w := newWire(nil)
	w.client.Write(10 * mss)
	c := w.client
	c.cwnd = 100
	for now, want := range map[time.Duration]bool{250 * ms: false, 299500 * time.Microsecond: true} {
		if w.Now, c.sendAt = now, now; c.shouldDefer(2*mss, 10) != want {
			t.Errorf("at %v, with the next ACK due at 300 ms: deferred is not %v", now, want)
		}
	}
}

func TestEverySecondSegmentIsAcknowledgedOnceTheWindowHasGrown(t *testing.T) {
	for window, want := range map[int]int{maxWindow: 40, synWindow: maxQuickACKs + (40-maxQuickACKs)/2} {
		w := newWire(nil)
		w.client.cwnd, w.server.Window, w.server.Received = 100, window, nil
		w.client.Write(40 * mss)
		if w.Run(260 * ms); len(w.replies) != want {
			t.Errorf("%d ACKs with a window of up to %d, want %d", len(w.replies), window, want)
		}
	}
}

func TestAnACKRidesOnAReplyOrWaits(t *testing.T) {
	w := newWire(nil)
	ask := func(think time.Duration) (packets int, rtt time.Duration) {
		w.replies = nil
		w.client.Write(100)
		w.At(w.Now+oneWay+think, func() { w.server.Write(100) })
		w.Run(w.Now + 190*ms)
		return len(w.replies), w.control.acks[len(w.control.acks)-1].rtt
	}
	if packets, _ := ask(15 * ms); packets != 2 {
		t.Errorf("%d packets answer the first request, want an ACK and the reply", packets)
	}
	packets, rtt := ask(15 * ms)
	within(t, "the RTT with a reply after 15 ms", rtt, 115*ms, 116*ms)
	if last := w.control.acks[len(w.control.acks)-1]; packets != 1 || !last.delayed || !last.sample.appLimited {
		t.Errorf("%d packets answer the second request, and its ACK is %+v", packets, last)
	}
	_, rtt = ask(80 * ms)
	within(t, "the RTT with a late reply", rtt, 140*ms, 149*ms)
}

func TestRecovery(t *testing.T) {
	for name, test := range map[string]struct {
		fate                func(*Packet, int) time.Duration
		noSACK, noStamps    bool
		stalls              bool
		states              []state
		resent              int
		undone, noReduction bool
	}{
		"no loss":               {fate: firstCopy(0, 0, 0), noReduction: true},
		"two holes":             {fate: firstCopy(drop, 20, 21), states: []state{stateRecovery, stateOpen}, resent: 2},
		"two holes and no SACK": {fate: firstCopy(drop, 20, 21), noSACK: true, states: []state{stateRecovery, stateOpen}, resent: 2},
		"a lost retransmission": {
			fate:   func(p *Packet, copies int) time.Duration { return firstCopy(drop, 20, 20)(p, max(copies-1, 1)) },
			states: []state{stateRecovery, stateOpen}, resent: 2,
		},
		"a lost tail": {fate: firstCopy(drop, 297, 299), states: []state{stateRecovery, stateOpen}, resent: 3},
		"a late segment": {
			fate: firstCopy(30*ms, 20, 20), states: []state{stateRecovery, stateOpen}, resent: 1, undone: true, noReduction: true,
		},
		"a late segment and no timestamps": {
			fate: firstCopy(30*ms, 20, 20), noStamps: true, states: []state{stateRecovery, stateOpen}, resent: 1, undone: true, noReduction: true,
		},
		"a stall that F-RTO sees through": {stalls: true, noStamps: true, states: []state{stateLoss, stateOpen}, resent: 1, undone: true, noReduction: true},
		"a blackout": {
			fate: firstCopy(drop, 10, 30), states: []state{stateLoss, stateOpen}, resent: 21,
		},
		"a mark": {
			fate:   func(p *Packet, _ int) time.Duration { p.CE = p.seq == 20*mss; return 0 },
			states: []state{stateCWR, stateOpen},
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWire(func(w *wire) {
				w.host.SACK, w.host.Timestamps, w.host.ECN = !test.noSACK, !test.noStamps, true
				if w.fate = test.fate; test.stalls {
					w.fate = func(*Packet, int) time.Duration {
						if w.Now < 300*ms {
							return 0
						}
						return max(time.Second-w.Now, 0)
					}
				}
			})
			const total = 300 * mss
			w.client.mss = mss // also without timestamps
			w.client.Write(total)
			w.Run(time.Minute)
			c, got := w.client, slices.Compact(w.control.states)
			if w.received != total || !slices.Equal(got, test.states) || c.totalRetrans != test.resent {
				t.Errorf("%d bytes came, through the states %v, with %d segments resent", w.received, got, c.totalRetrans)
			}
			if w.control.undone > 0 != test.undone || c.ssthresh == noSsthresh != test.noReduction {
				t.Errorf("undone %d times, and ssthresh is %d", w.control.undone, c.ssthresh)
			}
		})
	}
}

func TestATailLossProbeComesAfterTwoRoundTrips(t *testing.T) {
	w := newWire(func(w *wire) { w.fate = firstCopy(drop, 0, 4) })
	w.client.Write(5 * mss)
	w.Run(time.Minute)
	probe := w.bursts[slices.IndexFunc(w.bursts, func(b sent) bool { return b.at > w.bursts[0].at })]
	within(t, "the probe", probe.at-w.bursts[0].at, 200*ms, 212*ms)
	if probe.seq != 4*mss || slices.Contains(w.control.states, stateLoss) {
		t.Errorf("it repeated byte %d, and the states were %v", probe.seq, w.control.states)
	}
}

func TestASmallerMTUIsALossThatKeepsTheWindow(t *testing.T) {
	w := newWire(func(w *wire) {
		w.fate = func(p *Packet, _ int) time.Duration {
			if p.Size(0) > 1400 {
				return drop
			}
			return 0
		}
	})
	w.client.Write(100 * mss)
	w.client.TooBig(1400)
	if c := w.client; c.state != stateLoss || c.cwnd != initialWindow || c.inFlight() != initialWindow {
		t.Errorf("state %d, with %d of %d segments in flight", c.state, c.inFlight(), c.cwnd)
	}
	if w.Run(time.Second); w.received != 100*mss {
		t.Errorf("%d bytes came", w.received)
	}
}

func TestHyStartEndsSlowStartWithoutALoss(t *testing.T) {
	// A train of ACKs shows when half of the path is full. Where ACKs are too far
	// apart for one, the delay shows a round trip after all of it was.
	for gap, mostBDPs := range map[time.Duration]float64{ms / 2: 1.5, 2 * ms: 4} {
		var free time.Duration
		w := newWire(func(w *wire) {
			w.control.Control = CUBIC()
			w.fate = func(*Packet, int) time.Duration {
				free = max(free, w.Now) + gap
				return free - w.Now
			}
		})
		w.client.WriteForever()
		w.Run(2 * time.Second)
		if bdps := float64(w.client.ssthresh) / float64(2*oneWay/gap); bdps < 0.5 || bdps > mostBDPs {
			t.Errorf("with a segment every %v, ssthresh is %.1f BDP", gap, bdps)
		}
	}
}

func (c *Conn) countsAreRight() bool {
	var sacked, lost, resent int
	for i := c.segments.Head(); i < c.segments.Tail(); i++ {
		s := c.segments.At(i)
		sacked, lost, resent = sacked+int(bit(s.has(markSacked))), lost+int(bit(s.has(markLost))), resent+int(bit(s.has(markResent)))
	}
	return (sacked == c.sackedOut || !c.Host.SACK) && lost == c.lostOut && resent == c.retransOut && c.inFlight() >= 0 &&
		(c.sndUna == c.writeSeq || c.retransmitTimer.Running() || c.paceTimer.Running())
}

func TestEveryByteArrivesWhateverThePathDoes(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		loss, late := 0.15*random.Float64(), 0.1*random.Float64()
		fate := func() time.Duration {
			switch x := random.Float64(); {
			case x < loss:
				return drop
			case x < loss+late:
				return time.Duration(random.ExpFloat64() * float64(100*ms))
			}
			return 0
		}
		w := newWire(func(w *wire) {
			w.host.SACK, w.host.Timestamps, w.control.rate = seed&1 == 0, seed&2 == 0, seed&4*100*mss
			if seed&8 == 0 {
				w.control.Control = CUBIC()
			}
			w.fate, w.backFate = func(*Packet, int) time.Duration { return fate() }, fate
		})
		var total int64
		for step := 0; step < 50 || w.received < total || w.client.rcvNxt < w.server.writeSeq; step++ {
			if step < 50 && random.IntN(5) == 0 {
				n := 1 + random.Int64N(30*mss)
				total += n
				w.client.Write(n)
				w.server.Write(n / 10)
			}
			if w.Run(w.Now + 50*ms); !w.client.countsAreRight() || !w.server.countsAreRight() || w.Now > time.Hour {
				t.Fatalf("seed %d, at %v, with %d of %d bytes: %+v", seed, w.Now, w.received, total, w.client.scoreboard)
			}
		}
	}
}
