package doctor

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/proc"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/pkg/loader"
)

func checkVersions(status *loader.Status) (findings []Finding) {
	for _, a := range status.Algorithms {
		f := Finding{Check: "installed", Level: OK, Detail: a.Name + " " + a.Version}
		if a.Module {
			f.Detail += ", from the kernel module"
		} else if a.Outdated {
			f = Finding{"installed", Warning, f.Detail + " is not this program's build", "synctcpctl load"}
		}
		findings = append(findings, f)
	}
	if findings == nil {
		return []Finding{{Check: "installed", Level: OK, Detail: "nothing is loaded"}}
	}
	return findings
}

// checkDefaults finds the namespaces that hold on to code that was unloaded.
func checkDefaults(status *loader.Status) (findings []Finding) {
	for _, d := range status.Defaults {
		if slices.ContainsFunc(status.Algorithms, func(a loader.Installed) bool { return a.Name == d.Name }) {
			continue
		}
		place := "network namespace " + d.Namespace
		if d.Current {
			place = "this network namespace"
		}
		findings = append(findings, Finding{"defaults", Warning,
			fmt.Sprintf("%s still has %s as its default, which was unloaded", place, d.Name),
			`run "synctcpctl load" to renew it, or "synctcpctl unload" in that namespace to restore it`})
	}
	if findings == nil {
		return []Finding{{Check: "defaults", Level: OK, Detail: "none is stale; here it is " + status.Default}}
	}
	return findings
}

// checkAllowed finds the algorithms that only root can select.
func checkAllowed(status *loader.Status) (findings []Finding) {
	allowed, err := congestion.Allowed()
	for _, a := range status.Algorithms {
		if err == nil && !slices.Contains(allowed, a.Name) {
			allowed = append(allowed, a.Name)
			findings = append(findings, Finding{"allowed", Warning,
				fmt.Sprintf("net.ipv4.tcp_allowed_congestion_control lacks %s, so users and containers cannot select it", a.Name),
				fmt.Sprintf("sysctl -w net.ipv4.tcp_allowed_congestion_control=%q, and add it to the file in sysctl.d", strings.Join(allowed, " "))})
		}
	}
	return findings
}

// checkContainers finds the network namespaces in use that our default has not reached.
func checkContainers(status *loader.Status) (findings []Finding) {
	const most = 10
	if !slices.ContainsFunc(status.Algorithms, func(a loader.Installed) bool { return a.Name == status.Default }) {
		return nil
	}
	for pid, ns := range namespaces.Inhabited() {
		name, err := ns.Default()
		if err != nil || name == status.Default {
			continue
		}
		process, _ := proc.Stat(pid)
		group, _ := cgroup.PathOf(pid)
		findings = append(findings, Finding{"containers", Warning,
			fmt.Sprintf("the network namespace of %s (process %d, cgroup %s) has %s as its default", process.Name, pid, group, name),
			fmt.Sprintf("nsenter -t %d -n sysctl -w net.ipv4.tcp_congestion_control=%s", pid, status.Default)})
	}
	if len(findings) > most {
		return append(findings[:most], Finding{"containers", Warning,
			fmt.Sprintf("%d more have another default", len(findings)-most), "restart them, or add a rule, which reaches every namespace"})
	}
	return findings
}

var remedies = map[string]string{
	rules.Detached:  "synctcpctl rule refresh",
	rules.NoUnit:    "check the name with \"systemctl list-unit-files\"",
	rules.NotLoaded: "load it with \"synctcpctl load NAME\" or \"modprobe tcp_NAME\"",
	routes.Stale:    "synctcpctl rule refresh",
	routes.Unrouted: "give the prefix a static route, then run \"synctcpctl rule refresh\"",
}

// checkChoices finds the rules and routes that select nothing.
func checkChoices(h *host.Host) (findings []Finding, err error) {
	check := func(name string, choice fmt.Stringer, state string) {
		if remedies[state] != "" {
			findings = append(findings, Finding{name, Warning, choice.String(), remedies[state]})
		}
	}
	table, err := routes.Open(h)
	if err != nil {
		return nil, err
	}
	ruleStates, ruleErr := rules.InspectList(h)
	for _, s := range ruleStates {
		check("rules", s, s.State)
	}
	routeStates, routeErr := table.Inspect()
	for _, s := range routeStates {
		check("routes", s, s.State)
	}
	return findings, errors.Join(ruleErr, routeErr)
}
