package bpf_test

import (
	"regexp"
	"slices"
	"testing"
	"unsafe"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/object"
)

func TestObjects(t *testing.T) {
	absolutePath := regexp.MustCompile(`\x00/[\w./-]+\.[ch]\x00`)
	for _, name := range bpf.Names() {
		file, err := bpf.Object(name)
		if err != nil {
			t.Fatal(err)
		}
		if path := absolutePath.Find(file); path != nil {
			t.Errorf("%s holds the path %q, so another machine would not reproduce it", name, path)
		}
		o, err := object.Parse(file)
		if err != nil {
			t.Fatal(err)
		}
		if o.Layout != bpf.Layout {
			t.Errorf("%s does not match the Go types; run \"go generate ./bpf\"", name)
		}
	}
	if len(bpf.Events) > len(bpf.Counters{}.Events) {
		t.Error("there are more events than counters; raise EVENT_BITS")
	}
}

// An upgrade keeps the table of live flows only if the layout keeps its name.
// That is right as long as all that 0.1.0 knew stays where it was.
func TestLayoutIsThatOfTheRelease(t *testing.T) {
	if bpf.Layout != "46a0d5c5a947" {
		t.Errorf("the layout is %s; see sameLayout in internal/object", bpf.Layout)
	}
	var r bpf.Record
	got := []uintptr{
		unsafe.Offsetof(r.Inode), unsafe.Offsetof(r.BytesAcked), unsafe.Offsetof(r.PacingBps), unsafe.Offsetof(r.Endpoints), unsafe.Offsetof(r.Report),
		unsafe.Offsetof(r.Report.BrttUs), unsafe.Offsetof(r.Report.QdUs), unsafe.Offsetof(r.Report.State), unsafe.Offsetof(r.Report.Forward),
		unsafe.Offsetof(r.Events), unsafe.Offsetof(r.Cwnd), unsafe.Offsetof(r.Retransmits), unsafe.Offsetof(r.Limit),
		unsafe.Sizeof(r), unsafe.Sizeof(bpf.Counters{}),
	}
	if want := []uintptr{8, 16, 24, 32, 72, 4, 8, 12, 13, 88, 92, 96, 100, 104, 288}; !slices.Equal(got, want) {
		t.Errorf("offsets and sizes are %v, and 0.1.0 has %v", got, want)
	}
}
