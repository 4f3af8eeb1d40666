package routes

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/internal/rules"
)

// Attachment lets status, load and unload handle the routes of every namespace.
var Attachment = host.Attachment{Name: name, List: describe, Undo: undo, Refresh: Refresh}

// each calls fn inside every namespace that has choices and still exists.
func each(h *host.Host, fn func(namespaces.Net, *Table) error) error {
	var marks record
	confined, err := allRules(h)
	if err := errors.Join(err, host.Recall(h, name, &marks)); err != nil || len(confined)+len(marks) == 0 {
		return err
	}
	all, err := namespaces.All()
	for _, ns := range all {
		entered := false
		failure := ns.Do(func() error {
			entered = true
			t, err := Open(h)
			if err != nil || len(t.Choices())+len(t.marks.Edits) == 0 {
				return err
			}
			return fn(ns, t)
		})
		// It may have ended, or be another's to manage.
		if _, marked := marks[ns.Inode]; entered || marked && !errors.Is(failure, os.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

func allRules(h *host.Host) ([]rules.Rule, error) {
	all, err := rules.All(h)
	return slices.DeleteFunc(all, func(r rules.Rule) bool { return r.Netns == 0 }), err
}

// makeRoom keeps to the limit. The routes of namespaces that have ended match
// nothing, and go only when their room is needed.
func makeRoom(h *host.Host, more int) error {
	all, err := allRules(h)
	if err != nil || len(all)+more <= rules.Max {
		return err
	}
	ended := map[uint64]bool{}
	for _, r := range all {
		ended[r.Netns] = true
	}
	if err := each(h, func(_ namespaces.Net, t *Table) error {
		delete(ended, t.cookie)
		more += len(t.rules)
		return nil
	}); err != nil {
		return err
	}
	if more > rules.Max {
		return fmt.Errorf("there would be more routes than the limit of %d, for all namespaces together", rules.Max)
	}
	for cookie := range ended {
		err = errors.Join(err, rules.Set(h, cookie, nil))
	}
	return err
}

func undo(h *host.Host) error {
	return each(h, func(_ namespaces.Net, t *Table) error { return t.Set(nil) })
}

// Refresh turns marks into rules where those work, and otherwise renews them.
// Either way it removes the copies of routes that version 0.1.0 made.
func Refresh(h *host.Host) error {
	found := map[uint64]bool{}
	if err := each(h, func(ns namespaces.Net, t *Table) error {
		if found[ns.Inode] = true; len(t.marks.Choices)+len(t.marks.Edits) == 0 {
			return nil
		}
		return t.Set(t.Choices())
	}); err != nil {
		return err
	}
	// An entry without a cookie would pass to the next namespace with its inode.
	return changeRecord(h, func(r record) {
		maps.DeleteFunc(r, func(inode uint64, e entry) bool { return e.Cookie == 0 && !found[inode] })
	})
}

func describe(h *host.Host) (lines []string, err error) {
	current, err := namespaces.Current()
	if err != nil {
		return nil, err
	}
	err = each(h, func(ns namespaces.Net, t *Table) error {
		place := ""
		if ns.Inode != current.Inode {
			place = " in network namespace " + printable.String(ns.String())
		}
		all, err := t.Inspect()
		for _, s := range all {
			lines = append(lines, s.String()+place)
		}
		return err
	})
	return lines, err
}
