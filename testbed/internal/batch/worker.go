package batch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/run"
	"github.com/synctcp/synctcp/testbed/vm"
)

// WorkerCommand is the argument that makes this program call Work.
const WorkerCommand = "worker"

// workerMemory is the size in bytes at which a worker starts to collect garbage.
const workerMemory = 1 << 30

// Work reads one job, runs it and writes its result.
func Work(ctx context.Context, in io.Reader, out io.Writer) error {
	var job measure.Job
	if err := json.NewDecoder(in).Decode(&job); err != nil {
		return fmt.Errorf("read the job: %w", err)
	}
	// A collection at real-time priority would stall every emulator on the
	// machine. A run makes little garbage, and few ever reach the limit.
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(workerMemory)
	result, err := run.Job(ctx, job)
	if err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(result)
}

// self names this program, even if its file is rebuilt during a batch.
func self() string { return fmt.Sprintf("/proc/%d/exe", os.Getpid()) }

// execute runs a job in another copy of this program.
func execute(ctx context.Context, job *measure.Job) (*measure.Result, error) {
	input, err := json.Marshal(job)
	if err != nil {
		return nil, err
	}
	var stdout, stderr bytes.Buffer
	if job.Guest == "" {
		err = inProcess(ctx, input, &stdout, &stderr)
	} else {
		err = inGuest(ctx, job, input, &stdout, &stderr)
	}
	if complaint := strings.TrimSpace(stderr.String()); err != nil && complaint != "" {
		return nil, errors.New(complaint)
	} else if err != nil {
		return nil, err
	}
	return decode(&stdout)
}

func inProcess(ctx context.Context, input []byte, stdout, stderr io.Writer) error {
	cmd := exec.CommandContext(ctx, self(), WorkerCommand)
	cmd.Args[0] = os.Args[0]
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(input), stdout, stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd.Run()
}

// prepareGuests fetches the kernels that the jobs need, so that a lack shows before any starts.
func prepareGuests(ctx context.Context, jobs []measure.Job) error {
	ready := map[string]bool{"": true}
	for _, job := range jobs {
		if ready[job.Guest] {
			continue
		}
		ready[job.Guest] = true
		err := vm.Check()
		if err == nil {
			_, err = vm.Open(ctx, job.Guest)
		}
		if err != nil {
			return fmt.Errorf("%s runs in a virtual machine: %w", job.Scenario.Name, err)
		}
	}
	return nil
}

func inGuest(ctx context.Context, job *measure.Job, input []byte, stdout, stderr io.Writer) error {
	kernel, err := vm.Open(ctx, job.Guest)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp("", "synctcpbench-job-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(input)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	status, err := vm.Run(ctx, vm.Config{
		Kernel:      kernel,
		Command:     []string{"sh", "-c", "exec exe " + WorkerCommand + " </job.json"},
		Programs:    []string{self()},
		Files:       map[string]string{"/job.json": file.Name()},
		VirtualTime: true,
		Timeout:     vm.DefaultTimeout + 20*wallTime(job),
		Stdout:      stdout, Stderr: stderr,
	})
	if err == nil && status != 0 {
		return fmt.Errorf("the run in the guest ended with status %d", status)
	}
	return err
}
