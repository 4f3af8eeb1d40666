// Package core runs the algorithms of cc/, compiled to WebAssembly through
// cc/linux.h, on sockets that the simulator fills in.
package core

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/tetratelabs/wazero"

	"github.com/synctcp/synctcp/internal/params"
)

const (
	// section names the module's description, which internal/generate appends.
	section = "synctcp"
	// version is that of the description, and of the interface in kernel.h and shim.c.
	version = 1

	maxFileSize = 16 << 20
)

//go:embed core.wasm
var bundled []byte

// A Build is one compiled version of the algorithms.
type Build struct {
	// Sum differs between any two different builds.
	Sum string

	runtime wazero.Runtime
	module  wazero.CompiledModule
	tables  map[string]params.Table
}

var (
	buildsMu sync.Mutex
	builds   = map[string]*Build{}
)

// Open returns the build in a file or, for the empty path, this program's own.
// A process reads each file once.
func Open(path string) (*Build, error) {
	buildsMu.Lock()
	defer buildsMu.Unlock()
	if b := builds[path]; b != nil {
		return b, nil
	}
	code, err := read(path)
	if err != nil {
		return nil, err
	}
	b, err := compile(code)
	if err != nil {
		return nil, fmt.Errorf("%s is not a copy of testbed/internal/sim/core/core.wasm: %w", path, err)
	}
	builds[path] = b
	return b, nil
}

func read(path string) ([]byte, error) {
	if path == "" {
		return bundled, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	code, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(code) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxFileSize>>20)
	}
	return code, err
}

func compile(code []byte) (_ *Build, err error) {
	ctx := context.Background()
	b := &Build{
		Sum:     fmt.Sprintf("%.6x", sha256.Sum256(code)),
		runtime: wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfig().WithCustomSections(true)),
	}
	if b.module, err = b.runtime.CompileModule(ctx, code); err == nil {
		err = b.describe()
	}
	if err != nil {
		return nil, errors.Join(err, b.runtime.Close(ctx))
	}
	return b, nil
}

func (b *Build) describe() error {
	var description struct {
		Version    int
		Algorithms map[string]params.Table
	}
	for _, s := range b.module.CustomSections() {
		if s.Name() == section {
			if err := json.Unmarshal(s.Data(), &description); err != nil {
				return err
			}
		}
	}
	if description.Version != version {
		return fmt.Errorf("it has version %d, and this program reads version %d", description.Version, version)
	}
	for name, table := range description.Algorithms {
		if err := table.Validate(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	b.tables = description.Algorithms
	return nil
}

// Values returns the parameters of one of the build's algorithms under some settings.
func (b *Build) Values(algorithm string, texts []string) ([]uint32, error) {
	table, ok := b.tables[algorithm]
	if !ok {
		return nil, params.Unknown("algorithm in this build", algorithm, slices.Sorted(maps.Keys(b.tables)))
	}
	settings, err := params.ParseSettings(texts)
	if err != nil {
		return nil, err
	}
	tuning, err := table.Apply(params.Tuning{}, settings)
	if err != nil {
		return nil, err
	}
	return table.Values(tuning)
}
