package instance

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cilium/ebpf"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/object"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/version"
)

// The maps of bpf/report.h.
const (
	FlowsMap    = "flows"
	CountersMap = "counters"
	RingsMap    = "rings"
	LeasesMap   = "leases"
)

const (
	settingsMap = "settings"
	// opsPrefix begins the name of our struct_ops maps. The ID of the settings
	// map follows, in base 36, and leads from there to everything else.
	opsPrefix = "synctcp_"
	idBase    = 36

	// nonRestricted, TCP_CONG_NON_RESTRICTED, lets any user and any namespace select the algorithm.
	nonRestricted = 1
)

// Embedded returns this binary's build of an algorithm.
func Embedded(algorithm string) (*object.Object, error) {
	if !slices.Contains(bpf.Names(), algorithm) {
		return nil, fmt.Errorf("%s: %w", params.Quote(algorithm), params.Unknown("algorithm", algorithm, bpf.Names()))
	}
	file, err := bpf.Object(algorithm)
	if err != nil {
		return nil, err
	}
	return object.Parse(file)
}

// EmbeddedSpec returns one of this binary's objects that is no algorithm.
func EmbeddedSpec(name string) (*ebpf.CollectionSpec, error) {
	file, err := bpf.Object(name)
	if err != nil {
		return nil, err
	}
	return ebpf.LoadCollectionSpecFromReader(bytes.NewReader(file))
}

// Config says what to prepare.
type Config struct {
	Algorithm string
	Object    *object.Object
	Scope     string
	Owner     *Owner
	Tuning    params.Tuning
	// Relatives are the scope's other instances, whose maps are shared where they fit.
	Relatives List
}

// Prepare takes an instance through the verifier. Nothing can select it until
// it is registered, and closing it before then leaves no trace.
func Prepare(c Config) (_ *Instance, err error) {
	k, err := Running()
	if err != nil {
		return nil, err
	}
	i := &Instance{Manifest: Manifest{
		Format:    manifestFormat,
		Algorithm: c.Algorithm,
		Scope:     c.Scope,
		Version:   version.String(),
		Build:     c.Object.Build,
		Layout:    c.Object.Layout,
		Owner:     c.Owner,
		Maps:      map[string]ebpf.MapID{},
		Table:     c.Object.Params,
	}}
	defer func() {
		if err != nil {
			i.Close()
		}
	}()

	if err := i.loadPrograms(k, c); err != nil {
		return nil, err
	}
	if err := i.Tune(c.Tuning); err != nil {
		return nil, err
	}
	if err := i.createOps(k); err != nil {
		return nil, fmt.Errorf("create the struct_ops map of %s: %w", i.Name(), explain(err))
	}
	return i, nil
}

// callbacksOf keeps the programs that this kernel needs, each under its member's name.
func (k *Kernel) callbacksOf(o *object.Object) *ebpf.CollectionSpec {
	spec := o.Spec.Copy()
	all := spec.Programs
	spec.Programs = map[string]*ebpf.ProgramSpec{}
	for member, program := range k.Callbacks {
		all[program].AttachTo = opsType + ":" + member
		spec.Programs[member] = all[program]
	}
	return spec
}

func (i *Instance) loadPrograms(k *Kernel, c Config) (err error) {
	spec := k.callbacksOf(c.Object)
	inherited := i.inherit(spec, c.Relatives)
	defer func() {
		for _, m := range inherited {
			m.Close()
		}
	}()
	if i.programs, err = k.Load(spec, inherited); err != nil {
		return err
	}
	for name, m := range i.programs.Maps {
		if i.Maps[name], err = MapID(m); err != nil {
			return err
		}
	}
	i.settings = i.programs.DetachMap(settingsMap)
	return nil
}

// inherit opens the maps to take over. Sharing those of bpf/report.h with
// earlier builds keeps counters, watchers and the list of flows whole across an
// upgrade. Any further map is common to all the algorithms.
func (i *Instance) inherit(spec *ebpf.CollectionSpec, relatives List) map[string]*ebpf.Map {
	inherited := map[string]*ebpf.Map{}
	for name, want := range spec.Maps {
		if name == settingsMap || strings.HasPrefix(name, ".") { // a data section
			continue
		}
		own := slices.Contains([]string{FlowsMap, CountersMap, RingsMap, LeasesMap}, name)
		for _, relative := range slices.Backward(relatives) {
			if own && (relative.Algorithm != i.Algorithm || relative.Layout != i.Layout) {
				continue
			}
			m, err := relative.Map(name)
			if err == nil && want.Compatible(m) == nil {
				inherited[name] = m
				break
			}
			m.Close()
		}
	}
	return inherited
}

// createOps builds the kernel's struct tcp_congestion_ops, with a program's
// descriptor in place of each function pointer.
func (i *Instance) createOps(k *Kernel) (err error) {
	name := opsPrefix + strconv.FormatUint(uint64(i.Maps[settingsMap]), idBase)
	if i.ops, err = createOpsMap(name, k); err != nil {
		return err
	}
	value := make([]byte, k.valueSize)
	copy(value[k.offsets["name"]:], i.Name())
	binary.NativeEndian.PutUint32(value[k.offsets["flags"]:], nonRestricted)
	for member, program := range i.programs.Programs {
		binary.NativeEndian.PutUint32(value[k.offsets[member]:], uint32(program.FD()))
	}
	if k.Links {
		return i.ops.Put(onlyKey, value)
	}
	i.opsValue = value
	return nil
}

// MapID returns the number by which any process can open a map.
func MapID(m *ebpf.Map) (ebpf.MapID, error) {
	info, err := m.Info()
	if err != nil {
		return 0, err
	}
	id, _ := info.ID() // every kernel with struct_ops has them
	return id, nil
}
