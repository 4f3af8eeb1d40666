package rules

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/params"
)

// systemd makes a new cgroup each time that it starts a service. So a unit's
// rule has a hook: a drop-in under /run that refreshes the rules from inside
// the new cgroup, before the service's own command runs.
const (
	unitDir = "/run/systemd/system"
	// "-" lets the service start whatever happens, and "+" lifts its sandbox.
	hookFormat = `# Written by synctcpctl; "synctcpctl rule del" removes it.
[Service]
ExecStartPre=-+%s rule refresh
`
	// reloadRecord exists while systemd has not read the hooks as they are.
	reloadRecord     = "reload-systemd"
	systemctlTimeout = time.Minute
)

var unitPattern = regexp.MustCompile(`^[\w:\\][\w:.\\-]{0,120}(@[\w:.\\-]{0,120})?\.service$`)

// ServiceName checks the name of a service, and completes it as systemctl does.
func ServiceName(unit string) (string, error) {
	switch suffix := filepath.Ext(unit); suffix {
	case ".service":
	case ".timer", ".socket", ".path":
		return "", fmt.Errorf("%s sends nothing itself; name the service that it starts, such as %s",
			params.Quote(unit), params.Quote(strings.TrimSuffix(unit, suffix)+".service"))
	case ".slice", ".scope", ".target", ".mount":
		return "", fmt.Errorf("%s is not a service; name a service, or a cgroup that exists", params.Quote(unit))
	default:
		unit += ".service"
	}
	if !unitPattern.MatchString(unit) {
		return "", fmt.Errorf("%s is not the name of a systemd service", params.Quote(unit))
	}
	return unit, nil
}

func isTemplate(unit string) bool { return strings.HasSuffix(unit, "@.service") }

// resolveUnit follows an alias, since the cgroup has the unit's own name.
func resolveUnit(unit string) (string, error) {
	unit, err := ServiceName(unit)
	if err != nil {
		return "", err
	}
	if _, err := os.Stat(unitDir); err != nil {
		return "", fmt.Errorf("%s: systemd is not running here; name a cgroup, or use \"synctcpctl run\"", unit)
	}
	if isTemplate(unit) {
		return unit, nil
	}
	return systemctl("show", "--property=Id", "--value", unit)
}

func isMissing(unit string) bool {
	state, _ := systemctl("show", "--property=LoadState", "--value", unit)
	return state == "not-found"
}

func systemctl(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), systemctlTimeout)
	defer cancel()
	var complaint strings.Builder
	cmd := exec.CommandContext(ctx, "systemctl", args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("systemctl %s: %w: %s", strings.Join(args, " "), err, strings.TrimSpace(complaint.String()))
	}
	return strings.TrimSpace(string(out)), nil
}

// unitGroups opens the cgroups of a unit, or of every instance of a template.
// It descends only into slices, so it meets no user's or container's units.
func unitGroups(slice, unit string) (groups []*cgroup.Group) {
	parent, err := cgroup.Open(slice)
	if err != nil {
		return nil
	}
	defer parent.Close()
	entries, _ := parent.Readdirnames(0)
	for _, entry := range entries {
		path := filepath.Join(parent.Path, entry)
		if strings.HasSuffix(entry, ".slice") {
			groups = append(groups, unitGroups(path, unit)...)
		} else if covers(unit, strings.TrimPrefix(entry, "_")) { // systemd's escape for names like a controller's
			if group, err := cgroup.Open(path); err == nil {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

func covers(unit, running string) bool {
	template, _, _ := strings.Cut(running, "@")
	return unit == running || unit == template+"@.service" && strings.HasSuffix(running, ".service")
}

func hookPath(h *host.Host, unit string) string {
	return filepath.Join(unitDir, unit+".d", "50-"+h.KernelName(bpf.Main)+".conf")
}

func hasHook(h *host.Host, unit string) bool {
	_, err := os.Stat(hookPath(h, unit))
	return err == nil
}

// staleHooks returns the text that each hook should have and has not. It is
// empty for one that should not be there.
func staleHooks(h *host.Host, rules []Rule) (map[string]string, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	present, err := filepath.Glob(hookPath(h, "*"))
	stale := map[string]string{}
	for _, path := range present {
		stale[path] = ""
	}
	for _, r := range rules {
		if r.Unit == "" {
			continue
		}
		if h.KernelName(bpf.Main) != bpf.Main {
			return nil, fmt.Errorf("%s: a unit can have no rule while SYNCTCP_SCOPE is set", r.Unit)
		}
		path := hookPath(h, r.Unit)
		stale[path] = fmt.Sprintf(hookFormat, `"`+strings.ReplaceAll(program, "%", "%%")+`"`)
		if text, _ := os.ReadFile(path); string(text) == stale[path] {
			delete(stale, path)
		}
	}
	return stale, err
}

func setHooks(h *host.Host, rules []Rule) error {
	stale, err := staleHooks(h, rules)
	if err != nil {
		return err
	}
	for path, text := range stale {
		if err := host.Save(h, reloadRecord, true); err != nil {
			return err
		}
		if err := writeHook(path, text); err != nil {
			return err
		}
		host.Checkpoint("hook written")
	}

	var reload bool
	if err := host.Recall(h, reloadRecord, &reload); err != nil || !reload {
		return err
	}
	if _, err := systemctl("daemon-reload"); err != nil {
		return err
	}
	return h.Forget(reloadRecord)
}

func writeHook(path, text string) error {
	if text != "" {
		return errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	}
	err := os.Remove(path)
	os.Remove(filepath.Dir(path)) // unless it holds somebody else's
	return err
}
