package rules

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/systemd"
)

var validUnit = regexp.MustCompile(`^[\w:\\][\w:.\\-]*(\.slice|\.scope|(@[\w:.@\\-]*)?\.service)$`)

// UnitName checks the name of a unit, and completes it as systemctl does.
func UnitName(unit string) (string, error) {
	switch suffix := filepath.Ext(unit); suffix {
	case ".service", ".slice", ".scope":
	case ".timer", ".socket", ".path":
		return "", fmt.Errorf("%s sends nothing itself; name the service that it starts, such as %s",
			params.Quote(unit), params.Quote(strings.TrimSuffix(unit, suffix)+".service"))
	case ".target", ".mount":
		return "", fmt.Errorf("%s runs no program that sends; name a service, a slice or a scope", params.Quote(unit))
	default:
		unit += ".service"
	}
	switch {
	case strings.Contains(unit, "*"):
		return "", fmt.Errorf("%s: only a cgroup's path can have a *, as in /system.slice/docker-*", params.Quote(unit))
	case !validUnit.MatchString(unit):
		return "", fmt.Errorf("%s is not the name of a systemd service, slice or scope", params.Quote(unit))
	case len(unit) > maxName:
		return "", fmt.Errorf("%s: a unit's name has at most %d bytes", params.Quote(unit), maxName)
	}
	return unit, nil
}

func isTemplate(unit string) bool { return strings.HasSuffix(unit, "@.service") }

// resolveUnit follows an alias, since the cgroup has the unit's own name.
func resolveUnit(unit string) (string, error) {
	unit, err := UnitName(unit)
	switch {
	case err != nil:
		return "", err
	case !systemd.Running():
		return "", fmt.Errorf("%s: systemd is not running here; name a cgroup, or use \"synctcpctl run\"", unit)
	case isTemplate(unit):
		return unit, nil
	}
	return systemd.Property(unit, "Id")
}

// isMissing is false for slices and scopes, which need no file.
func isMissing(unit string) bool {
	if filepath.Ext(unit) != ".service" {
		return false
	}
	state, _ := systemd.Property(strings.Replace(unit, "@.service", "@any.service", 1), "LoadState")
	return state == "not-found"
}

// unitPatterns allows for the "_" that systemd puts before a name like a controller's.
func unitPatterns(unit string) []pattern {
	if isTemplate(unit) {
		unit = strings.TrimSuffix(unit, ".service") + "*"
	}
	return []pattern{patternOf(unit), patternOf("_" + unit)}
}

// unitGroups descends only into slices, as the program does. So it meets no
// user's or container's units.
func unitGroups(slice string, patterns []pattern) (ids []uint64) {
	for _, name := range cgroup.Children(slice) {
		dir := filepath.Join(slice, name)
		if slices.ContainsFunc(patterns, func(p pattern) bool { return p.matches(name) }) {
			ids = cgroup.AppendID(ids, dir)
		}
		if strings.HasSuffix(name, ".slice") {
			ids = append(ids, unitGroups(dir, patterns)...)
		}
	}
	return ids
}
