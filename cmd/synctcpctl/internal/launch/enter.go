// Package launch runs a command in a cgroup of its own, whose connections use one algorithm.
package launch

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/rules"
)

// SweepCommand is the argument with which Enter starts this program again, to
// call Sweep with the arguments that follow.
const SweepCommand = "sweep-cgroup"

// sweeperParent is the sweeper's descriptor of the cgroup above the one it removes.
const sweeperParent = 3

// Enter moves a process into a new cgroup, below its own so that all limits
// still hold, whose connections use the named congestion control. The process
// then executes a command in its own place, which leaves none in between
// to relay signals or the terminal. A detached sweeper removes the cgroup, and
// with it the program, once the last process in it has ended.
func Enter(pid int, kernelName string) error {
	path, err := cgroup.PathOf(pid)
	if err != nil {
		return err
	}
	parent, err := cgroup.Open(path)
	if err != nil {
		return err
	}
	defer parent.Close()

	child := "synctcp-run-" + strings.ToLower(rand.Text()[:8])
	entered, err := startSweeper(parent, child)
	if err != nil {
		return fmt.Errorf("start the process that removes the cgroup: %w", err)
	}
	defer entered.Close()

	if err := unix.Mkdirat(int(parent.Fd()), child, 0o755); err != nil {
		return fmt.Errorf("make a cgroup in %s: %w", parent.Path, err)
	}
	dir, err := os.Open(below(int(parent.Fd()), child))
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := rules.Cover(dir, kernelName); err != nil {
		return fmt.Errorf("attach to a cgroup in %s: %w", parent.Path, err)
	}
	if err := os.WriteFile(dir.Name()+"/cgroup.procs", []byte(strconv.Itoa(pid)), 0); err != nil {
		return fmt.Errorf("enter a cgroup in %s: %w", parent.Path, err)
	}
	return nil
}

func below(dir int, name string) string { return fmt.Sprintf("/proc/self/fd/%d/%s", dir, name) }

// startSweeper returns a pipe. The sweeper does nothing until that is closed.
func startSweeper(parent *cgroup.Group, child string) (io.Closer, error) {
	read, write, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer read.Close()
	if err := sweeper(read, parent.File, child, "detach").Run(); err != nil {
		return nil, errors.Join(err, write.Close())
	}
	return write, nil
}

func sweeper(pipe, parent *os.File, args ...string) *exec.Cmd {
	return &exec.Cmd{
		Path:        "/proc/self/exe",
		Args:        append([]string{os.Args[0], SweepCommand}, args...),
		Dir:         "/",
		Stdin:       pipe,
		ExtraFiles:  []*os.File{parent},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
}

// Sweep is the sweeper. It first forks again, so as to be no child of the
// command, which might wait for it.
func Sweep(args []string) error {
	child := args[0]
	if len(args) > 1 {
		// It must not hold open what the command inherited, such as a lock or a pipe.
		_ = unix.CloseRange(sweeperParent+1, ^uint(0)>>1, unix.CLOSE_RANGE_CLOEXEC)
		return sweeper(os.Stdin, os.NewFile(sweeperParent, "cgroup"), child).Start()
	}
	if _, err := io.Copy(io.Discard, os.Stdin); err != nil {
		return err
	}
	dir := below(sweeperParent, child)
	if err := awaitEmpty(dir); err != nil {
		return err
	}
	return removeGroup(dir)
}

func awaitEmpty(dir string) error {
	events, err := unix.Open(dir+"/cgroup.events", unix.O_RDONLY, 0)
	if err != nil {
		return err
	}
	defer unix.Close(events)
	for text := make([]byte, 256); ; {
		n, err := unix.Pread(events, text, 0)
		if err != nil || bytes.Contains(text[:n], []byte("populated 0")) {
			return err
		}
		// The time-out notices a cgroup that somebody else removed.
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(events), Events: unix.POLLPRI}}, 10_000)
	}
}

// removeGroup also removes the cgroups that the command made.
func removeGroup(dir string) error {
	for _, name := range cgroup.Children(dir) {
		_ = removeGroup(dir + "/" + name) // the error below says enough
	}
	return unix.Rmdir(dir)
}
