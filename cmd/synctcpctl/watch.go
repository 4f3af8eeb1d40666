package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/watch"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/pkg/loader"
	"github.com/synctcp/synctcp/pkg/stats"
)

type watchFlags struct {
	json               bool
	duration, interval time.Duration
	addresses, ports   []string
}

func newWatchCommand() *cobra.Command {
	var flags watchFlags
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Follow the flows live",
		Long: `Follow the flows of all network namespaces, also those that began earlier.

On a terminal it draws a table, a row a flow. Piped, or with --json, it prints a
line of JSON for each event, and samples of the flows that have changed. Up to
eight can run at once. Each counts the events that it lost.`,
		Example: `  synctcpctl watch
  synctcpctl watch --addr 192.0.2.0/24 --port 873
  synctcpctl watch --json --duration 10s | jq 'select(.event == "signal")'`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return flags.watch(cmd) },
	}
	cmd.Flags().BoolVar(&flags.json, "json", false, "print lines of JSON, even on a terminal")
	cmd.Flags().DurationVar(&flags.duration, "duration", 0, "end after this long (default: at Ctrl-C)")
	cmd.Flags().DurationVar(&flags.interval, "interval", watch.DefaultInterval, "time between samples; more with over 1,000 flows")
	cmd.Flags().StringSliceVar(&flags.addresses, "addr", nil, "only flows with this `address` or prefix at either end (repeatable)")
	cmd.Flags().StringSliceVar(&flags.ports, "port", nil, "only flows with this `port` at either end (repeatable)")
	return cmd
}

func (f *watchFlags) watch(cmd *cobra.Command) error {
	filter, err := watch.ParseFilter(f.addresses, f.ports)
	switch {
	case err != nil:
		return usageError{err}
	case f.duration < 0:
		return usageError{fmt.Errorf("--duration %v: must not be negative", f.duration)}
	case f.interval < watch.MinInterval:
		return usageError{fmt.Errorf("--interval %v: must be at least %v", f.interval, watch.MinInterval)}
	}
	monitor, err := openForWatch(cmd)
	if err != nil {
		return err
	}
	defer monitor.Close()

	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal kills, should the output be stuck
	if f.duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.duration)
		defer cancel()
	}

	out := cmd.OutOrStdout()
	var view watch.View = watch.NewStream(out)
	if size := terminalSize(out); size != nil && !f.json && os.Getenv("TERM") != "dumb" {
		view = watch.NewScreen(out, size)
	}
	lost, err := watch.Run(ctx, monitor, filter, f.interval, view)
	if lost > 0 {
		cmd.PrintErrf("synctcpctl: lost %d events, because this command did not keep up\n", lost)
	}
	return err
}

// openForWatch says so if flows are missing because the module runs them.
func openForWatch(cmd *cobra.Command) (*stats.Monitor, error) {
	h, err := host.Open()
	if err != nil {
		return nil, err
	}
	installed, err := h.Installed()
	if err != nil {
		return nil, err
	}
	monitor, err := stats.Open()
	if slices.ContainsFunc(installed, func(i host.Installed) bool { return i.Module }) {
		if errors.Is(err, stats.ErrNotLoaded) {
			return nil, loader.ErrModule
		}
		cmd.PrintErrln("synctcpctl: the kernel module tcp_synctcp is in use; its flows are not shown")
	}
	return monitor, err
}

// terminalSize returns a function that measures out, or nil if it is no terminal.
func terminalSize(out io.Writer) func() (width, height int) {
	file, ok := out.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return nil
	}
	return func() (int, int) {
		if width, height, err := term.GetSize(int(file.Fd())); err == nil && width > 0 && height > 0 {
			return width, height
		}
		return 80, 24 // a serial line has no size
	}
}
