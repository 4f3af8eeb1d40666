// Package run carries out one job in this process, on the running kernel.
package run

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/emu"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/traffic"
)

// A run is valid while the emulator's lateness stays within these limits. A rare
// short stall, as the host of a virtual machine causes, costs flows one disturbed
// round trip. A long one would move delay averages and fire timers.
const (
	maxLatenessP99MS = 1
	maxStallMS       = 50
)

// maxOtherCores is how much other programs may run beside a valid run on a veth pair.
const maxOtherCores = 0.1

// qdiscDrain is how long a kernel's qdisc gets to hand back what it holds at the
// end of a run. The rest counts as dropped.
const qdiscDrain = time.Second

// Job runs a job and returns its result, valid or not.
func Job(ctx context.Context, job measure.Job) (_ *measure.Result, err error) {
	network, err := NewNetwork(&job.Scenario, job.Seed)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, network.Close()) }()
	algorithms, err := loadAlgorithms(&job)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, algorithms.close()) }()

	flows := traffic.New(&job, network.Sender, network.Receiver, algorithms.kernelNames)
	defer func() { err = errors.Join(err, flows.Close()) }()
	if err := flows.Prepare(ctx); err != nil {
		return nil, err
	}

	runtime.GC() // of what loading left, so that none is due during the run
	realtime := false
	// Flows on a veth pair take all the processor time there is.
	if !job.Scenario.Veth {
		var restore func()
		realtime, restore = emu.Realtime()
		defer restore()
	}
	result, err := measureJob(ctx, &job, network, algorithms, flows)
	if err != nil {
		return nil, err
	}
	result.Emulator.Realtime = realtime
	return result, nil
}

func measureJob(ctx context.Context, job *measure.Job, network *Network, algorithms *algorithms, flows *traffic.Traffic) (*measure.Result, error) {
	states, err := watchStates(algorithms.privateNames())
	if err != nil {
		return nil, err
	}
	cpuBefore, beforeErr := readCPU()
	epoch := network.Start(flows.Routes())
	err = flows.Run(ctx, epoch, func() bool { return job.GiveUp && network.stalled() })
	cpuAfter, afterErr := readCPU()
	r := &measure.Result{Version: measure.Version, Job: *job, Kernel: Kernel()}
	r.GiveUp = false
	changes, watchErr := states.finish(epoch)
	if err = errors.Join(err, beforeErr, afterErr, watchErr); err != nil {
		return nil, err
	}
	if len(network.config.Qdiscs) > 0 {
		time.Sleep(qdiscDrain)
	}
	r.Flows, r.Groups = flows.Results(changes)
	if r.Links, r.Emulator, err = network.Measurements(r.Length()); err != nil {
		return nil, err
	}
	summarize(r, cpuAfter.since(cpuBefore))
	return r, nil
}

func summarize(r *measure.Result, cpu cpuTimes) {
	r.CPUSeconds, r.InvalidReason = cpu.process.Seconds(), Fault(r.Emulator)
	if r.Scenario.Veth {
		r.CPUSeconds = cpu.machine.Seconds()
		// The time of commands cannot be told from that of other programs.
		if cores := cpu.others.Seconds() / r.Length().Seconds(); cores > maxOtherCores && r.Scenario.CommandGroup() == nil {
			r.InvalidReason = fmt.Sprintf("other programs took %.1f cores, and a veth pair needs an idle machine", cores)
		}
	}
	figure.Summarize(r)
	r.Valid = r.InvalidReason == ""
}

// Fault says why measurements made with this emulator cannot be trusted, or returns "".
func Fault(e measure.Emulator) string {
	switch {
	case e.UnintendedDrops > 0:
		return fmt.Sprintf("the emulator's devices dropped %d packets", e.UnintendedDrops)
	case e.LatenessMS.P99 > maxLatenessP99MS:
		return fmt.Sprintf("the emulator ran %.1f ms late (p99); the limit is %d ms", e.LatenessMS.P99, maxLatenessP99MS)
	case e.LongestStallMS > maxStallMS:
		return fmt.Sprintf("the emulator stalled for %.0f ms; the limit is %d ms", e.LongestStallMS, maxStallMS)
	}
	return ""
}

// Kernel returns the release of the running kernel.
func Kernel() string {
	var name unix.Utsname
	_ = unix.Uname(&name) // fails only for a bad pointer
	return unix.ByteSliceToString(name.Release[:])
}
