package traffic

import (
	"context"
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// web starts transfers, each on a new connection.
func (f *flow) web(ctx context.Context) error {
	if err := f.serve(ctx); err != nil {
		return err
	}
	for at := f.Record.Start; ; {
		var size int64
		at, size = f.NextTransfer(at)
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
	if f.Counts(began) {
		f.AddStarted(1)
	}
	if err := binary.Write(conn, binary.BigEndian, size); err != nil {
		return err
	}
	if err := f.receive(conn, size); err != nil {
		return err
	}
	if f.Counts(began) {
		f.AddArrived(f.now() - began)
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
		f.AddBytes(f.now(), int64(n))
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
