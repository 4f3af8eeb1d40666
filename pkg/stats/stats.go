// Package stats reads the flows, counters and events of loaded algorithms, in
// all network namespaces. It needs root.
package stats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cilium/ebpf"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
)

// ErrNotLoaded is wrapped by the error of a [Monitor] that has nothing to read.
// It is the same value as in package loader.
var ErrNotLoaded = instance.ErrNotLoaded

// rescanInterval is how soon a Monitor notices a load or an unload.
const rescanInterval = time.Second

// Monitor reads from some algorithms. It follows them through loads and
// upgrades, and after an unload for as long as sockets use them. It is safe for
// concurrent use.
type Monitor struct {
	match     func(*instance.Manifest) bool
	notLoaded error

	mu      sync.Mutex
	sources []*source
	scanned time.Time
}

// source is the maps that the builds of one algorithm share.
type source struct {
	algorithm                      string
	id                             ebpf.MapID
	flows, counters, rings, leases *ebpf.Map
}

// Open monitors the algorithms that sockets select by these names, or with no
// name all the installed ones.
func Open(names ...string) (*Monitor, error) {
	scope, err := instance.Scope()
	if err != nil {
		return nil, err
	}
	m := &Monitor{match: instance.InScope(scope), notLoaded: instance.NotLoaded(bpf.Main)}
	if len(names) > 0 {
		m.notLoaded = fmt.Errorf("%s: %w", strings.Join(names, ", "), ErrNotLoaded)
		m.match = func(manifest *instance.Manifest) bool { return slices.Contains(names, manifest.Name()) }
	}
	if err := m.rescan(); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// Close releases the monitor. Close its watchers too.
func (m *Monitor) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, s := range m.sources {
		s.close()
	}
	m.sources = nil
	return nil
}

// each calls fn for each current source.
func (m *Monitor) each(fn func(*source) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.scanned) > rescanInterval || len(m.sources) == 0 {
		if err := m.rescan(); err != nil {
			return err
		}
	}
	for _, s := range m.sources {
		if err := fn(s); err != nil {
			return fmt.Errorf("%s: %w", s.algorithm, err)
		}
	}
	return nil
}

func (m *Monitor) rescan() error {
	found, err := instance.Find(m.match)
	if err != nil {
		return err
	}
	defer found.Close()

	live := map[ebpf.MapID]bool{}
	for _, i := range found {
		id := i.Maps[instance.FlowsMap]
		if i.Layout != bpf.Layout {
			if i.Registered {
				return fmt.Errorf("%s was loaded by version %s, whose records this version cannot read; use that version, or run \"synctcpctl load\" to replace it",
					i.Name(), i.Version)
			}
			continue
		}
		live[id] = true
		if !slices.ContainsFunc(m.sources, func(s *source) bool { return s.id == id }) {
			s, err := openSource(i)
			if err != nil {
				return err
			}
			m.sources = append(m.sources, s)
		}
	}
	m.sources = slices.DeleteFunc(m.sources, func(s *source) bool {
		if live[s.id] {
			s.evictLapsed()
		} else {
			s.close()
		}
		return !live[s.id]
	})
	if len(m.sources) == 0 {
		return m.notLoaded
	}
	m.scanned = time.Now()
	return nil
}

func openSource(i *instance.Instance) (*source, error) {
	s := &source{algorithm: i.Algorithm, id: i.Maps[instance.FlowsMap]}
	var errs [4]error
	s.flows, errs[0] = i.Map(instance.FlowsMap)
	s.counters, errs[1] = i.Map(instance.CountersMap)
	s.rings, errs[2] = i.Map(instance.RingsMap)
	s.leases, errs[3] = i.Map(instance.LeasesMap)
	if err := errors.Join(errs[:]...); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *source) close() {
	for _, m := range []*ebpf.Map{s.flows, s.counters, s.rings, s.leases} {
		m.Close()
	}
}
