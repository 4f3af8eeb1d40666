package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

// Account is a user to run a command as.
type Account struct {
	name, home string
	uid, gid   int
	groups     []int
}

// FindAccount looks a user up in /etc/passwd, by name or number.
func FindAccount(name string) (*Account, error) {
	u, err := user.Lookup(name)
	if err != nil {
		if u, err = user.LookupId(name); err != nil {
			return nil, fmt.Errorf("no user %q in /etc/passwd; for others, use \"run -- runuser -u USER -- COMMAND\"", name)
		}
	}
	groups, _ := u.GroupIds() // without /etc/group there is still the primary one
	var ids []int
	for _, text := range append([]string{u.Uid, u.Gid}, groups...) {
		id, err := strconv.Atoi(text)
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", name, err)
		}
		ids = append(ids, id)
	}
	return &Account{name: u.Username, home: u.HomeDir, uid: ids[0], gid: ids[1], groups: ids[1:]}, nil
}

// Become gives up root for good.
func (a *Account) Become() error {
	err := errors.Join(syscall.Setgroups(a.groups), syscall.Setgid(a.gid), syscall.Setuid(a.uid),
		os.Setenv("HOME", a.home), os.Setenv("USER", a.name), os.Setenv("LOGNAME", a.name))
	if err != nil {
		return fmt.Errorf("become %s: %w", a.name, err)
	}
	return nil
}

// ExitStatus is what a shell returns for a command that it could not start.
func ExitStatus(err error) int {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, os.ErrNotExist) {
		return 127
	}
	return 126
}
