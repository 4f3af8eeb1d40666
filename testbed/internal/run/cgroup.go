package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/moby/sys/mountinfo"
)

// A cgroup is a child of the process's own cgroup, into which the process has moved.
type cgroup struct{ dir string }

// inCgroup is held while the process is in such a child: it can be in only one.
var inCgroup sync.Mutex

func enterNewCgroup() (_ *cgroup, err error) {
	inCgroup.Lock()
	defer func() {
		if err != nil {
			inCgroup.Unlock()
			err = fmt.Errorf("enter a new cgroup: %w", err)
		}
	}()
	home, err := ownCgroup()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(home, "synctcpbench-")
	if err != nil {
		return nil, err
	}
	if err := moveTo(dir); err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	return &cgroup{dir}, nil
}

func (c *cgroup) leave() error {
	defer inCgroup.Unlock()
	return errors.Join(moveTo(filepath.Dir(c.dir)), os.Remove(c.dir))
}

func moveTo(dir string) error {
	return os.WriteFile(filepath.Join(dir, "cgroup.procs"), []byte("0"), 0)
}

func ownCgroup() (string, error) {
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("cgroup2"))
	if err != nil {
		return "", err
	}
	memberships, err := os.ReadFile("/proc/self/cgroup")
	if err != nil {
		return "", err
	}
	for line := range strings.Lines(string(memberships)) {
		if path, ok := strings.CutPrefix(strings.TrimSpace(line), "0::"); ok && len(mounts) > 0 {
			return filepath.Join(mounts[0].Mountpoint, strings.TrimPrefix(path, mounts[0].Root)), nil
		}
	}
	return "", errors.New("no cgroup2 file system is mounted")
}
