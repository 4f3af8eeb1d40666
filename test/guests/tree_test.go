package guests_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed/vm"
)

const (
	modulePrefix = "github.com/synctcp/synctcp/"
	guestSource  = "/src"
)

// tree builds what guests need from the source tree.
type tree struct {
	root     string
	packages []string // directories whose tests need a kernel
	binaries string
	building sync.Mutex
}

func newTree(t *testing.T) *tree {
	tr := &tree{root: kerneltest.SourceRoot(t), binaries: t.TempDir()}
	list := exec.Command("go", "list", "-C", tr.root, "-buildvcs=false", "-f",
		`{{.ImportPath}} {{join .TestImports " "}} {{join .XTestImports " "}}`, "./...")
	list.Stderr = os.Stderr
	out, err := list.Output()
	kerneltest.Must(t, err)
	for line := range strings.Lines(strings.ReplaceAll(string(out), modulePrefix, "")) {
		fields := strings.Fields(line)
		bootsGuests := fields[0] == "test/guests" || fields[0] == "testbed/vm"
		if slices.Contains(fields[1:], "internal/kerneltest") && !bootsGuests {
			tr.packages = append(tr.packages, fields[0])
		}
	}
	return tr
}

// sources maps the tree into the guest, without what was built or is hidden.
func (tr *tree) sources(t *testing.T) map[string]string {
	entries, err := os.ReadDir(tr.root)
	kerneltest.Must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		if name := entry.Name(); name[0] != '.' && !slices.Contains([]string{"bin", "build", "dist"}, name) {
			files[filepath.Join(guestSource, name)] = filepath.Join(tr.root, name)
		}
	}
	return files
}

func (tr *tree) commands(t *testing.T) []string {
	dirs, err := filepath.Glob(filepath.Join(tr.root, "cmd", "*"))
	kerneltest.Must(t, err)
	var paths []string
	for _, dir := range dirs {
		paths = append(paths, kerneltest.Command(t, filepath.Base(dir)))
	}
	return paths
}

// testBinary builds a package's tests once for all guests.
func (tr *tree) testBinary(t *testing.T, dir string) string {
	tr.building.Lock()
	defer tr.building.Unlock()
	binary := filepath.Join(tr.binaries, strings.ReplaceAll(dir, "/", "."))
	if _, err := os.Stat(binary); err != nil {
		kerneltest.Run(t, "go", "test", "-C", tr.root, "-c", "-vet=off", "-ldflags=-s -w", "-o", binary, "./"+dir)
	}
	return binary
}

// module builds kmod/ for a kernel that has headers. A warning is a failure.
func (tr *tree) module(t *testing.T, kernel vm.Kernel) string {
	if kernel.Headers == "" {
		return ""
	}
	dir := t.TempDir()
	for _, name := range []string{"cc", "kmod"} {
		kerneltest.Must(t, os.CopyFS(filepath.Join(dir, name), os.DirFS(filepath.Join(tr.root, name))))
	}
	dir = filepath.Join(dir, "kmod")
	out, err := exec.Command("make", "-C", dir, "KDIR="+kernel.Headers, "W=1", "-B").CombinedOutput()
	if err != nil || strings.Contains(strings.ToLower(string(out)), "warning") {
		t.Errorf("building the module for %s: %v\n%s", kernel.Release, err, out)
		return ""
	}
	return filepath.Join(dir, filepath.Base(kerneltest.ModulePath))
}
