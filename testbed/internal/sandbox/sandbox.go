// Package sandbox runs shell commands on the hosts of an experiment. They share
// a scratch folder and a PID namespace, so that whatever they start ends with the
// run, however that ends. They see the machine's files, with their user's rights.
package sandbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/proc"
	"github.com/synctcp/synctcp/testbed/internal/netns"
)

const shell = "/bin/sh"

// initScript is the namespace's first process. It says when it is ready, and
// ends when its input does. The kernel then kills all the others.
const initScript = `mount -t proc proc /proc && { [ ! -e "$1" ] || mount --bind "$1" /etc/passwd; } && echo && cat`

// maxComplaint is how much of the end of a command's standard error is reported.
const maxComplaint = 2000

// A Box is where the commands of one run live.
type Box struct {
	dir     string // root's; it holds the scratch folder
	account *account
	init    *exec.Cmd
	alive   io.Closer // init's input
}

// New makes a box for the named user's commands. env is added to their
// environment, as is WORK, the scratch folder.
func New(user string, env ...string) (*Box, error) {
	dir, err := os.MkdirTemp("", "synctcpbench-")
	if err != nil {
		return nil, err
	}
	b := &Box{dir: dir}
	if err := b.furnish(user, env); err != nil {
		return nil, errors.Join(fmt.Errorf("prepare for commands: %w", err), b.Close())
	}
	return b, nil
}

func (b *Box) furnish(user string, env []string) (err error) {
	work, passwd := filepath.Join(b.dir, "work"), filepath.Join(b.dir, "passwd")
	if b.account, err = newAccount(user, work); err != nil {
		return err
	}
	b.account.env = append(append(b.account.env, env...), "WORK="+work)
	owner := b.account.credential
	err = errors.Join(os.Mkdir(work, 0o700), os.Chown(work, int(owner.Uid), int(owner.Gid)), os.Chmod(b.dir, 0o711))
	if b.account.passwd != "" {
		err = errors.Join(err, os.WriteFile(passwd, []byte(b.account.passwd), 0o600), os.Chmod(passwd, 0o644))
	}
	if err != nil {
		return err
	}
	return b.startInit(passwd)
}

func (b *Box) startInit(passwd string) error {
	var complaint strings.Builder
	cmd := exec.Command(shell, "-c", initScript, "init", passwd)
	cmd.Env, cmd.Stderr = []string{"PATH=" + systemPath}, &complaint
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID, Unshareflags: unix.CLONE_NEWNS, Setsid: true}
	alive, inErr := cmd.StdinPipe()
	ready, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	if _, err := ready.Read(make([]byte, 1)); err != nil {
		err = cmd.Wait()
		return fmt.Errorf("%w: %s", err, strings.TrimSpace(complaint.String()))
	}
	b.init, b.alive = cmd, alive
	return nil
}

// Start starts a command on a host, without input and with its output discarded.
// The channel gets one value when it ends. An error calls the command by name,
// and quotes its standard error.
func (b *Box) Start(host *netns.Host, name, command string) <-chan error {
	ended := make(chan error, 1)
	go func() { ended <- b.run(host, name, command) }()
	return ended
}

func (b *Box) run(host *netns.Host, name, command string) error {
	// With a pipe, Wait would wait for the daemons that inherit it.
	stderr, err := os.CreateTemp(b.dir, name)
	if err != nil {
		return err
	}
	defer stderr.Close()
	cmd := exec.Command(shell, "-ec", command)
	cmd.Env, cmd.Dir, cmd.Stderr = b.account.env, b.account.dir, stderr
	// A session of its own keeps it from the caller's terminal.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &b.account.credential, Setsid: true}
	err = namespaces.Mounts(b.init.Process.Pid).Do(func() error {
		if err := b.prepareThread(host); err != nil {
			return err
		}
		return cmd.Start()
	})
	if err == nil {
		err = cmd.Wait()
	}
	if err != nil {
		return fmt.Errorf("the %s failed: %w%s", name, err, tail(stderr))
	}
	return nil
}

// prepareThread sets what a command inherits, on a thread that ends afterwards.
func (b *Box) prepareThread(host *netns.Host) error {
	pids, err := os.Open(proc.Path(1, "ns/pid")) // in the box's /proc
	if err != nil {
		return err
	}
	defer pids.Close()
	// The run's real-time priority is for the emulator alone.
	err = errors.Join(host.Join(), unix.Setns(int(pids.Fd()), unix.CLONE_NEWPID),
		unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL}, 0))
	if b.account.credential.Uid == nobodyID {
		err = errors.Join(err, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	}
	return err
}

// tail returns the end of a file on lines of its own, or "".
func tail(file *os.File) string {
	size, _ := file.Seek(0, io.SeekEnd) // a failure leaves the beginning to be read
	end := make([]byte, maxComplaint)
	n, _ := file.ReadAt(end, max(size-maxComplaint, 0))
	return strings.TrimRight("\n"+strings.ReplaceAll(string(end[:n]), "\r\n", "\n"), "\n")
}

// Close ends every process in the box, and removes the scratch folder.
func (b *Box) Close() (err error) {
	if b.init != nil {
		// Unlike the end of its input, this also ends an init that was stopped.
		err = errors.Join(b.init.Process.Kill(), b.alive.Close())
		_ = b.init.Wait() // it reports the signal
	}
	return errors.Join(err, os.RemoveAll(b.dir))
}
