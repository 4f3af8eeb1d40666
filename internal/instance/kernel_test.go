package instance

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

// alteration edits a copy of the running kernel's types.
type alteration struct {
	ops   *btf.Struct
	roots map[string]btf.Type
}

func (a *alteration) remove(member string) {
	a.ops.Members = slices.DeleteFunc(a.ops.Members, func(m btf.Member) bool { return m.Name == member })
}

// declare gives a callback these arguments after the socket. A new one takes the place of replaces.
func (a *alteration) declare(member, replaces string, arguments ...btf.Type) {
	function := &btf.FuncProto{Return: &btf.Void{}}
	for _, argument := range append([]btf.Type{pointerTo("sock")}, arguments...) {
		function.Params = append(function.Params, btf.FuncParam{Type: argument})
	}
	for i, m := range a.ops.Members {
		if m.Name == member || m.Name == replaces {
			a.ops.Members[i].Name, a.ops.Members[i].Type = member, &btf.Pointer{Target: function}
		}
	}
}

func pointerTo(name string) btf.Type {
	return &btf.Pointer{Target: &btf.Const{Type: &btf.Struct{Name: name}}}
}

func probeAltered(t *testing.T, alter func(*alteration)) (*Kernel, error) {
	t.Helper()
	running, err := Running()
	if err != nil {
		kerneltest.Lacking(t, "%v", err)
	}
	var value *btf.Struct
	kerneltest.Must(t, running.types.TypeByName("bpf_struct_ops_"+opsType, &value))
	value = btf.Copy(value).(*btf.Struct)

	a := alteration{ops: value.Members[len(value.Members)-1].Type.(*btf.Struct), roots: map[string]btf.Type{value.Name: value}}
	for _, name := range []string{"bpf_ringbuf_map", "bpf_struct_ops_link"} {
		a.roots[name] = &btf.Struct{Name: name}
	}
	// The callbacks' arguments lead to most of the kernel's types, so they go.
	for _, m := range a.ops.Members {
		if _, pointer := m.Type.(*btf.Pointer); pointer {
			a.declare(m.Name, "")
		}
	}
	a.declare("cong_control", "", integer, integer, pointerTo("rate_sample"))
	alter(&a)

	builder, err := btf.NewBuilder(slices.Collect(maps.Values(a.roots)), nil)
	kerneltest.Must(t, err)
	raw, err := builder.Marshal(nil, nil)
	kerneltest.Must(t, err)
	types, err := btf.LoadSpecFromReader(bytes.NewReader(raw))
	kerneltest.Must(t, err)
	return probe(types)
}

var integer = &btf.Int{Name: "int", Size: 4}

func TestProbeFollowsTheKernel(t *testing.T) {
	kerneltest.Host(t)
	for name, c := range map[string]struct {
		alter func(*alteration)
		links bool
		want  map[string]string
	}{
		"as in 6.1": {func(a *alteration) {
			delete(a.roots, "bpf_struct_ops_link")
			a.declare("cong_control", "", pointerTo("rate_sample"))
			a.declare("min_tso_segs", "")
		}, false, map[string]string{"cong_control": "cong_control_2", "min_tso_segs": "min_tso_segs"}},
		"as in 6.6": {func(a *alteration) {
			a.declare("cong_control", "", pointerTo("rate_sample"))
		}, true, map[string]string{"cong_control": "cong_control_2"}},
		"with cwnd_event_tx_start": {func(a *alteration) {
			a.declare("cwnd_event_tx_start", "in_ack_event")
		}, true, map[string]string{"cong_control": "cong_control_4", "cwnd_event_tx_start": "cwnd_event_tx_start", "cwnd_event": ""}},
		"with tso_segs": {func(a *alteration) {
			a.declare("tso_segs", "min_tso_segs", integer)
		}, true, map[string]string{"cong_control": "cong_control_4", "min_tso_segs": "", "tso_segs": ""}},
	} {
		k, err := probeAltered(t, c.alter)
		if err != nil || k.Links != c.links {
			t.Fatalf("%s: got %+v, %v", name, k, err)
		}
		for member, program := range c.want {
			if k.Callbacks[member] != program {
				t.Errorf("%s: %s gets the program %q, want %q", name, member, k.Callbacks[member], program)
			}
		}
	}
}

func TestRefusalNamesTheFeature(t *testing.T) {
	kerneltest.Host(t)
	for want, alter := range map[string]func(*alteration){
		"struct_ops, CONFIG_BPF_JIT); use Linux 6.1 or later with that feature, or the kernel module": func(a *alteration) {
			delete(a.roots, "bpf_struct_ops_"+opsType)
		},
		"lacks BPF ring buffers":          func(a *alteration) { delete(a.roots, "bpf_ringbuf_map") },
		"lacks the callback cong_control": func(a *alteration) { a.remove("cong_control") },
		"3 arguments of its cong_control": func(a *alteration) { a.declare("cong_control", "", integer, pointerTo("rate_sample")) },
		"4 arguments of its cong_control": func(a *alteration) { a.declare("cong_control", "", pointerTo("rate_sample"), integer, integer) },
	} {
		if _, err := probeAltered(t, alter); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// loadOne takes one program of the main algorithm through the verifier, as that callback.
func loadOne(t *testing.T, program, member string, edit func(*btf.Spec)) error {
	kerneltest.Root(t)
	running, err := Running()
	kerneltest.Must(t, err)
	object, err := Embedded(bpf.Main)
	kerneltest.Must(t, err)

	k := *running
	k.types = k.types.Copy()
	edit(k.types)
	object.Spec.Programs = map[string]*ebpf.ProgramSpec{program: object.Spec.Programs[program]}
	object.Spec.Programs[program].AttachTo = opsType + ":" + member
	collection, err := k.Load(object.Spec, nil)
	if err == nil {
		collection.Close()
	}
	return err
}

func TestTxStartProgramPassesTheVerifier(t *testing.T) {
	kerneltest.Host(t)
	// No kernel at hand has the callback; release has the same signature.
	kerneltest.Must(t, loadOne(t, "cwnd_event_tx_start", "release", func(*btf.Spec) {}))
}

func TestReadOnlyPacingIsRefusedByName(t *testing.T) {
	// Moving the member to where the verifier allows no write mimics Linux 5.15.
	err := loadOne(t, "init", "init", func(types *btf.Spec) {
		var sock *btf.Struct
		kerneltest.Must(t, types.TypeByName("sock", &sock))
		sock.Members[slices.IndexFunc(sock.Members, func(m btf.Member) bool { return m.Name == "sk_pacing_rate" })].Offset = 0
	})
	if !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), "pacing rate") {
		t.Errorf("got %v", err)
	}
}
