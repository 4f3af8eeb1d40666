package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/object"
	"github.com/synctcp/synctcp/internal/params"
)

func TestUpgradeBetweenLayouts(t *testing.T) {
	if kerneltest.Fixed(t).Layout == bpf.Layout {
		t.Fatal("the two builds have the same layout")
	}
	eachRegistration(t, func(t *testing.T) {
		s, other := newSite(t), kerneltest.Namespace(t)
		s.run(fixedBuild(t, "old"), loadAsDefault)
		other.Sysctl("net.ipv4.tcp_congestion_control", s.name())
		s.set("profile=paper", "th_t2s=55", "th_qd=50s", "first=1", "last=1")
		old := s.connect()
		s.expectWindow(old, 55, "a flow of the old build")

		loaded := s.load(instance.Embedded)
		if loaded.New || loaded.Replaced == "" || len(loaded.Dropped) != 3 {
			t.Errorf("got %+v; want a replacement without first, last and th_qd", loaded)
		}
		want := params.Tuning{Profile: "paper", Overrides: map[string]string{"th_t2s": "55"}}
		if got := s.installed(); len(got) != 1 || got[0].Outdated || !reflect.DeepEqual(got[0].Tuning, want) {
			t.Errorf("installed: %+v; want the tuning %v", got, want)
		}
		for _, ns := range []*kerneltest.Netns{s.ns, other} {
			conn := kerneltest.Connect(t, ns, "127.0.0.1", "")
			if conn.Window() == 55 {
				t.Error("a default still holds the old build")
			}
			conn.Close()
		}

		s.expectWindow(old, 55, "the old flow")
		s.set("th_t2s=66")
		s.expectWindow(old, 66, "after a change, the old flow")

		result := s.unload()
		if len(result.Restored) != 1 || result.Restored[0].To != "reno" || len(result.Left) != 1 || result.Sockets != 2 {
			t.Errorf("got %+v; want one default restored, one left, and two sockets", result)
		}
		s.expectWindow(old, 66, "after the unload, the old flow")
		old.Close()
		other.Sysctl("net.ipv4.tcp_congestion_control", "reno")
		s.expectClean()
	})
}

func TestUpgradeLeavesNoGapAndKeepsMaps(t *testing.T) {
	if kerneltest.Root(t); !usesLinks() {
		t.Skip("without links there is a gap")
	}
	s := newSite(t)
	builds := []build{fixedBuild(t, "a"), fixedBuild(t, "b")}
	s.load(builds[0])
	var pin string
	s.run(builds[0], func(h *Host) error {
		dir, err := h.PinDir("rules")
		pin = filepath.Join(dir, "kept")
		return errors.Join(err, os.Symlink("target", pin))
	})
	before := s.maps()

	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
	kerneltest.Must(t, err)
	var stop atomic.Bool
	var selecting sync.WaitGroup
	selecting.Go(func() {
		defer unix.Close(socket)
		for !stop.Load() {
			for _, name := range []string{s.name(), "reno"} {
				if err := unix.SetsockoptString(socket, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name); err != nil {
					t.Errorf("select %s: %v", name, err)
					return
				}
			}
		}
	})
	for n := range 3 {
		if loaded := s.load(builds[(n+1)%2]); loaded.Replaced == "" {
			t.Errorf("got %+v, want a replacement", loaded)
		}
	}
	stop.Store(true)
	selecting.Wait()

	if after := s.maps(); after[instance.CountersMap] != before[instance.CountersMap] || after[instance.RingsMap] != before[instance.RingsMap] {
		t.Errorf("the maps changed from %v to %v", before, after)
	}
	if _, err := os.Lstat(pin); err != nil {
		t.Error(err)
	}
	s.unload()
	s.expectClean()
}

func (s *site) maps() map[string]uint32 {
	found, err := instance.Find(instance.InScope(s.scope))
	kerneltest.Must(s.t, err)
	defer found.Close()
	ids := map[string]uint32{}
	for name, id := range found.Registered(bpf.Main).Maps {
		ids[name] = uint32(id)
	}
	return ids
}

