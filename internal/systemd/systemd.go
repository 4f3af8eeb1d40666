// Package systemd asks the system's service manager about its units.
package systemd

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// RuntimeDir holds the units and drop-ins that last until a reboot.
const RuntimeDir = "/run/systemd/system"

const timeout = time.Minute

// Running reports whether systemd booted this system.
func Running() bool {
	_, err := os.Stat(RuntimeDir)
	return err == nil
}

// Property returns one of a unit's properties, as "systemctl show" names them.
func Property(unit, name string) (string, error) {
	return systemctl("show", "--property="+name, "--value", unit)
}

// Reload makes systemd read its units again.
func Reload() error {
	_, err := systemctl("daemon-reload")
	return err
}

func systemctl(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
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
