package traffic

import (
	"context"
	"math"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/workload"
)

const (
	// receiveBatch is how much a receiver lets gather before it wakes.
	receiveBatch = 256 << 10
	// maxUnsent keeps the sender's calls short, and lasts 4 ms at 1 Gbit/s.
	maxUnsent = 1 << 20
)

// receiveOptions prepares the socket that gets a flow's data.
func (f *flow) receiveOptions() []option {
	if f.Window > 0 {
		// The kernel raises the clamp along with the buffer unless that is fixed.
		// One byte less lets a window of 64 KiB do without window scaling.
		return []option{
			intOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, int(f.Window)),
			intOption(unix.IPPROTO_TCP, unix.TCP_WINDOW_CLAMP, int(f.Window)-1),
		}
	}
	return []option{intOption(unix.SOL_SOCKET, unix.SO_RCVLOWAT, receiveBatch)}
}

// sendOptions prepares the socket that sends a flow's data.
func (f *flow) sendOptions() []option {
	return []option{
		congestionControl(f.kernelName),
		intOption(unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		intOption(unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent),
	}
}

// bulk sends on one connection for as long as ctx lasts.
func (f *flow) bulk(ctx context.Context) error {
	listener, err := open(ctx, f.to, unix.SOCK_STREAM, append(f.receiveOptions(), bindTo(f.address(f.to)), listen)...)
	if err != nil {
		return err
	}
	f.spawn(ctx, func(ctx context.Context) error {
		conn, err := listener.accept(ctx)
		for err == nil {
			_, err = conn.discard()
		}
		return err
	})
	sender, err := open(ctx, f.from, unix.SOCK_STREAM, append(f.sendOptions(), resetOnClose, connectTo(f.address(f.to)))...)
	if err != nil {
		return err
	}
	// The handshake, at whose end an algorithm could be replaced, is over once data is taken.
	if err := sender.send(chunk / 16); err != nil {
		return err
	}
	if err := sender.confirm(f.kernelName); err != nil {
		return err
	}
	f.Record.KernelName = f.kernelName
	f.sender.Store(sender)
	return sender.send(math.MaxInt64)
}

// sample records the step that has just ended.
func (f *flow) sample() {
	var s workload.Sample
	if sender := f.sender.Load(); sender != nil {
		// This fails once the flow has stopped, which leaves an empty sample.
		_ = sender.control(func(fd int) error {
			info, err := unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
			if err == nil {
				s = workload.Sample{BytesAcked: int64(info.Bytes_acked), Cwnd: info.Snd_cwnd, SRTTUS: info.Rtt, Retransmits: info.Total_retrans}
			}
			return err
		})
	}
	f.AddSample(s)
}