func TestFailedLoadLeavesNothing(t *testing.T) {
	kerneltest.Host(t)
	last := bpf.Names()[len(bpf.Algorithms)-1]
	eachRegistration(t, func(t *testing.T) {
		s, good := newSite(t), fixedBuild(t, "good")
		loadAll := func(h *Host) error { _, err := h.Load(bpf.Names()...); return err }

		broken := kerneltest.Fixed(t)
		broken.Spec.Programs["init"].Instructions = broken.Spec.Programs["init"].Instructions[:1]
		err := s.try(func(algorithm string) (*object.Object, error) {
			if algorithm == last {
				return broken, nil
			}
			return good(algorithm)
		}, loadAll)
		if err == nil {
			t.Fatal("a broken program was loaded")
		}
		s.expectClean()

		if usesLinks() {
			return // what follows takes seconds, and only without links must Load itself undo
		}

		// A private instance is no part of the installation, so here it is a stranger.
		owner, err := instance.Self()
		kerneltest.Must(t, err)
		stranger, err := instance.Prepare(instance.Config{Algorithm: last, Object: kerneltest.Fixed(t), Scope: s.scope, Owner: owner})
		kerneltest.Must(t, err)
		defer stranger.Close()
		kerneltest.Must(t, stranger.Register())
		if err := s.try(good, loadAll); err == nil || !strings.Contains(err.Error(), "something else keeps") {
			t.Errorf("with a name taken: %v", err)
		}
		kerneltest.Must(t, stranger.Unregister())
		s.expectClean()
	})
}

func TestPinsRemovedByHand(t *testing.T) {
	if kerneltest.Root(t); !usesLinks() {
		t.Skip("without links there are no pins")
	}
	s, b := newSite(t), fixedBuild(t, "b")
	pins := (&Host{scope: s.scope}).PinPath("")
	s.run(b, loadAsDefault)
	live := s.connect()

	kerneltest.Must(t, os.RemoveAll(pins))
	s.load(b) // while the link may still be ending
	s.set("th_t2s=33")
	s.expectWindow(live, 33, "the flow from before")
	fresh := s.connect()
	s.expectWindow(fresh, 33, "a new flow")

	kerneltest.Must(t, os.RemoveAll(pins))
	kerneltest.Eventually(t, "the algorithm goes with its pin", func() bool { return len(s.installed()) == 0 })
	live.Close()
	fresh.Close()
	s.unload()
	s.expectClean()
}

func TestCommandsAtOnce(t *testing.T) {
	kerneltest.Host(t)
	s, b := newSite(t), fixedBuild(t, "b")
	var commands sync.WaitGroup
	var loads atomic.Int32
	settings := []string{"first=5", "last=5", "th_t2s=20", "th_qd=7ms"}
	for _, setting := range settings {
		commands.Go(func() {
			err := s.try(b, func(h *Host) error {
				loaded, err := h.Load(bpf.Main)
				if err == nil && loaded[0].New {
					loads.Add(1)
				}
				return err
			})
			if err := errors.Join(err, s.try(b, func(h *Host) error { return h.Set(setting) })); err != nil {
				t.Error(err)
			}
		})
	}
	commands.Wait()
	if got := s.installed()[0].Tuning.Overrides; loads.Load() != 1 || len(got) != len(settings) {
		t.Errorf("%d loads, and the settings %v", loads.Load(), got)
	}
}

func TestFailedUndoKeepsItsRecord(t *testing.T) {
	kerneltest.Host(t)
	s, b := newSite(t), fixedBuild(t, "b")
	s.run(b, func(h *Host) error { return errors.Join(loadAsDefault(h), Save(h, "routes", []int{1, 2})) })
	refusal := errors.New("refused")
	unload := func(result error) error {
		return s.try(b, func(h *Host) error {
			_, err := h.Unload([]Attachment{{Name: "routes", Undo: func(h *Host) error {
				var routes []int
				if err := Recall(h, "routes", &routes); err != nil || len(routes) != 2 {
					return fmt.Errorf("recalled %v: %w", routes, errors.Join(err, os.ErrNotExist))
				}
				return result
			}}})
			return err
		})
	}
	if err := unload(refusal); !errors.Is(err, refusal) || len(s.installed()) > 0 {
		t.Errorf("got %v with %v installed; want the refusal and nothing", err, s.installed())
	}
	kerneltest.Must(t, unload(nil))
	s.expectClean()
}

func TestModuleOfAnotherVersion(t *testing.T) {
	all := params.Table{
		Params: []params.Param{{Name: "a", Unit: "COUNT", Max: 9}, {Name: "b", Unit: "COUNT", Max: 9}, {Name: "c", Unit: "COUNT", Max: 9}},
		Rules:  []params.Rule{{Low: "a", High: "b"}, {Low: "a", High: "c"}},
	}
	table, values, err := parseModuleSettings(all, "c=70,later=1,a=3\n")
	kerneltest.Must(t, err)
	if again, err := table.Values(table.Describe(values)); err != nil || !slices.Equal(again, []uint32{3, 70}) {
		t.Errorf("got %v, %v; want a and c", again, err)
	}
}
