package bpf_test

import (
	"regexp"
	"testing"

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
