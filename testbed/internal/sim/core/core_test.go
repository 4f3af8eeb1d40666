package core

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
)

// members lists the fields of some structures as "u32 sndcwnd".
func members(types ...reflect.Type) (list []string) {
	names := map[reflect.Kind]string{reflect.Uint16: "u16", reflect.Uint32: "u32", reflect.Int32: "s32", reflect.Uint64: "u64", reflect.Int64: "s64"}
	for _, t := range types {
		for field := range t.Fields() {
			if field.Name != "_" {
				list = append(list, names[field.Type.Kind()]+" "+strings.ToLower(field.Name))
			}
		}
	}
	return list
}

func TestBothSidesDeclareTheSameSocket(t *testing.T) {
	header, err := os.ReadFile("kernel.h")
	if err != nil {
		t.Fatal(err)
	}
	shared, _, _ := strings.Cut(string(header), "_Alignas")
	shared = strings.Replace(shared, "u32 v;", "u32 min_rtt_us;", 1) // rtt_min.s[0].v
	var inC []string
	for _, match := range regexp.MustCompile(`\t([us]\d\d \w+);`).FindAllStringSubmatch(shared, -1) {
		inC = append(inC, strings.ReplaceAll(match[1], "_", ""))
	}
	if inGo := members(reflect.TypeFor[Sample](), reflect.TypeFor[Socket]()); !slices.Equal(inC, inGo) {
		t.Errorf("kernel.h has\n%v\nand socket.go has\n%v", inC, inGo)
	}
}

func TestTheBuildHasEveryAlgorithmWithTheKernelsParameters(t *testing.T) {
	b, err := Open("")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range bpf.Names() {
		object, err := instance.Embedded(name)
		if err != nil || !reflect.DeepEqual(b.tables[name], object.Params) {
			t.Errorf("%s: the parameters differ, or %v", name, err)
		}
	}
}

func TestAFileThatIsNoBuildIsRefused(t *testing.T) {
	for complaint, content := range map[string][]byte{
		"invalid magic number": []byte("version = 1\n"),
		"is not a copy":        bundled[:len(bundled)/2],
		"it has version 0":     []byte("\x00asm\x01\x00\x00\x00"),
		"it has version 9":     bytes.Replace(bundled, []byte(`{"version":1`), []byte(`{"version":9`), 1),
		"limit of 16 MiB":      make([]byte, maxFileSize+1),
	} {
		path := filepath.Join(t.TempDir(), "core.wasm")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), complaint) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func TestAFaultOfTheCodeIsKept(t *testing.T) {
	b, err := Open("")
	if err != nil {
		t.Fatal(err)
	}
	in, err := b.Start(bpf.Main, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	const nowhere = 1 << 30
	in.Call(Init, nowhere, 0)
	if in.Call(Init, in.NewFlow(), 0); in.Err() == nil {
		t.Error("a flow outside the memory gave no error")
	}
}
