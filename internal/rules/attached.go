package rules

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/internal/host"
)

// Count is how many connections a rule has met since it was added.
type Count struct {
	Chosen uint64 `json:"chosen"`
	// Failed counts those that kept their algorithm, because the kernel refused the rule's.
	Failed uint64 `json:"failed"`
}

func (c Count) String() string { return fmt.Sprintf("%d chosen, %d failed", c.Chosen, c.Failed) }

// attached is the program that is in effect. Its link is the only pin: the
// maps are found through it. The zero value is none.
type attached struct {
	link   link.Link
	rootID uint64 // 0 once the link is detached
	maps   map[string]*ebpf.Map
}

func pinPath(h *host.Host) string { return filepath.Join(h.PinPath(storeName), "link") }

func openAttached(h *host.Host) (a attached, err error) {
	// A reader takes no lock, so the program may be replaced under it.
	for range 3 {
		if err = a.open(pinPath(h)); err == nil {
			return a, nil
		}
		a.close()
		a = attached{}
		if !errors.Is(err, os.ErrNotExist) {
			return a, fmt.Errorf("read %s: %w", pinPath(h), err)
		}
	}
	return a, nil
}

func (a *attached) open(pin string) (err error) {
	if a.link, err = link.LoadPinnedLink(pin, nil); err != nil {
		return err
	}
	linkInfo, err := a.link.Info()
	if err != nil {
		return err
	} else if linkInfo.Cgroup() == nil {
		return errors.New("it is not a link to a cgroup; remove it")
	}
	a.rootID, a.maps = linkInfo.Cgroup().CgroupId, map[string]*ebpf.Map{}
	program, err := ebpf.NewProgramFromID(linkInfo.Program)
	if err != nil {
		return err
	}
	defer program.Close()
	programInfo, err := program.Info()
	if err != nil {
		return err
	}
	ids, _ := programInfo.MapIDs()
	for _, id := range ids {
		m, err := ebpf.NewMapFromID(id)
		if err != nil {
			return err
		}
		info, err := m.Info()
		if err != nil {
			return errors.Join(err, m.Close())
		}
		a.maps[info.Name].Close()
		a.maps[info.Name] = m
	}
	return nil
}

func (a attached) close() {
	if a.link != nil {
		a.link.Close()
	}
	for _, m := range a.maps {
		m.Close()
	}
}

// entries returns all of a map, which may be nil.
func entries[K comparable, V any](m *ebpf.Map) (map[K]V, error) {
	all := map[K]V{}
	if m == nil {
		return all, nil
	}
	var key K
	var value V
	iterator := m.Iterate()
	for iterator.Next(&key, &value) {
		all[key] = value
	}
	return all, iterator.Err()
}

// counts has an entry for the ID of each rule that is in effect.
func (a attached) counts() (map[uint64]Count, error) {
	inEffect := map[uint64]Count{}
	if a.rootID == 0 {
		return inEffect, nil
	}
	choices, err := entries[uint32, choice](a.maps[choicesName])
	if err != nil {
		return nil, err
	}
	counts, err := entries[uint64, Count](a.maps[countsName])
	for _, c := range choices {
		inEffect[c.ID] = counts[c.ID]
	}
	return inEffect, err
}

// attach puts these rules in effect in place of all others, in one step.
func attach(h *host.Host, rules []Rule) error {
	old, err := openAttached(h)
	if err != nil {
		return err
	}
	defer old.close()
	if len(rules) == 0 {
		return detach(pinPath(h))
	}

	root, err := openRoot()
	if err != nil {
		return err
	}
	defer root.Close()
	if old.rootID != 0 && old.rootID != root.ID {
		return fmt.Errorf("the rules belong to another root cgroup than %s; change them where they were added, or unload", root.Path)
	}
	t, err := compile(root, rules, h.KernelName)
	if err != nil {
		return err
	}
	next, err := t.loadAny(root, old.maps[countsName])
	if err != nil {
		return err
	}
	defer next.Close()
	if err := startCounts(next.Maps[countsName], rules); err != nil {
		return err
	}
	host.Checkpoint("rules loaded")

	if old.rootID != 0 {
		err = old.link.Update(next.Programs[programName])
	} else {
		err = pinNew(h, int(root.Fd()), next.Programs[programName])
	}
	if err != nil {
		return fmt.Errorf("attach the rules to %s: %w", root.Path, err)
	}
	host.Checkpoint("rules attached")
	return dropCounts(next.Maps[countsName], rules)
}

func pinNew(h *host.Host, root int, program *ebpf.Program) error {
	if err := detach(pinPath(h)); err != nil {
		return err
	}
	if _, err := h.PinDir(storeName); err != nil {
		return err
	}
	l, err := link.AttachRawLink(link.RawLinkOptions{Target: root, Program: program, Attach: ebpf.AttachCGroupSockOps})
	if err != nil {
		return err
	}
	defer l.Close()
	return l.Pin(pinPath(h))
}

// detach takes effect at once, which unpinning alone does not.
func detach(pin string) error {
	l, err := link.LoadPinnedLink(pin, nil)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("open %s: %w", pin, err)
	}
	defer l.Close()
	return errors.Join(l.Unpin(), l.Detach())
}

func startCounts(counts *ebpf.Map, rules []Rule) error {
	for _, r := range rules {
		if err := counts.Update(r.id(), Count{}, ebpf.UpdateNoExist); err != nil && !errors.Is(err, ebpf.ErrKeyExist) {
			return err
		}
	}
	return nil
}

// dropCounts removes those of all other rules.
func dropCounts(counts *ebpf.Map, rules []Rule) error {
	stale, err := entries[uint64, Count](counts)
	for _, r := range rules {
		delete(stale, r.id())
	}
	for id := range stale {
		err = errors.Join(err, counts.Delete(id))
	}
	return err
}
