package rules

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
)

// loadProgram returns bpf/rule.bpf.c, set to select a congestion control.
func loadProgram(kernelName string) (*ebpf.Program, error) {
	kernel, err := instance.Running()
	if err != nil {
		return nil, err
	}
	file, err := bpf.Object("rule")
	if err != nil {
		return nil, err
	}
	spec, err := ebpf.LoadCollectionSpecFromReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	var padded [16]byte
	copy(padded[:], kernelName)
	if err := spec.Variables["algorithm"].Set(padded); err != nil {
		return nil, err
	}
	collection, err := kernel.Load(spec, nil)
	if err != nil {
		return nil, err
	}
	defer collection.Close()
	return collection.DetachProgram("synctcp_rule"), nil
}

// pin is where the rule's link to one cgroup is kept. A restarted unit has a
// new cgroup, with a new ID.
func (r Rule) pin(h *host.Host, group *cgroup.Group) string {
	sum := sha256.Sum256([]byte(r.Unit + "\x00" + r.Cgroup))
	return filepath.Join(h.PinPath(name), fmt.Sprintf("%x-%d", sum[:8], group.ID))
}

func (r Rule) attached(h *host.Host, group *cgroup.Group) bool {
	_, err := os.Stat(r.pin(h, group))
	return err == nil
}

// setLinks attaches the rules, and then detaches all else.
func setLinks(h *host.Host, rules []Rule) error {
	var errs []error
	wanted := map[string]bool{}
	for _, r := range rules {
		groups := r.groups()
		for _, group := range groups {
			wanted[r.pin(h, group)] = true
			if err := r.attach(h, group); err != nil {
				errs = append(errs, fmt.Errorf("attach to %s: %w", r.Target, err))
			}
			host.Checkpoint("rule attached")
		}
		closeAll(groups)
	}
	pins, err := filepath.Glob(filepath.Join(h.PinPath(name), "*"))
	for _, pin := range pins {
		if !wanted[pin] {
			errs = append(errs, detach(pin))
			host.Checkpoint("rule detached")
		}
	}
	return errors.Join(append(errs, err)...)
}

func (r Rule) attach(h *host.Host, group *cgroup.Group) error {
	program, err := loadProgram(h.KernelName(r.Algorithm))
	if err != nil {
		return err
	}
	defer program.Close()

	if old, err := link.LoadPinnedLink(r.pin(h, group), nil); err == nil {
		defer old.Close()
		return old.Update(program)
	}
	attached, err := link.AttachRawLink(link.RawLinkOptions{
		Target: int(group.Fd()), Program: program, Attach: ebpf.AttachCGroupSockOps,
	})
	if err != nil {
		return err
	}
	defer attached.Close()
	if _, err := h.PinDir(name); err != nil {
		return err
	}
	return attached.Pin(r.pin(h, group))
}

// detach takes effect at once, which unpinning alone does not.
func detach(pin string) error {
	l, err := link.LoadPinnedLink(pin, nil)
	if err != nil {
		return fmt.Errorf("open %s: %w", pin, err)
	}
	defer l.Close()
	return errors.Join(l.Unpin(), l.Detach())
}

func closeAll(groups []*cgroup.Group) {
	for _, group := range groups {
		group.Close()
	}
}

// Probe says why rules cannot work on this host. It attaches nothing.
func Probe() error {
	root, err := cgroup.Open("")
	if err != nil {
		return err
	}
	defer root.Close()
	program, err := loadProgram(bpf.Main)
	if err != nil {
		return err
	}
	return program.Close()
}
