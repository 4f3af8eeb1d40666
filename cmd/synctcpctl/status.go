package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/watch"
	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/pkg/loader"
	"github.com/synctcp/synctcp/pkg/stats"
)

// statusFlows is how many flows the status lists for people.
const statusFlows = 10

// statusReport is the output of "status --json".
type statusReport struct {
	*loader.Status
	Loaded     bool                         `json:"loaded"`
	Parameters map[string]string            `json:"parameters"`
	Counters   map[string]map[string]uint64 `json:"counters"`
	Flows      []*watch.Row                 `json:"flows"`
}

func newStatusCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show what is loaded, with its parameters, flows and counters",
		Long: `Show what is loaded, the default congestion control, the parameters, rules and
routes, the counters, and the busiest flows of all network namespaces.`,
		Example: `  synctcpctl status
  synctcpctl status --json | jq .loaded`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := newStatusReport()
			if err != nil {
				return err
			}
			if err := report.addFlows(); err != nil && !errors.Is(err, stats.ErrNotLoaded) {
				cmd.PrintErrln("synctcpctl: no flows or counters:", err)
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), report)
			}
			report.print(cmd.OutOrStdout())
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one object, with every flow")
	return cmd
}

func newStatusReport() (*statusReport, error) {
	status, err := loader.ReadStatus()
	if err != nil {
		return nil, err
	}
	r := &statusReport{
		Status:     status,
		Loaded:     len(status.Algorithms) > 0,
		Parameters: map[string]string{},
		Counters:   map[string]map[string]uint64{},
		Flows:      []*watch.Row{},
	}
	// Backward, so that coexist is that of synctcp if both of its names are loaded.
	for _, algorithm := range slices.Backward(status.Algorithms) {
		maps.Copy(r.Parameters, valuesByName(algorithm.Parameters))
	}
	return r, nil
}

func (r *statusReport) addFlows() error {
	monitor, err := stats.Open()
	if err != nil {
		return err
	}
	defer monitor.Close()

	counters, err := monitor.Counters()
	if err != nil {
		return err
	}
	for _, c := range counters {
		r.Counters[c.Algorithm] = c.Events
		c.Events["lost"] = c.Lost
	}
	r.Flows, err = watch.Snapshot(monitor)
	return err
}

func (r *statusReport) print(out io.Writer) {
	if !r.Loaded {
		fmt.Fprintln(out, `synctcp is not loaded; run "synctcpctl load"`)
	}
	for _, algorithm := range r.Algorithms {
		r.printAlgorithm(out, algorithm)
	}
	for _, old := range r.Retired {
		fmt.Fprintf(out, "%s %s: replaced or unloaded; still used by %d (sockets and namespace defaults)\n", old.Name, old.Version, old.Users)
	}

	fmt.Fprintf(out, "default: %s\n", r.Default)
	for _, d := range r.Defaults {
		if !slices.ContainsFunc(r.Algorithms, func(a loader.Installed) bool { return a.Name == d.Name }) {
			fmt.Fprintf(out, "  %s still has the unloaded %s; run \"synctcpctl unload\" there\n", namespaceOf(d), d.Name)
		} else if !d.Current {
			fmt.Fprintf(out, "  %s in %s\n", d.Name, namespaceOf(d))
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(r.Attachments)) {
		for i, line := range r.Attachments[kind] {
			if i == 0 {
				fmt.Fprintf(out, "%s:\n", kind)
			}
			fmt.Fprintf(out, "  %s\n", printable.String(line))
		}
	}
	r.printFlows(out)
}

func (r *statusReport) printAlgorithm(out io.Writer, a loader.Installed) {
	provider := "BPF"
	if a.Module {
		provider = "kernel module tcp_synctcp"
	}
	fmt.Fprintf(out, "%s: loaded (%s, version %s)\n", a.Name, provider, cmp.Or(a.Version, "unknown"))
	if a.Outdated {
		fmt.Fprintln(out, `  this program holds another build; "synctcpctl load" puts that in its place`)
	}

	var settings, flows, counters []string
	for _, p := range a.Parameters {
		settings = append(settings, p.Name+"="+p.Value)
	}
	printWords(out, "parameters", settings)
	if a.Module {
		printWords(out, "sockets", []string{fmt.Sprint(a.Users), `("ss -ti" shows them)`})
	}
	if r.Counters[a.Algorithm] == nil {
		return
	}

	byState, byReason := map[string]int{}, map[string]int{}
	for _, flow := range r.Flows {
		if flow.Algorithm == a.Algorithm {
			byState[flow.State]++
			byReason[flow.Reason]++
		}
	}
	for _, state := range stats.States() {
		flows = append(flows, fmt.Sprintf("%s=%d", state, byState[state]))
	}
	printWords(out, "flows", flows)
	for _, reason := range stats.Reasons() {
		if why := explanations[reason]; why != "" && byReason[reason] > 0 {
			printWords(out, strings.TrimSuffix(reason, "_path"), strings.Fields(fmt.Sprintf("%d, %s", byReason[reason], why)))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.Counters[a.Algorithm])) {
		counters = append(counters, fmt.Sprintf("%s=%d", name, r.Counters[a.Algorithm][name]))
	}
	printWords(out, "counters", counters)
}

// explanations has one for each of stats.Reasons that slows a flow.
var explanations = map[string]string{
	"yielding":   "giving way to traffic that fills the buffer; synctcp_fair would hold its share",
	"competing":  "holding a share against traffic that fills the buffer, so the queue is long",
	"loss":       "held back by packet loss",
	"rough_path": "on a path whose delay or rate varies by itself, so the queue may be longer",
}

// printWords fills lines with the words, indented under a label.
func printWords(out io.Writer, label string, words []string) {
	const lineWidth = 79
	line := fmt.Sprintf("  %-11s", label+":")
	indent := len(line)
	for _, word := range words {
		if len(line) > indent && len(line)+1+len(word) > lineWidth {
			fmt.Fprintln(out, line)
			line = strings.Repeat(" ", indent)
		}
		line += " " + word
	}
	fmt.Fprintln(out, line)
}

func (r *statusReport) printFlows(out io.Writer) {
	if len(r.Flows) == 0 {
		return
	}
	width := watch.Unlimited
	if size := terminalSize(out); size != nil {
		width, _ = size()
	}
	shown := r.Flows[:min(len(r.Flows), statusFlows)]
	fmt.Fprintf(out, "\n%s\n", strings.Join(watch.Table(shown, width, false), "\n"))
	if more := len(r.Flows) - len(shown); more > 0 {
		fmt.Fprintf(out, "and %d slower; --json lists them all\n", more)
	}
}
