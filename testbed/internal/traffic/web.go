package traffic

import (
	"context"
	"encoding/binary"
	"math"
	"time"

	"golang.org/x/sys/unix"
)

// The sizes of web responses follow a Pareto distribution of this shape, cut
// off at paretoRange times the smallest size so that a short run meets its load.
const (
	paretoShape = 1.2
	paretoRange = 1000
)

// responseSize turns a uniform number from [0, 1) into a size of the given mean.
func responseSize(uniform, mean float64) int64 {
	meanOverSmallest := 1 + (1-math.Pow(paretoRange, 1-paretoShape))/(paretoShape-1)
	return int64(math.Ceil(mean / meanOverSmallest * min(math.Pow(1-uniform, -1/paretoShape), paretoRange)))
}

// web starts transfers, each on a new connection, as a Poisson process.
func (f *flow) web(ctx context.Context) error {
	if err := f.serve(ctx); err != nil {
		return err
	}
	meanGap := float64(f.Rate.Time(int(f.Size))) * float64(f.Count)
	for at := f.record.Start; ; {
		at += time.Duration(f.rand.ExpFloat64() * meanGap)
		size := responseSize(f.rand.Float64(), float64(f.Size))
		if !f.sleepUntil(ctx, at) {
			return nil
		}
		f.spawn(ctx, func(ctx context.Context) error {
			conn, err := f.dial(ctx)
			if err != nil {
				return err
			}
			defer conn.close()
			_ = f.fetch(conn, size) // a transfer that breaks stays counted as lost
			return nil
		})
	}
}

// transfers fetches one size again and again, with a pause in between.
func (f *flow) transfers(ctx context.Context) error {
	err := f.serve(ctx)
	for err == nil && ctx.Err() == nil {
		err = f.session(ctx)
	}
	return err
}

// session makes one transfer on a new connection, or all of them if it is to be reused.
func (f *flow) session(ctx context.Context) error {
	conn, err := f.dial(ctx)
	if err != nil {
		return err
	}
	defer conn.close()
	for {
		if err := f.fetch(conn, int64(f.Size)); err != nil {
			return err
		}
		if !f.sleepUntil(ctx, f.now()+f.Off.Std()) || !f.Reuse {
			return nil
		}
	}
}

func (f *flow) dial(ctx context.Context) (*socket, error) {
	return open(ctx, f.to, unix.SOCK_STREAM, connectTo(f.address(f.from)))
}

// fetch asks for size bytes and waits for them. On a new connection the time includes the handshake.
func (f *flow) fetch(conn *socket, size int64) error {
	began := f.now()
	if f.counts(began) {
		f.addStarted(1)
	}
	if err := binary.Write(conn, binary.BigEndian, size); err != nil {
		return err
	}
	if err := f.receive(conn, size); err != nil {
		return err
	}
	if f.counts(began) {
		f.addArrived(began)
	}
	return nil
}

// receive waits for size bytes, and counts them as delivered.
func (f *flow) receive(conn *socket, size int64) error {
	for size > 0 {
		n, err := conn.discard()
		if err != nil {
			return err
		}
		f.addBytes(n)
		size -= int64(n)
	}
	return nil
}

// serve starts the flow's server.
func (f *flow) serve(ctx context.Context) error {
	listener, err := open(ctx, f.from, unix.SOCK_STREAM, append(f.sendOptions(), bindTo(f.address(f.from)), listen)...)
	if err != nil {
		return err
	}
	f.spawn(ctx, func(ctx context.Context) error {
		for {
			conn, err := listener.accept(ctx)
			if err != nil {
				return err
			}
			f.spawn(ctx, func(context.Context) error { return f.answer(conn) })
		}
	})
	return nil
}

// answer sends as many bytes as each request asks for, until the client leaves.
func (f *flow) answer(conn *socket) error {
	defer conn.close()
	if err := conn.confirm(f.kernelName); err != nil {
		return err
	}
	var size int64
	for open := true; open; {
		open = binary.Read(conn, binary.BigEndian, &size) == nil && conn.send(size) == nil
	}
	// A connection that lingered would keep a private algorithm in the kernel.
	return conn.control(resetOnClose)
}
