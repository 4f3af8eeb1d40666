package oneway

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/printable"
)

// name is that of the directory of pins, one link for each cgroup under its ID,
// and of the record that holds the cgroups' paths, which a link does not tell.
const name = "one_way"

// Attachment lets status, load and unload handle the option.
var Attachment = host.Attachment{Name: name, List: describe, Undo: detachAll, Refresh: refresh}

func pinName(group *cgroup.Group) string { return strconv.FormatUint(group.ID, 10) }

// Attach feeds the installed algorithms from a cgroup, named as for
// [cgroup.Open]. It reports whether that is new.
func Attach(h *host.Host, path string) (added bool, err error) {
	group, err := cgroup.Open(path)
	if err != nil {
		return false, err
	}
	defer group.Close()
	pin := filepath.Join(h.PinPath(name), pinName(group))
	if _, err := os.Stat(pin); err == nil {
		return false, nil
	}

	paths := map[string]string{}
	if err := host.Recall(h, name, &paths); err != nil {
		return false, err
	}
	paths[pinName(group)] = group.Path
	err = withInstalled(h, func(i *instance.Instance) error {
		attached, err := attach(i, group)
		if err != nil {
			return err
		}
		defer attached.Close()
		host.Checkpoint("one-way attached")
		if _, err := h.PinDir(name); err != nil {
			return err
		}
		if err := host.Save(h, name, paths); err != nil {
			return err
		}
		return attached.Pin(pin)
	})
	return err == nil, err
}

// withInstalled calls fn with any registered algorithm: they share their storage.
func withInstalled(h *host.Host, fn func(*instance.Instance) error) error {
	found, err := h.Instances()
	if err != nil {
		return err
	}
	defer found.Close()
	for _, i := range found {
		if i.Registered {
			return fn(i)
		}
	}
	return instance.NotLoaded(bpf.Main)
}

// Detach undoes Attach. Live connections go back to the RTT.
func Detach(h *host.Host, path string) error {
	group, err := cgroup.Open(path)
	if err != nil {
		return err
	}
	defer group.Close()
	return each(h, func(p pinned) error {
		if p.cgroupID != group.ID {
			return nil
		}
		return p.remove()
	})
}

func detachAll(h *host.Host) error { return each(h, pinned.remove) }

// refresh puts this build's program behind every link, in one step each.
func refresh(h *host.Host) error {
	return each(h, func(p pinned) error {
		if p.cgroupID == 0 {
			return p.remove()
		}
		return withInstalled(h, func(i *instance.Instance) error {
			program, err := loadProgram(i)
			if err != nil {
				return err
			}
			defer program.Close()
			return p.Update(program)
		})
	})
}

// Paths lists the directories of the cgroups that have the option.
func Paths(h *host.Host) (list []string, err error) {
	var paths map[string]string
	if err := host.Recall(h, name, &paths); err != nil {
		return nil, err
	}
	err = each(h, func(p pinned) error {
		if id := strconv.FormatUint(p.cgroupID, 10); p.cgroupID != 0 {
			list = append(list, cmp.Or(paths[id], "the cgroup with ID "+id))
		}
		return nil
	})
	slices.Sort(list)
	return list, err
}

func describe(h *host.Host) ([]string, error) {
	paths, err := Paths(h)
	for n, path := range paths {
		paths[n] = printable.String(path)
	}
	return paths, err
}

type pinned struct {
	link.Link
	cgroupID uint64 // 0 once the cgroup is gone
}

// remove detaches at once. Unpinning alone would leave that to the kernel's leisure.
func (p pinned) remove() error { return errors.Join(p.Unpin(), p.Detach()) }

func each(h *host.Host, fn func(pinned) error) error {
	entries, err := os.ReadDir(h.PinPath(name))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		err = errors.Join(err, visit(filepath.Join(h.PinPath(name), entry.Name()), fn))
	}
	return err
}

func visit(pin string, fn func(pinned) error) error {
	l, err := link.LoadPinnedLink(pin, nil)
	if errors.Is(err, os.ErrNotExist) {
		return nil // status takes no lock
	} else if err != nil {
		return fmt.Errorf("open %s: %w", pin, err)
	}
	defer l.Close()
	info, err := l.Info()
	if err != nil {
		return fmt.Errorf("read %s: %w", pin, err)
	}
	if info.Cgroup() == nil {
		return fmt.Errorf("%s is not a link to a cgroup; remove it", pin)
	}
	return fn(pinned{l, info.Cgroup().CgroupId})
}
