package traffic

import (
	"cmp"
	"context"
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	udpHeaders = 28

	// A call is G.711 in RTP: 64 kbit/s in 50 packets a second.
	voipPayload = 172
	voipGap     = 20 * time.Millisecond

	// A datagram starts with the time it was sent and its number. Numbers start
	// at 1 after the warm-up, and are 0 before.
	stampOffset  = 0
	numberOffset = 8

	udpBuffer = 8 << 20
)

// datagrams sends UDP packets at a steady pace during the flow's on periods.
func (f *flow) datagrams(ctx context.Context) error {
	receiver, err := open(ctx, f.to, unix.SOCK_DGRAM,
		intOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, udpBuffer), bindTo(f.address(f.to)))
	if err != nil {
		return err
	}
	f.spawn(ctx, func(context.Context) error { return f.receiveDatagrams(receiver) })
	sender, err := open(ctx, f.from, unix.SOCK_DGRAM, connectTo(f.address(f.to)))
	if err != nil {
		return err
	}
	payload, gap := make([]byte, voipPayload), voipGap
	if f.Kind == scenario.UDP {
		size := int(cmp.Or(f.job.Scenario.PathMTU, scenario.MTU))
		payload, gap = make([]byte, size-udpHeaders), f.Rate.Time(size)*time.Duration(f.Count)
	}
	var number uint64
	for at := f.record.Start; f.sleepUntil(ctx, at); at = f.skipOffPeriod(at + gap) {
		if f.counts(at) {
			number++
		}
		binary.BigEndian.PutUint64(payload[stampOffset:], uint64(f.now()))
		binary.BigEndian.PutUint64(payload[numberOffset:], number)
		if _, err := sender.Write(payload); err != nil {
			return err
		}
	}
	return nil
}

// skipOffPeriod returns the first moment from at on in which the flow is on.
func (f *flow) skipOffPeriod(at time.Duration) time.Duration {
	if f.Off == 0 {
		return at
	}
	period := (f.On + f.Off).Std()
	if phase := (at - f.record.Start) % period; phase >= f.On.Std() {
		return at - phase + period
	}
	return at
}

// receiveDatagrams counts a packet as lost once a later one has come, so that
// those still on their way when the run ends are left out.
func (f *flow) receiveDatagrams(receiver *socket) error {
	payload := make([]byte, scenario.MTU)
	var highest int64
	for {
		n, err := receiver.Read(payload)
		if err != nil {
			return err
		}
		f.addBytes(n)
		if number := int64(binary.BigEndian.Uint64(payload[numberOffset:])); number > 0 {
			f.addStarted(max(number-highest, 0))
			highest = max(highest, number)
			f.addArrived(time.Duration(binary.BigEndian.Uint64(payload[stampOffset:])))
		}
	}
}
