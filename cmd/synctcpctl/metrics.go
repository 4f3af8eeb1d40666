package main

import (
	"io"
	"net"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/metrics"
)

func newMetricsCommand() *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "metrics",
		Short: "Print or serve metrics for Prometheus",
		Long: `Print flows by state, signals, reductions by cause, fallbacks, a histogram of
queue delay and lost events, for each algorithm, and the connections of each rule.
No label names a flow.

With --listen it serves them at /metrics, without authentication, and follows
loads and unloads. A port alone listens on loopback.`,
		Example: `  synctcpctl metrics
  synctcpctl metrics --listen 9780
  synctcpctl metrics --listen 0.0.0.0:9780`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("listen") {
				return serveMetrics(cmd, listen)
			}
			text, err := metrics.Text()
			if err == nil {
				_, err = io.WriteString(cmd.OutOrStdout(), text)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "", "serve HTTP on this `[HOST:]PORT`")
	return cmd
}

func serveMetrics(cmd *cobra.Command, listen string) error {
	address, err := metrics.ListenAddress(listen)
	if err != nil {
		return usageError{err}
	}
	if _, err := metrics.Text(); err != nil { // better now than at the first scrape
		return err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	cmd.PrintErrf("serving http://%s/metrics\n", listener.Addr())
	return metrics.Serve(listener)
}
