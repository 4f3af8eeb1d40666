package workload

import (
	"cmp"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	// UDPHeaders is what IPv4 and UDP add to a payload.
	UDPHeaders = 28

	// A call is G.711 in RTP: 64 kbit/s in 50 packets a second.
	voipPayload = 172
	voipGap     = 20 * time.Millisecond
)

// Payload returns the size of the flow's datagrams.
func (f *Flow) Payload() int {
	if f.Kind == scenario.VoIP {
		return voipPayload
	}
	return int(cmp.Or(f.scenario.PathMTU, scenario.MTU)) - UDPHeaders
}

// NextDatagram returns the time of the datagram after one. They go at a steady
// pace during the flow's on periods.
func (f *Flow) NextDatagram(previous time.Duration) time.Duration {
	at := previous + voipGap
	if f.Kind == scenario.UDP {
		at = previous + f.Rate.Time(f.Payload()+UDPHeaders)*time.Duration(f.Count)
	}
	if f.Off == 0 {
		return at
	}
	period := (f.On + f.Off).Std()
	if phase := (at - f.Record.Start) % period; phase >= f.On.Std() {
		return at - phase + period
	}
	return at
}

// AddDatagram records a datagram that has come. Those that count are numbered
// from 1, and the others 0. One is lost once a later one has come, so that those
// still on their way when the run ends are left out.
func (f *Flow) AddDatagram(number int64, sent, now time.Duration) {
	f.AddBytes(now, int64(f.Payload()))
	if number > 0 {
		f.AddStarted(max(number-f.highest, 0))
		f.highest = max(f.highest, number)
		f.AddArrived(now - sent)
	}
}
