package traffic

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/netns"
	"github.com/synctcp/synctcp/testbed/internal/sandbox"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	// listenLimit is how long a server may take to listen.
	listenLimit = 10 * time.Second
	listenPoll  = 10 * time.Millisecond
)

// commands is the state of a flow of real programs.
type commands struct {
	box                    *sandbox.Box
	clientHost, serverHost *netns.Host
	// serverEnded is nil once a server has left a daemon in its place.
	serverEnded <-chan error
}

// Prepare does what must precede the clock's start: it runs the setup of any
// commands, and starts their server. Close undoes it, even if it failed.
func (t *Traffic) Prepare(ctx context.Context) error {
	for _, f := range t.flows {
		if f.Kind == scenario.Command {
			return f.prepareCommands(ctx)
		}
	}
	return nil
}

// Close ends the commands.
func (t *Traffic) Close() error {
	c := t.commands
	if c == nil {
		return nil
	}
	// A connection that lingered would keep a private algorithm in the kernel.
	const retries = "ipv4/tcp_orphan_retries"
	return errors.Join(c.clientHost.Sysctl(retries, "1"), c.serverHost.Sysctl(retries, "1"), c.box.Close())
}

func (f *flow) prepareCommands(ctx context.Context) error {
	client, server := f.from, f.to
	if f.Download {
		client, server = server, client
	}
	if err := CheckAlgorithm(f.kernelName); err != nil {
		return err
	}
	if err := errors.Join(client.Steer(server, f.kernelName), server.Steer(client, f.kernelName)); err != nil {
		return err
	}
	box, err := sandbox.New(f.User,
		"SERVER="+netns.Alias(server.Addr4).String(), "SERVER6="+netns.Alias(server.Addr6).String(),
		"CLIENT="+netns.Alias(client.Addr4).String(), "CLIENT6="+netns.Alias(client.Addr6).String())
	if err != nil {
		return err
	}
	f.commands = &commands{box: box, clientHost: client, serverHost: server}
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case err := <-box.Start(server, "setup", f.Setup):
		if err != nil {
			return err
		}
	}
	f.commands.serverEnded = box.Start(server, "server", f.Server)
	return f.commands.awaitServer(ctx)
}

func (c *commands) awaitServer(ctx context.Context) error {
	for deadline := time.Now().Add(listenLimit); time.Now().Before(deadline); {
		if listens, err := c.serverHost.Listens(); listens || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case err := <-c.serverEnded:
			if c.serverEnded = nil; err != nil {
				return err
			}
		case <-time.After(listenPoll):
		}
	}
	return fmt.Errorf("the server listened on no TCP port within %s", listenLimit)
}

// command times the client. How the server ends is for the client to notice: many
// exit with an error when their one client leaves.
func (f *flow) command(ctx context.Context) error {
	f.AddStarted(1)
	began := f.now()
	select {
	case <-ctx.Done():
		return nil
	case err := <-f.commands.box.Start(f.commands.clientHost, "client", f.Client):
		if err == nil {
			f.AddArrived(f.now() - began)
			return nil
		}
		select {
		case serverErr := <-f.commands.serverEnded:
			return errors.Join(err, serverErr)
		default:
			return err
		}
	}
}
