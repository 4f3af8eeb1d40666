package namespaces_test

import (
	"errors"
	"os"
	"testing"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/namespaces"
)

func TestANamespaceIsReachedAfterItsPathHasGone(t *testing.T) {
	kerneltest.Root(t)
	ns := kerneltest.Namespace(t)
	var found namespaces.Net
	var err error
	ns.Do(func() { found, err = namespaces.Current() })
	kerneltest.Must(t, err)

	for _, found.Path = range []string{"/proc/0/ns/net", "/proc/self/status"} {
		entered := false
		kerneltest.Must(t, found.Do(func() error {
			entered = found.IsCurrent()
			return nil
		}))
		if !entered {
			t.Errorf("found at %s: ran in another namespace", found.Path)
		}
	}
	ended := namespaces.Net{Inode: 1, Path: "/proc/0/ns/net"}
	if _, err := ended.Default(); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a namespace that has ended: %v", err)
	}
}
