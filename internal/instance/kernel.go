package instance

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"golang.org/x/sys/unix"
)

// This file holds all that differs between kernels. It asks their BTF, never
// their version, because vendors move features between versions.

var (
	// ErrUnsupported is wrapped by errors that name something the kernel lacks.
	ErrUnsupported = errors.New("this kernel cannot run the BPF programs")
	// ErrPrivilege is wrapped by errors that come from a lack of privilege.
	ErrPrivilege = errors.New("this needs root (CAP_SYS_ADMIN and CAP_NET_ADMIN in the initial user namespace); run it with sudo")
)

func unsupported(missing string) error {
	return fmt.Errorf("%w: it lacks %s; use Linux 6.1 or later with that feature, or the kernel module tcp_synctcp (see docs/kernels.md)",
		ErrUnsupported, missing)
}

// Kernel is what a kernel offers a congestion control.
type Kernel struct {
	// Links says that an algorithm is registered by a link, which can be
	// replaced in one step. Otherwise writing its map registers it.
	Links bool
	// Callbacks names the program of bpf/adapter.h for each member of
	// struct tcp_congestion_ops.
	Callbacks map[string]string

	types *btf.Spec
	// The struct_ops map's value wraps the ops. offsets locates their members in it.
	valueType btf.TypeID
	valueSize uint32
	offsets   map[string]uint32
}

// kernelTypes saves every load after the first from parsing the BTF again.
var kernelTypes = btf.NewCache()

// Running probes the running kernel, once.
var Running = sync.OnceValues(func() (*Kernel, error) {
	types, err := kernelTypes.Kernel()
	if errors.Is(err, ebpf.ErrNotSupported) {
		return nil, unsupported("BTF at /sys/kernel/btf/vmlinux (CONFIG_DEBUG_INFO_BTF)")
	} else if err != nil {
		return nil, fmt.Errorf("read the kernel's BTF: %w", err)
	}
	return probe(types)
})

// requirements are the types that come with each feature we cannot do without.
var requirements = []struct{ marker, feature string }{
	{"bpf_struct_ops_tcp_congestion_ops", "congestion control in BPF (struct_ops, CONFIG_BPF_JIT)"},
	{"bpf_ringbuf_map", "BPF ring buffers"},
}

func probe(types *btf.Spec) (*Kernel, error) {
	for _, r := range requirements {
		if !has(types, r.marker) {
			return nil, unsupported(r.feature)
		}
	}
	var value *btf.Struct
	if err := types.TypeByName(requirements[0].marker, &value); err != nil {
		return nil, fmt.Errorf("read the kernel's BTF: %w", err)
	}
	id, err := types.TypeID(value)
	if err != nil {
		return nil, fmt.Errorf("read the kernel's BTF: %w", err)
	}

	k := &Kernel{
		Links:     has(types, "bpf_struct_ops_link"),
		types:     types,
		valueType: id,
		valueSize: value.Size,
		offsets:   map[string]uint32{},
	}
	members := map[string]btf.Type{}
	for _, outer := range value.Members {
		if ops, ok := btf.As[*btf.Struct](outer.Type); ok && ops.Name == opsType {
			for _, member := range ops.Members {
				members[member.Name] = member.Type
				k.offsets[member.Name] = (outer.Offset + member.Offset).Bytes()
			}
		}
	}
	k.Callbacks, err = chooseCallbacks(members)
	return k, err
}

func has(types *btf.Spec, name string) bool {
	_, err := types.AnyTypesByName(name)
	return err == nil
}

func chooseCallbacks(members map[string]btf.Type) (map[string]string, error) {
	txStart := "cwnd_event"
	if members["cwnd_event_tx_start"] != nil {
		txStart = "cwnd_event_tx_start"
	}
	callbacks := map[string]string{}
	for _, name := range []string{"init", "release", "cong_control", "ssthresh", "set_state", "undo_cwnd", txStart} {
		if members[name] == nil {
			return nil, unsupported("the callback " + name + " in struct " + opsType)
		}
		callbacks[name] = name
	}
	// Some kernels have tso_segs in its place. There the stack keeps its own least burst.
	if name := "min_tso_segs"; members[name] != nil {
		callbacks[name] = name
	}

	switch arguments := argumentsOf(members["cong_control"]); {
	case len(arguments) == 2 && pointsTo(arguments[1].Type, "rate_sample"):
		callbacks["cong_control"] = "cong_control_2"
	case len(arguments) == 4 && pointsTo(arguments[3].Type, "rate_sample"):
		callbacks["cong_control"] = "cong_control_4"
	default:
		return nil, fmt.Errorf("%w: the %d arguments of its cong_control are unknown to this version; use a newer synctcpctl",
			ErrUnsupported, len(arguments))
	}
	return callbacks, nil
}

func argumentsOf(callback btf.Type) []btf.FuncParam {
	if pointer, ok := btf.As[*btf.Pointer](callback); ok {
		if function, ok := btf.As[*btf.FuncProto](pointer.Target); ok {
			return function.Params
		}
	}
	return nil
}

func pointsTo(typ btf.Type, name string) bool {
	pointer, ok := btf.As[*btf.Pointer](typ)
	return ok && btf.UnderlyingType(pointer.Target).TypeName() == name
}

// Load loads a collection against this kernel's types.
func (k *Kernel) Load(spec *ebpf.CollectionSpec, maps map[string]*ebpf.Map) (*ebpf.Collection, error) {
	collection, err := ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{
		Programs:        ebpf.ProgramOptions{KernelTypes: k.types}, // spares reading every module's
		MapReplacements: maps,
		Cache:           kernelTypes,
	})
	return collection, explain(err)
}

// explain turns the kernel's refusals into errors with a remedy. Which members
// of a socket a program may write is not in the BTF: only the verifier tells.
func explain(err error) error {
	var verifier *ebpf.VerifierError
	switch {
	case errors.As(err, &verifier) && strings.Contains(strings.Join(verifier.Log, "\n"), "no write support"):
		return unsupported("write access from BPF to a socket's pacing rate")
	case verifier != nil && !errors.Is(err, unix.EPERM):
		return fmt.Errorf("the kernel's verifier refused a program (SYNCTCP_DEBUG=1 prints its log): %w", err)
	case errors.Is(err, unix.EPERM):
		return ErrPrivilege
	case errors.Is(err, unix.ENOSYS):
		return unsupported("the bpf system call (CONFIG_BPF_SYSCALL)")
	}
	return err
}
