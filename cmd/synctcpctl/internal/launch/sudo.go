package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/internal/proc"
)

// EnterCommand is the argument with which Sudo starts this program again, to
// call Enter.
const EnterCommand = "enter-cgroup"

// Sudo has root do Enter for this process, which itself stays as it is. An
// [exec.ExitError] means that the reason has been printed.
func Sudo(args ...string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	// It gets no input, which is the command's. A password comes from the terminal.
	sudo := exec.Command("sudo", append([]string{"--", program, EnterCommand, strconv.Itoa(os.Getpid())}, args...)...)
	sudo.Stderr = os.Stderr
	if err = sudo.Run(); errors.Is(err, exec.ErrNotFound) {
		return errors.New(`one step needs root, and there is no sudo; as root, use "synctcpctl run --user NAME"`)
	}
	return err
}

// CheckOwner refuses a process that is not the user's who called sudo, so that
// sudoers can allow EnterCommand alone.
func CheckOwner(pid int) error {
	status, err := os.ReadFile(proc.Path(pid, "status"))
	if err != nil {
		return err
	}
	if user := os.Getenv("SUDO_UID"); user == "" || !strings.Contains(string(status), "\nUid:\t"+user+"\t") {
		return fmt.Errorf("process %d does not belong to the user who called sudo", pid)
	}
	return nil
}
