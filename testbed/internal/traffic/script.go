package traffic

import (
	"context"

	"golang.org/x/sys/unix"
)

// script follows the group's steps on one connection.
func (f *flow) script(ctx context.Context) error {
	f.AddStarted(f.TimedExchanges())
	listener, err := open(ctx, f.to, unix.SOCK_STREAM, append(f.sendOptions(), resetOnClose, bindTo(f.address(f.to)), listen)...)
	if err != nil {
		return err
	}
	client, err := open(ctx, f.from, unix.SOCK_STREAM, append(f.sendOptions(), resetOnClose, connectTo(f.address(f.to)))...)
	if err != nil {
		return err
	}
	f.spawn(ctx, func(ctx context.Context) error { return f.reply(ctx, listener) })
	if err := client.awaitHandshake(); err != nil {
		return err
	}
	for step := range f.Exchanges() {
		began := f.now()
		if err := client.send(int64(step.Size)); err != nil {
			return err
		}
		if err := f.receive(client, int64(step.Reply)); err != nil {
			return err
		}
		if step.Timed {
			f.AddArrived(f.now() - began)
		}
		if !f.sleepUntil(ctx, f.now()+step.Pause.Std()) {
			return nil
		}
	}
	return client.confirm(f.kernelName)
}

// reply is the receiver's part in a script.
func (f *flow) reply(ctx context.Context, listener *socket) error {
	conn, err := listener.accept(ctx)
	if err != nil {
		return err
	}
	for step := range f.Exchanges() {
		if err := f.receive(conn, int64(step.Size)); err != nil {
			return err
		}
		if !f.sleepUntil(ctx, f.now()+step.Think.Std()) {
			return nil
		}
		if err := conn.send(int64(step.Reply)); err != nil {
			return err
		}
	}
	return nil
}
