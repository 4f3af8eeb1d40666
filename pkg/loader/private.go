package loader

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/oneway"
	"github.com/synctcp/synctcp/internal/params"
)

// Private is an algorithm that one process has loaded for itself, under a
// unique name and with its own parameters. Any number can exist at once, beside
// an installed one. It is safe for concurrent use.
//
// It ends with the process. On a kernel without struct_ops links (before
// Linux 6.4), one whose process was killed stays until the next [NewPrivate] or
// [Unload].
type Private struct {
	name string

	mu       sync.Mutex
	instance *instance.Instance // nil once closed
	oneWay   []io.Closer
}

// NewPrivate loads an algorithm with settings such as "profile=paper" or "th_qd=8ms".
func NewPrivate(algorithm string, settings ...string) (*Private, error) {
	object, err := instance.Embedded(algorithm)
	if err != nil {
		return nil, err
	}
	tuning, err := applySettings(algorithm, &object.Params, params.Tuning{}, settings)
	if err != nil {
		return nil, err
	}
	if err := instance.Sweep(); err != nil {
		return nil, err
	}
	owner, err := instance.Self()
	if err != nil {
		return nil, err
	}

	scope := "p" + strings.ToLower(rand.Text()[:6])
	i, err := instance.Prepare(instance.Config{Algorithm: algorithm, Object: object, Scope: scope, Owner: owner, Tuning: tuning})
	if err != nil {
		return nil, err
	}
	if err := i.Register(); err != nil {
		i.Close()
		return nil, err
	}
	return &Private{name: i.Name(), instance: i}, nil
}

// Name returns the name by which sockets select it.
func (p *Private) Name() string { return p.name }

// Set changes parameters, for live flows too. On an error nothing changes.
func (p *Private) Set(settings ...string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.instance == nil {
		return fmt.Errorf("%s: %w", p.name, ErrNotLoaded)
	}
	tuning, err := applySettings(p.instance.Algorithm, &p.instance.Table, p.instance.Tuning, settings)
	if err != nil {
		return err
	}
	return p.instance.Tune(tuning)
}

// AttachOneWay is [Options.OneWay] for this instance, until Close. The cgroup is
// named as in [Options.Cgroup].
func (p *Private) AttachOneWay(cgroup string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.instance == nil {
		return fmt.Errorf("%s: %w", p.name, ErrNotLoaded)
	}
	attached, err := oneway.AttachPrivate(p.instance, cgroup)
	if err != nil {
		return fmt.Errorf("attach the one-way option: %w", err)
	}
	p.oneWay = append(p.oneWay, attached)
	return nil
}

// Close unregisters it. Sockets that use it carry on.
func (p *Private) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.instance == nil {
		return nil
	}
	err := p.instance.Unregister()
	for _, attached := range p.oneWay {
		err = errors.Join(err, attached.Close())
	}
	p.instance.Close()
	p.instance = nil
	return err
}

// Algorithms lists the algorithms that can be loaded.
func Algorithms() []string { return bpf.Names() }

// CheckSettings returns the error that [NewPrivate] would give for its
// arguments. It needs no privilege and does not touch the kernel.
func CheckSettings(algorithm string, settings ...string) error {
	table, err := embeddedTable(algorithm)
	if err != nil {
		return err
	}
	_, err = applySettings(algorithm, table, params.Tuning{}, settings)
	return err
}

// embeddedTables spares each check the milliseconds that parsing an object takes.
var embeddedTables = struct {
	sync.Mutex
	byAlgorithm map[string]*params.Table
}{byAlgorithm: map[string]*params.Table{}}

func embeddedTable(algorithm string) (*params.Table, error) {
	embeddedTables.Lock()
	defer embeddedTables.Unlock()
	if table := embeddedTables.byAlgorithm[algorithm]; table != nil {
		return table, nil
	}
	object, err := instance.Embedded(algorithm)
	if err != nil {
		return nil, err
	}
	embeddedTables.byAlgorithm[algorithm] = &object.Params
	return &object.Params, nil
}

func applySettings(algorithm string, table *params.Table, tuning params.Tuning, texts []string) (params.Tuning, error) {
	settings, err := params.ParseSettings(texts)
	if err != nil {
		return tuning, err
	}
	for _, s := range settings {
		if s.Algorithm != "" && bpf.Family(s.Algorithm) != bpf.Family(algorithm) {
			return tuning, fmt.Errorf("%s: not a parameter of %s", s, algorithm)
		}
	}
	return table.Apply(tuning, settings)
}
