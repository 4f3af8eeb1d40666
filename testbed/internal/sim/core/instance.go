package core

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// After the module's own memory come the sample, the parameters and the flows.
const (
	pageSize    = 64 << 10
	paramsStart = 512
	maxFlowSize = 8 << 10
)

// An Instance is one algorithm with its parameters and its flows. It serves one goroutine.
type Instance struct {
	module api.Module
	call   api.Function
	memory []byte
	stack  [5]uint64
	err    error

	base, flowSize, end uint32
	free                []Flow
}

// A Flow is the place of one socket in an Instance.
type Flow uint32

// Start returns an instance of one of the build's algorithms.
func (b *Build) Start(algorithm string, settings []string) (*Instance, error) {
	values, err := b.Values(algorithm, settings)
	if err != nil {
		return nil, err
	}
	ctx := context.Background()
	module, err := b.runtime.InstantiateModule(ctx, b.module, wazero.NewModuleConfig().WithName(""))
	if err != nil {
		return nil, err
	}
	in := &Instance{module: module, call: module.ExportedFunction(algorithm + ".call")}
	size := module.ExportedFunction(algorithm + ".size")
	if in.call == nil || size == nil || module.ExportedMemory("memory") == nil {
		return nil, errors.Join(fmt.Errorf("the build lacks the code of %s", algorithm), in.Close())
	}
	if err := size.CallWithStack(ctx, in.stack[:]); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	if in.stack[0] < uint64(unsafe.Sizeof(Socket{})) || in.stack[0] > maxFlowSize || paramsStart+4*len(values) > pageSize {
		return nil, errors.Join(fmt.Errorf("%s needs more memory than a build may have: 8 KiB a flow", algorithm), in.Close())
	}
	in.flowSize, in.base = uint32(in.stack[0]), module.Memory().Size()
	in.end = in.base
	in.extend(pageSize)
	for i, value := range values {
		binary.LittleEndian.PutUint32(in.memory[int(in.base)+paramsStart+4*i:], value)
	}
	return in, nil
}

func (in *Instance) extend(bytes uint32) {
	in.end += bytes
	if memory := in.module.Memory(); in.end > memory.Size() {
		memory.Grow((in.end - memory.Size() + pageSize - 1) / pageSize)
		in.memory, _ = memory.Read(0, memory.Size())
	}
}

// NewFlow returns a flow whose socket and state are all zeros.
func (in *Instance) NewFlow() Flow {
	if last := len(in.free) - 1; last >= 0 {
		f := in.free[last]
		in.free = in.free[:last]
		clear(in.memory[f:][:in.flowSize])
		return f
	}
	in.extend(in.flowSize)
	return Flow(in.end - in.flowSize)
}

// Release gives up a flow.
func (in *Instance) Release(f Flow) { in.free = append(in.free, f) }

// Socket returns a flow's socket. The pointer is good until the next NewFlow.
func (in *Instance) Socket(f Flow) *Socket { return (*Socket)(unsafe.Pointer(&in.memory[f])) }

// Sample returns what CongControl reads. The pointer is good until the next NewFlow.
func (in *Instance) Sample() *Sample { return (*Sample)(unsafe.Pointer(&in.memory[in.base])) }

// Call runs a callback on a flow, and reports whether it had events. Err tells of a failure.
func (in *Instance) Call(callback Callback, f Flow, argument uint32) (events bool) {
	in.stack = [...]uint64{uint64(callback), uint64(f), uint64(in.base + paramsStart), uint64(in.base), uint64(argument)}
	if err := in.call.CallWithStack(context.Background(), in.stack[:]); err != nil && in.err == nil {
		in.err = err
	}
	return uint32(in.stack[0]) != 0
}

// Err returns the first fault of the algorithm's code, such as a division by zero.
func (in *Instance) Err() error { return in.err }

// Close frees the instance.
func (in *Instance) Close() error { return in.module.Close(context.Background()) }
