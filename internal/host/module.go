package host

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/params"
)

const (
	moduleDir = "/sys/module/tcp_synctcp/"
	// moduleSettings holds every parameter, as in "th_qd=12000,t_win=100000".
	// A write to it takes effect whole.
	moduleSettings = moduleDir + "parameters/settings"
)

// ErrModule is the error for what only the BPF programs can do.
var ErrModule = errors.New(`the kernel module tcp_synctcp is in use and provides synctcp; "status", "get", "set" and "ss -ti" work with it; to use BPF instead, run "rmmod tcp_synctcp" and then "synctcpctl load"`)

func (h *Host) hasModule() bool {
	_, err := os.Stat(moduleSettings)
	return h.scope == "" && err == nil
}

// isModule reports whether the module provides an algorithm. That of 0.1.0 lists
// no names, and has only the main one.
func (h *Host) isModule(algorithm string) bool {
	names, _ := os.ReadFile(moduleDir + "parameters/names")
	return h.hasModule() && (algorithm == bpf.Main || slices.Contains(strings.Fields(string(names)), algorithm))
}

func (h *Host) readModule(algorithm string) (Installed, error) {
	object, err := h.object(algorithm)
	if err != nil {
		return Installed{}, err
	}
	line, err := os.ReadFile(moduleSettings)
	if err != nil {
		return Installed{}, err
	}
	table, values, err := parseModuleSettings(object.Params, string(line))
	if err != nil {
		return Installed{}, fmt.Errorf("%s: %w", moduleSettings, err)
	}

	// Both files are optional.
	version, _ := os.ReadFile(moduleDir + "version")
	references, _ := os.ReadFile(moduleDir + "refcnt")
	users, _ := strconv.Atoi(strings.TrimSpace(string(references)))
	return Installed{
		Algorithm: algorithm,
		Name:      algorithm,
		Version:   strings.TrimSpace(string(version)),
		Module:    true,
		Users:     users,
		Table:     &table,
		Tuning:    table.Describe(values),
	}, nil
}

// parseModuleSettings cuts the table down to the parameters that the module
// has, since it may be of another version, and returns their values.
func parseModuleSettings(all params.Table, line string) (table params.Table, values []uint32, err error) {
	present := map[string]string{}
	for setting := range strings.SplitSeq(strings.TrimSpace(line), ",") {
		name, value, _ := strings.Cut(setting, "=")
		present[name] = value
	}
	for _, p := range all.Params {
		if present[p.Name] == "" {
			continue
		}
		value, err := strconv.ParseUint(present[p.Name], 10, 32)
		if err != nil {
			return table, nil, fmt.Errorf("%s: %w", p.Name, err)
		}
		p.Min, p.Max = min(p.Min, uint32(value)), max(p.Max, uint32(value))
		table.Params = append(table.Params, p)
		values = append(values, uint32(value))
	}
	table.Profiles, table.Fixed = all.Profiles, all.Fixed
	table.Rules = slices.DeleteFunc(slices.Clone(all.Rules), func(r params.Rule) bool {
		return present[r.Low] == "" || present[r.High] == ""
	})
	return table, values, nil
}

func writeModule(module *Installed) error {
	values, err := module.Table.Values(module.Tuning)
	if err != nil {
		return err
	}
	settings := make([]string, len(values))
	for i, p := range module.Table.Params {
		settings[i] = fmt.Sprintf("%s=%d", p.Name, values[i])
	}
	if err := os.WriteFile(moduleSettings, []byte(strings.Join(settings, ",")), 0); err != nil {
		return fmt.Errorf("the module refused the parameters; is it of this version? %w", err)
	}
	return nil
}
