package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/internal/systemd"
)

const (
	unit       = "synctcp.service"
	routesUnit = "synctcp-routes.service"
	unitLink   = "/etc/systemd/system/sysinit.target.wants/" + unit
	configPath = "/etc/synctcp/synctcp.toml"
)

// unitState is empty where systemd cannot be asked.
func unitState(unit string) string {
	if !systemd.Running() {
		return ""
	}
	state, _ := systemd.Property(unit, "ActiveState")
	return state
}

func checkUnits() []Finding {
	findings := checkBoot("/", unitState(unit))
	if unitState(routesUnit) == "failed" {
		return append(slices.DeleteFunc(findings, func(f Finding) bool { return f.Level == OK }), failed(routesUnit))
	}
	return findings
}

func failed(unit string) Finding {
	return Finding{"boot", Failure, unit + " has failed", fmt.Sprintf(`see "journalctl -u %s", then "systemctl restart %[1]s"`, unit)}
}

// checkBoot looks at what the last boot did, and at what the next will do.
func checkBoot(root, state string) (findings []Finding) {
	_, err := os.Lstat(filepath.Join(root, unitLink))
	enabled := err == nil
	if state == "failed" {
		findings = append(findings, failed(unit))
	} else if enabled && state == "inactive" {
		findings = append(findings, Finding{"boot", Warning, unit + " is enabled, but not started", "systemctl start synctcp"})
	}

	var loaded []string
	if enabled || state == "failed" || state == "active" {
		c, err := config.Read(filepath.Join(root, configPath))
		if err != nil {
			return append(findings, Finding{"boot", Failure, unit + " cannot apply its file: " + err.Error(), "mend " + configPath})
		} else if enabled {
			loaded = c.Algorithms()
		}
	}
	findings = append(findings, checkSysctlFiles(root, loaded)...)
	if enabled && findings == nil {
		return []Finding{{Check: "boot", Level: OK, Detail: unit + " is enabled, and its file reads well"}}
	}
	return findings
}

var sysctlEntry = regexp.MustCompile(`(?m)^\s*-?net[./]ipv4[./]tcp_congestion_control\s*=\s*(\w+)`)

// checkSysctlFiles finds those that name an algorithm which nothing loads at boot.
func checkSysctlFiles(root string, loaded []string) (findings []Finding) {
	if _, err := os.Stat(filepath.Join(root, "sys/module/tcp_synctcp")); err == nil {
		loaded = append(loaded, bpf.Main, bpf.Fair) // the kernel loads a module on demand
	}
	paths, _ := filepath.Glob(filepath.Join(root, "etc/sysctl.d/*.conf"))
	for _, path := range append(paths, filepath.Join(root, "etc/sysctl.conf")) {
		text, _ := os.ReadFile(path)
		for _, m := range sysctlEntry.FindAllStringSubmatch(string(text), -1) {
			if slices.Contains(bpf.Names(), m[1]) && !slices.Contains(loaded, m[1]) {
				findings = append(findings, Finding{"boot", Warning,
					fmt.Sprintf("/%s names %s, which nothing loads at boot", strings.TrimLeft(path[len(root):], "/"), m[1]),
					"systemctl enable synctcp, with it among the algorithms of " + configPath})
			}
		}
	}
	return findings
}
