package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

const (
	nobodyID = 65534
	// guestName is what nobody is called inside, where it has a home and a shell.
	// Under its own name, systemd would report the account as locked.
	guestName = "bench"

	systemPath = "/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin"
)

// An account is who runs the commands, and what they start with.
type account struct {
	credential syscall.Credential
	env        []string
	dir        string
	// passwd, if set, is the text that replaces /etc/passwd.
	passwd string
}

// Invoker names the user who started this program, through sudo or not.
func Invoker() string {
	if name := os.Getenv("SUDO_USER"); name != "" && os.Geteuid() == 0 {
		return name
	}
	if u, err := user.Current(); err == nil {
		return u.Username
	}
	return scenario.Nobody
}

// CheckUser returns an error unless commands can run as the named user.
func CheckUser(name string) error {
	_, err := newAccount(name, "")
	return err
}

// Installed reports whether the commands of any user would find a program.
func Installed(program string) bool {
	for _, dir := range filepath.SplitList(systemPath) {
		if _, err := os.Stat(filepath.Join(dir, program)); err == nil {
			return true
		}
	}
	return false
}

// newAccount gives nobody an empty environment, and work as a home. Any other
// user keeps the caller's environment and directory.
func newAccount(name, work string) (*account, error) {
	if name == scenario.Nobody {
		return &account{
			credential: syscall.Credential{Uid: nobodyID, Gid: nobodyID},
			env:        []string{"PATH=" + systemPath, "HOME=" + work, "USER=" + guestName, "LOGNAME=" + guestName},
			dir:        work,
			passwd:     fmt.Sprintf("root:x:0:0::/root:/bin/sh\n%s:x:%d:%[2]d::%s:/bin/sh\n", guestName, nobodyID, work),
		}, nil
	}
	u, err := lookUp(name)
	if err != nil {
		return nil, err
	}
	groups, _ := u.GroupIds() // without /etc/group the user's own group is all
	var ids []uint32
	for _, text := range append([]string{u.Uid, u.Gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("the user %s has the ID %q", name, text)
		}
		ids = append(ids, uint32(id))
	}
	a := &account{credential: syscall.Credential{Uid: ids[0], Gid: ids[1], Groups: ids[2:]}}
	a.env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":"+systemPath, "HOME="+u.HomeDir, "USER="+name, "LOGNAME="+name)
	a.dir, err = os.Getwd()
	return a, err
}

func lookUp(name string) (*user.User, error) {
	u, err := user.Lookup(name)
	if _, unknown := errors.AsType[user.UnknownUserError](err); !unknown {
		return u, err
	}
	// Only sudo knows a user of a directory service: this program reads /etc/passwd alone.
	if name == os.Getenv("SUDO_USER") {
		return &user.User{Username: name, Uid: os.Getenv("SUDO_UID"), Gid: os.Getenv("SUDO_GID"), HomeDir: os.Getenv("SUDO_HOME")}, nil
	}
	return nil, fmt.Errorf("there is no user %q in /etc/passwd", name)
}
