package doctor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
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

var remedies = map[string]string{
	rules.Detached:  "add the rule again, or apply the configuration again",
	rules.NoUnit:    "check the name with \"systemctl list-unit-files\"",
	rules.NoCgroup:  "make the cgroup and add the rule again, or name its unit",
	routes.Stale:    "add the route again, or apply the configuration again",
	routes.Unrouted: "bring the network up, then add the route again",
}

// checkChoices finds the rules and routes that select nothing.
func checkChoices(h *host.Host) (findings []Finding, err error) {
	check := func(name string, choice fmt.Stringer, algorithm, state string) {
		if remedies[state] != "" {
			findings = append(findings, Finding{name, Warning, choice.String(), remedies[state]})
		} else if available, _ := namespaces.Available(h.KernelName(algorithm)); !available {
			findings = append(findings, Finding{name, Warning, choice.String() + ", but that is not loaded", "synctcpctl load " + algorithm})
		}
	}
	table, err := routes.Open(h)
	if err != nil {
		return nil, err
	}
	ruleStates, ruleErr := rules.Inspect(h)
	for _, s := range ruleStates {
		check("rules", s, s.Algorithm, s.State)
	}
	routeStates, routeErr := table.Inspect()
	for _, s := range routeStates {
		check("routes", s, s.Algorithm, s.State)
	}
	return findings, errors.Join(ruleErr, routeErr)
}

var sysctlEntry = regexp.MustCompile(`(?m)^\s*-?net[./]ipv4[./]tcp_congestion_control\s*=\s*(\w+)`)

// checkBoot finds sysctl files that name an algorithm which nothing loads at boot.
func checkBoot(root string) (findings []Finding) {
	if _, err := os.Lstat(filepath.Join(root, "etc/systemd/system/sysinit.target.wants/synctcp.service")); err == nil {
		return []Finding{{Check: "boot", Level: OK, Detail: "synctcp.service is enabled"}}
	}
	if _, err := os.Stat(filepath.Join(root, "sys/module/tcp_synctcp")); err == nil {
		return nil // the kernel loads a module on demand
	}
	paths, _ := filepath.Glob(filepath.Join(root, "etc/sysctl.d/*.conf"))
	for _, path := range append(paths, filepath.Join(root, "etc/sysctl.conf")) {
		text, _ := os.ReadFile(path)
		for _, m := range sysctlEntry.FindAllStringSubmatch(string(text), -1) {
			if slices.Contains(bpf.Names(), m[1]) {
				findings = append(findings, Finding{"boot", Warning,
					fmt.Sprintf("/%s names %s, which nothing loads at boot", strings.TrimLeft(path[len(root):], "/"), m[1]),
					"systemctl enable synctcp"})
			}
		}
	}
	return findings
}
