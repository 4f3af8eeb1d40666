package host

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/object"
)

// site is an installation of a test's own, and the network namespace that its commands run in.
type site struct {
	t     *testing.T
	scope string
	ns    *kerneltest.Netns
}

// build stands for one version of the tool.
type build func(algorithm string) (*object.Object, error)

// fixedBuild is a version whose every algorithm is the fixed one. Builds with
// different labels replace each other.
func fixedBuild(t *testing.T, label string) build {
	o := kerneltest.Fixed(t)
	o.Build = label
	return func(string) (*object.Object, error) { return o, nil }
}

func newSite(t *testing.T) *site {
	s := &site{t: t, scope: kerneltest.Scope(), ns: kerneltest.Namespace(t)}
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	t.Cleanup(func() { s.unload() })
	return s
}

func (s *site) name() string { return instance.KernelName(s.scope, bpf.Main) }

// command does what one run of the tool does, in the calling thread's namespace.
func command(scope string, b build, do func(*Host) error) error {
	h := &Host{scope: scope, object: b}
	if err := h.acquire(); err != nil {
		return err
	}
	return errors.Join(do(h), h.Close())
}

func (s *site) try(b build, do func(*Host) error) (err error) {
	s.ns.Do(func() { err = command(s.scope, b, do) })
	return err
}

func (s *site) run(b build, do func(*Host) error) {
	s.t.Helper()
	kerneltest.Must(s.t, s.try(b, do))
}

func loadAsDefault(h *Host) error {
	if _, err := h.Load(bpf.Main); err != nil {
		return err
	}
	return h.SetDefault(bpf.Main)
}

func (s *site) load(b build) (loaded Loaded) {
	s.t.Helper()
	s.run(b, func(h *Host) error {
		all, err := h.Load(bpf.Main)
		if err == nil {
			loaded = all[0]
		}
		return err
	})
	return loaded
}

func (s *site) set(settings ...string) {
	s.t.Helper()
	s.run(instance.Embedded, func(h *Host) error { return h.Set(settings...) })
}

func (s *site) unload() (result Unloaded) {
	s.t.Helper()
	s.run(instance.Embedded, func(h *Host) (err error) {
		result, err = h.Unload(nil)
		return err
	})
	return result
}

func (s *site) installed() (installed []Installed) {
	s.t.Helper()
	s.run(instance.Embedded, func(h *Host) (err error) {
		installed, err = h.Installed()
		return err
	})
	return installed
}

// connect uses the namespace's default.
func (s *site) connect() *kerneltest.Conn { return kerneltest.Connect(s.t, s.ns, "127.0.0.1", "") }

func (s *site) expectWindow(conn *kerneltest.Conn, want int, which string) {
	s.t.Helper()
	if got := conn.Window(); got != want {
		s.t.Errorf("%s has a window of %d, want %d", which, got, want)
	}
}

func (s *site) expectClean() {
	s.t.Helper()
	if left, _ := filepath.Glob("/run/synctcp-" + s.scope + "*"); left != nil {
		s.t.Errorf("left behind: %v", left)
	}
	if available, _ := os.ReadFile("/proc/sys/net/ipv4/tcp_available_congestion_control"); strings.Contains(string(available), s.scope) {
		s.t.Errorf("still registered: %s", available)
	}
	s.ns.Do(func() {
		ns, _ := namespaces.Current()
		if name, err := ns.Default(); name != "reno" {
			s.t.Errorf("the default is %q, %v", name, err)
		}
	})
	kerneltest.Eventually(s.t, "the last reference goes", func() bool {
		found, err := instance.Find(instance.InScope(s.scope))
		kerneltest.Must(s.t, err)
		defer found.Close()
		return len(found) == 0
	})
}

// eachRegistration runs a test in each way that the kernel can register.
func eachRegistration(t *testing.T, test func(*testing.T)) {
	kerneltest.Root(t)
	k, err := instance.Running()
	kerneltest.Must(t, err)
	if k.Links {
		t.Run("link", test)
		if kerneltest.InGuest() {
			return // another guest has no links
		}
		k.Links = false
		defer func() { k.Links = true }()
	}
	t.Run("map", test)
}

func usesLinks() bool {
	k, err := instance.Running()
	return err == nil && k.Links
}
