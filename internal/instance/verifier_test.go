package instance

import (
	"strings"
	"testing"

	"github.com/cilium/ebpf"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

// The verifier gives up after a million steps, and each kernel takes its own
// number of them. A quarter leaves room for kernels that have not been tried.
func TestVerifierHasRoomToSpare(t *testing.T) {
	kerneltest.Root(t)
	const most = 1_000_000 / 4
	k, err := Running()
	kerneltest.Must(t, err)
	for _, algorithm := range bpf.Names() {
		o, err := Embedded(algorithm)
		kerneltest.Must(t, err)
		programs, err := ebpf.NewCollectionWithOptions(k.callbacksOf(o), ebpf.CollectionOptions{
			Programs: ebpf.ProgramOptions{KernelTypes: k.types, LogLevel: ebpf.LogLevelStats},
		})
		if err != nil {
			t.Fatalf("%s: %v", algorithm, err)
		}
		for name, program := range programs.Programs {
			info, err := program.Info()
			kerneltest.Must(t, err)
			steps, known := info.VerifiedInstructions()
			if !known || steps > most {
				t.Errorf("%s of %s takes %d steps, want at most %d", name, algorithm, steps, most)
			}
			if name == "cong_control" {
				t.Logf("%s: %s", algorithm, strings.ReplaceAll(program.VerifierLog, "\n", "; "))
			}
		}
		programs.Close()
	}
}
