// Package doctor checks what keeps Sync-TCP from loading or from filling a link.
package doctor

import (
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/apply"
	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/pkg/loader"
)

// The levels of a finding.
const (
	OK = "ok"
	// Warning means that it works, but not as well or as widely as one would expect.
	Warning = "warning"
	Failure = "failure"
	Skipped = "skipped"
)

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	Level  string `json:"level"`
	Detail string `json:"detail"`
	// Remedy comes with every warning and failure.
	Remedy string `json:"remedy,omitempty"`
}

// Report is all findings.
type Report struct {
	// OK says that none is a failure.
	OK       bool      `json:"ok"`
	Findings []Finding `json:"findings"`
}

// Examine runs every check. It leaves the host as it was.
func Examine(path Path) Report {
	lockdown, _ := os.ReadFile("/sys/kernel/security/lockdown") // absent where there is none
	privileges, kernel := checkPrivileges(), checkKernel()
	findings := []Finding{privileges, kernel, checkLockdown(string(lockdown))}
	if privileges.Level == OK && kernel.Level == OK {
		findings = append(findings, checkLoad(), checkPins(), checkRules())
	} else {
		findings = append(findings, Finding{Check: "load", Level: Skipped, Detail: "not tried"})
	}
	findings = append(findings, checkBuffers(path)...)
	if privileges.Level == OK {
		findings = append(findings, checkInstallation()...)
	}
	findings = append(findings, checkUnits()...)
	return Report{OK: !slices.ContainsFunc(findings, func(f Finding) bool { return f.Level == Failure }), Findings: findings}
}

// fromError splits one of our errors into its cause and its remedy.
func fromError(check, level string, err error, remedy string) Finding {
	detail, own, found := strings.Cut(err.Error(), "; ")
	if found {
		remedy = own
	}
	return Finding{check, level, detail, remedy}
}

func checkPrivileges() Finding {
	if err := instance.CheckPrivilege(); err != nil {
		return fromError("privileges", Failure, err, "run it as root, outside any container")
	}
	return Finding{Check: "privileges", Level: OK, Detail: "may load BPF programs"}
}

func checkKernel() Finding {
	kernel, err := instance.Running()
	if err != nil {
		return fromError("kernel", Failure, err, "use the kernel module tcp_synctcp")
	}
	detail := "has BTF, struct_ops and ring buffers"
	if !kernel.Links {
		detail += "; without struct_ops links, an upgrade unregisters the name for a moment"
	}
	return Finding{Check: "kernel", Level: OK, Detail: detail}
}

func checkLockdown(modes string) Finding {
	switch {
	case strings.Contains(modes, "[confidentiality]"):
		return Finding{"lockdown", Warning, "in confidentiality mode the kernel may refuse BPF programs that read its memory",
			"if the load fails, boot with lockdown=integrity, or sign the kernel module"}
	case strings.Contains(modes, "[integrity]"):
		return Finding{Check: "lockdown", Level: OK, Detail: "integrity mode allows BPF, but only a signed kernel module"}
	}
	return Finding{Check: "lockdown", Level: OK, Detail: "none"}
}

func checkLoad() Finding {
	if err := loadAndSelect(); err != nil {
		return fromError("load", Failure, err, "see dmesg and \"SYNCTCP_DEBUG=1 synctcpctl load\", or use the kernel module tcp_synctcp")
	}
	return Finding{Check: "load", Level: OK, Detail: "loaded a private instance, selected it on a socket and removed it"}
}

func loadAndSelect() (err error) {
	private, err := loader.NewPrivate(bpf.Main)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, private.Close()) }()
	return congestion.Try(private.Name())
}

// checkPins does what a load would, since a private instance needs no pin.
func checkPins() Finding {
	err := apply.Locked(func(h *host.Host) error {
		_, err := h.PinDir("doctor") // unlocking removes it
		return err
	})
	if err == nil {
		return Finding{Check: "pins", Level: OK, Detail: "what is loaded will outlast the command"}
	}
	level := Failure
	if kernel, _ := instance.Running(); !kernel.Links {
		level = Warning // only rules and the one-way option need pins there
	}
	return fromError("pins", level, err, "make /sys/fs/bpf and /run writable")
}

func checkRules() Finding {
	if err := rules.Probe(); err != nil {
		return fromError("cgroups", Warning, err, "choose traffic with \"synctcpctl route\" or the default; run and rules need CONFIG_CGROUP_BPF")
	}
	if rules.ProbeNames() != nil {
		return Finding{"cgroups", Warning, "this kernel hides the names of cgroups, so a rule covers only those that exist",
			`boot without lockdown=confidentiality, or run "synctcpctl rule refresh" whenever a unit or cgroup has been made anew`}
	}
	return Finding{Check: "cgroups", Level: OK, Detail: "run and rules can work"}
}

func checkInstallation() []Finding {
	status, err := loader.ReadStatus()
	if err != nil {
		return []Finding{fromError("installed", Failure, err, "run \"synctcpctl unload\", then load again")}
	}
	findings := slices.Concat(checkVersions(status), checkAllowed(status), checkDefaults(status), checkContainers(status))
	h, err := host.Open()
	if err == nil {
		var lapsed []Finding
		lapsed, err = checkChoices(h)
		findings = append(findings, lapsed...)
	}
	if err != nil {
		findings = append(findings, fromError("rules", Failure, err, "run \"synctcpctl unload\", then load again"))
	}
	return findings
}
