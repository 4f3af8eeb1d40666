// Package vm runs a command under another Linux kernel, in QEMU.
//
// It needs qemu-system-x86_64 and busybox, but no KVM, root or network. The
// guest has one emulated CPU and lives in memory. It has busybox's commands,
// /proc, /sys, /dev, /tmp, /run, cgroup2 at /sys/fs/cgroup and a loopback
// device. Qdiscs, congestion controls and virtual devices load on demand.
package vm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"time"
)

// DefaultTimeout applies when Config.Timeout is zero.
const DefaultTimeout = 10 * time.Minute

const qemu = "qemu-system-x86_64"

// Errors that Run wraps.
var (
	ErrTimeout       = errors.New("the guest timed out")
	ErrKernelWarning = errors.New("the guest's kernel reported a problem")
)

// Config describes one run of a guest.
type Config struct {
	Kernel Kernel

	// Command is a program of the host, which is copied in with its shared
	// libraries, and its arguments. It runs as root in /. The name "sh" is
	// the guest's own shell.
	Command []string
	// Env holds NAME=value entries. Nothing is inherited from the host.
	Env []string
	// Programs are more programs of the host, by name or path. They appear in
	// /usr/local/bin, which leads the guest's PATH.
	Programs []string
	// Files maps absolute paths in the guest to files or directories of the host.
	Files map[string]string
	// Modules are patterns for more kernel modules to have available.
	Modules []string

	// VirtualTime makes the guest's clock advance a nanosecond per
	// instruction and skip idle time, so that timing is exact however busy the
	// host is. Without it, timers in the guest are tens of milliseconds late.
	VirtualTime bool
	// Timeout is in the host's time, and includes the boot.
	Timeout time.Duration

	// Stdout and Stderr receive the command's output, byte for byte, as it
	// comes. They are never written at the same moment. Nil discards.
	Stdout, Stderr io.Writer
}

// Run boots a guest, runs the command and returns its exit status. It returns
// an error instead if the command did not finish or the kernel logged a warning.
func Run(ctx context.Context, c Config) (int, error) {
	if err := Check(); err != nil {
		return 0, err
	}
	if len(c.Command) == 0 {
		return 0, errors.New("no command to run in the guest")
	}
	initramfs, err := buildInitramfs(ctx, c)
	if err != nil {
		return 0, fmt.Errorf("building the guest's file system: %w", err)
	}
	defer initramfs.Close()

	timeout := cmp.Or(c.Timeout, DefaultTimeout)
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("%w after %v", ErrTimeout, timeout))
	defer cancel()
	log, err := boot(ctx, c, initramfs)
	if ctx.Err() != nil {
		return 0, errors.Join(context.Cause(ctx), kernelProblems(log))
	}
	if err != nil {
		return 0, err
	}
	return exitStatus(log)
}

// Check reports what this machine lacks to run guests.
func Check() error {
	if runtime.GOARCH != "amd64" {
		return fmt.Errorf("guests run the host's programs on x86-64, and this host is %s", runtime.GOARCH)
	}
	for _, name := range []string{qemu, "busybox"} {
		if _, err := findProgram(name); err != nil {
			return fmt.Errorf("%w; on Debian and Ubuntu: apt install qemu-system-x86 busybox", err)
		}
	}
	return nil
}

// boot runs QEMU to its end and returns the kernel's log.
func boot(ctx context.Context, c Config, initramfs *os.File) (string, error) {
	var log, complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, qemu, arguments(c)...)
	cmd.Stderr = &complaints
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	cmd.ExtraFiles = []*os.File{initramfs}

	var (
		copiers sync.WaitGroup
		writing sync.Mutex
		err     error
	)
	for _, to := range []io.Writer{c.Stdout, c.Stderr, &log} {
		var r, w *os.File
		if r, w, err = os.Pipe(); err != nil {
			break
		}
		cmd.ExtraFiles = append(cmd.ExtraFiles, w)
		copiers.Go(func() { drain(r, to, &writing) })
	}
	if err == nil {
		// Pdeathsig fires when the thread that started QEMU ends.
		runtime.LockOSThread()
		err = cmd.Run()
		runtime.UnlockOSThread()
	}
	for _, w := range cmd.ExtraFiles[1:] {
		w.Close()
	}
	copiers.Wait()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", qemu, err, bytes.TrimSpace(complaints.Bytes()))
	}
	return log.String(), err
}

// drain reads to the end even if the writer fails, or the guest would block.
func drain(r *os.File, to io.Writer, writing *sync.Mutex) {
	defer r.Close()
	buf := make([]byte, 64<<10)
	for {
		n, err := r.Read(buf)
		if err != nil {
			return
		}
		if to != nil {
			writing.Lock()
			if _, err := to.Write(buf[:n]); err != nil {
				to = nil
			}
			writing.Unlock()
		}
	}
}

// arguments expects the initramfs as descriptor 3, and pipes for standard
// output, standard error and the console as 4, 5 and 6.
func arguments(c Config) []string {
	// The console is last: it is polled, so it can share the first port's interrupt.
	const commandLine = "console=ttyS2 console_msg_format=syslog loglevel=5 printk.devkmsg=on " +
		"panic=-1 panic_on_warn=1 oops=panic mitigations=off cryptomgr.notests no_timer_check " +
		"tsc=reliable init_on_alloc=0 random.trust_cpu=on"
	args := []string{
		"-nodefaults", "-no-user-config", "-no-reboot", "-display", "none", "-nic", "none",
		"-accel", "tcg", "-cpu", "Nehalem,+rdrand", "-smp", "1", "-m", "2G",
		"-kernel", c.Kernel.Image, "-initrd", "/proc/self/fd/3", "-append", commandLine,
		"-serial", "file:/proc/self/fd/4", "-serial", "file:/proc/self/fd/5", "-serial", "file:/proc/self/fd/6",
	}
	if c.VirtualTime {
		args = append(args, "-icount", "shift=0,sleep=off", "-rtc", "clock=vm")
	}
	return args
}
