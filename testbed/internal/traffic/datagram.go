package traffic

import (
	"context"
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A datagram starts with the time it was sent and its number.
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
	payload := make([]byte, f.Payload())
	var number uint64
	for at := f.Record.Start; f.sleepUntil(ctx, at); at = f.NextDatagram(at) {
		if f.Counts(at) {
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

func (f *flow) receiveDatagrams(receiver *socket) error {
	payload := make([]byte, f.Payload())
	for {
		if _, err := receiver.Read(payload); err != nil {
			return err
		}
		number, sent := binary.BigEndian.Uint64(payload[numberOffset:]), binary.BigEndian.Uint64(payload[stampOffset:])
		f.AddDatagram(int64(number), time.Duration(sent), f.now())
	}
}
