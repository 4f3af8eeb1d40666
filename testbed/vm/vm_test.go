package vm_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed/vm"
)

func debian(t *testing.T, series string) vm.Kernel {
	t.Helper()
	if err := vm.Check(); err != nil {
		kerneltest.Lacking(t, "%v", err)
	}
	k, err := vm.Debian(t.Context(), series)
	if err != nil {
		kerneltest.Lacking(t, "%v", err)
	}
	return k
}

// An hour's sleep ends at once in virtual time.
func TestOutputAndStatusFromASuppliedKernel(t *testing.T) {
	t.Parallel()
	kernel, err := vm.Open(t.Context(), debian(t, "6.12").Image)
	kerneltest.Must(t, err)
	data := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	file := filepath.Join(t.TempDir(), "data")
	kerneltest.Must(t, os.WriteFile(file, data, 0o644))

	var stdout, stderr bytes.Buffer
	status, err := vm.Run(t.Context(), vm.Config{
		Kernel: kernel,
		Command: []string{"sh", "-c", `cat /in/data; tc qdisc add dev lo root netem; sleep 3600
			sleep 9999 & echo "$(uname -r) $WORDS" >&2; exit 3`},
		Env:         []string{`WORDS=it's "$quoted"`},
		Programs:    []string{"tc"},
		Files:       map[string]string{"/in/data": file},
		VirtualTime: true,
		Stdout:      &stdout,
		Stderr:      &stderr,
	})
	if status != 3 || err != nil {
		t.Errorf("status %d, %v; want 3", status, err)
	}
	if !bytes.Equal(stdout.Bytes(), data) {
		t.Errorf("standard output differs: %d bytes, want %d", stdout.Len(), len(data))
	}
	if want := kernel.Release + ` it's "$quoted"` + "\n"; stderr.String() != want {
		t.Errorf("standard error is %q, want %q", &stderr, want)
	}
}

func TestKernelWarningFails(t *testing.T) {
	t.Parallel()
	_, err := vm.Run(t.Context(), vm.Config{
		Kernel:  debian(t, "6.12"),
		Command: []string{"sh", "-c", "echo '<4>something is amiss' >/dev/kmsg"},
	})
	if !errors.Is(err, vm.ErrKernelWarning) || !strings.Contains(err.Error(), "something is amiss") {
		t.Errorf("got %v, want the warning", err)
	}
}

func TestTimeout(t *testing.T) {
	t.Parallel()
	_, err := vm.Run(t.Context(), vm.Config{Kernel: debian(t, "6.1"), Command: []string{"sleep", "600"}, Timeout: time.Second})
	if !errors.Is(err, vm.ErrTimeout) {
		t.Errorf("got %v, want a time-out", err)
	}
}

func TestBadInputIsRefusedBeforeBooting(t *testing.T) {
	t.Parallel()
	kernel := debian(t, "6.1")
	huge := filepath.Join(t.TempDir(), "huge")
	kerneltest.Must(t, errors.Join(os.WriteFile(huge, nil, 0o644), os.Truncate(huge, 1<<30)))
	for want, c := range map[string]vm.Config{
		"no command":              {},
		"absent: no such program": {Command: []string{"absent"}},
		"must be absolute":        {Command: []string{"sh"}, Files: map[string]string{"x": "vm.go"}},
		"past 512 MiB":            {Command: []string{"sh"}, Files: map[string]string{"/x": huge}},
	} {
		c.Kernel = kernel
		if _, err := vm.Run(t.Context(), c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := vm.Open(t.Context(), "vm.go"); err == nil || !strings.Contains(err.Error(), "not an x86 Linux kernel") {
		t.Errorf("opening a source file as a kernel: %v", err)
	}
}
