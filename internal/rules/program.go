package rules

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/instance"
)

// The names in bpf/.
const (
	objectName  = "rule"
	programName = "synctcp_rule"
	choicesName = "choices"
	countsName  = "counts"
	idsName     = "cgroup_ids"
)

// load returns bpf/rule.bpf.c with its maps filled. It takes over counts, if
// there are any.
func (t *tables) load(counts *ebpf.Map) (*ebpf.Collection, error) {
	kernel, err := instance.Running()
	if err != nil {
		return nil, err
	}
	spec, err := instance.EmbeddedSpec(objectName)
	if err != nil {
		return nil, err
	}
	fill(spec.Maps["names"], t.names)
	fill(spec.Maps["peers"], t.peers)
	fill(spec.Maps[idsName], t.cgroupIDs)
	fill(spec.Maps[choicesName], t.choices)
	if err := errors.Join(
		spec.Variables["by_name"].Set(len(t.names) > 0),
		spec.Variables["by_id"].Set(len(t.cgroupIDs) > 0),
		spec.Variables["by_peer"].Set(len(t.peers) > 0),
		spec.Variables["root_id"].Set(t.rootID),
		spec.Variables["root_rule"].Set(t.rootRule),
	); err != nil {
		return nil, err
	}
	kept := map[string]*ebpf.Map{}
	if counts != nil && spec.Maps[countsName].Compatible(counts) == nil {
		kept[countsName] = counts
	}
	return kernel.Load(spec, kept)
}

func fill[K comparable, V any](spec *ebpf.MapSpec, entries map[K]V) {
	spec.MaxEntries = uint32(max(len(entries), 1))
	for key, value := range entries {
		spec.Contents = append(spec.Contents, ebpf.MapKV{Key: key, Value: value})
	}
}

// loadAny falls back on IDs where the kernel will not let a program read names.
func (t *tables) loadAny(root *cgroup.Group, counts *ebpf.Map) (*ebpf.Collection, error) {
	collection, err := t.load(counts)
	if err != nil && len(t.names) > 0 {
		t.useIDs(root)
		return t.load(counts)
	}
	return collection, err
}

// Cover selects a congestion control for all of one cgroup, for as long as that
// exists. It overrules the rules.
func Cover(dir *os.File, kernelName string) error {
	t := tables{rootRule: 1, choices: map[uint32]choice{1: newChoice(0, kernelName)}}
	collection, err := t.load(nil)
	if err != nil {
		return err
	}
	defer collection.Close()
	return link.RawAttachProgram(link.RawAttachProgramOptions{
		Target: int(dir.Fd()), Program: collection.Programs[programName], Attach: ebpf.AttachCGroupSockOps, Flags: unix.BPF_F_ALLOW_MULTI,
	})
}

// Probe says why no rule can work on this host. It attaches nothing.
func Probe() error {
	return probe(Target{To: netip.MustParsePrefix("::/0")})
}

// ProbeNames says why a rule cannot cover a cgroup that is made after it.
func ProbeNames() error { return probe(Target{Unit: "any.service"}) }

func probe(target Target) error {
	root, err := openRoot()
	if err != nil {
		return err
	}
	defer root.Close()
	if _, err := link.QueryPrograms(link.QueryOptions{Target: int(root.Fd()), Attach: ebpf.AttachCGroupSockOps}); err != nil {
		return fmt.Errorf("ask for the BPF programs of %s: %w", root.Path, err)
	}
	t, err := compile(root, []Rule{{Target: target}}, func(string) string { return bpf.Main })
	if err != nil {
		return err
	}
	collection, err := t.load(nil)
	if err == nil {
		collection.Close()
	}
	return err
}
