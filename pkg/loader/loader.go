// Package loader puts Sync-TCP and its sibling algorithms in the running
// kernel, tunes them, and takes them out again.
//
// [Load] installs an algorithm for the whole machine, where it stays after the
// process ends. [NewPrivate] loads one for this process alone. Both need root.
// [Control] selects either on a socket, and needs no privilege.
package loader

import (
	"errors"
	"fmt"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/oneway"
)

// Errors to test for with [errors.Is].
var (
	// ErrNotLoaded means that the algorithm is not in the kernel.
	ErrNotLoaded = instance.ErrNotLoaded
	// ErrUnsupported means that the kernel lacks a feature, which the message names.
	ErrUnsupported = instance.ErrUnsupported
	// ErrPrivilege means that the caller is not root.
	ErrPrivilege = instance.ErrPrivilege
	// ErrModule means that the kernel module provides synctcp.
	ErrModule = host.ErrModule
)

// Options say what to load. The zero value loads synctcp and changes no traffic.
type Options struct {
	// Algorithms are some of [Algorithms]. None means synctcp.
	Algorithms []string
	// Default makes the first of them the default congestion control of the
	// caller's network namespace, until [Unload].
	Default bool
	// OneWay makes new connections and listeners negotiate the one-way delay
	// option, until [Unload]. The peer needs it too.
	OneWay bool
	// Cgroup confines OneWay to the processes in one cgroup and below it: a
	// directory of the cgroup2 file system, or a path within that.
	Cgroup string
}

// Loaded is what [Load] did for one algorithm.
type Loaded struct {
	// Name is how sockets select it.
	Name string
	// New says that it was not loaded before.
	New bool
	// Replaced is the version of the build that it replaced, or empty.
	Replaced string
	// Dropped explains each setting of that build which this one does not allow.
	Dropped []error
}

// Load registers algorithms until [Unload] or a reboot. It is safe to repeat.
// It replaces every algorithm that another version loaded, and keeps its
// tuning; live flows go on with the old code. If it fails, whatever it added is
// gone again.
func Load(options Options) ([]Loaded, error) {
	if len(options.Algorithms) == 0 {
		options.Algorithms = []string{bpf.Main}
	}
	if options.Cgroup != "" && !options.OneWay {
		return nil, errors.New("a cgroup means nothing without the one-way option")
	}
	h, err := host.Lock()
	if err != nil {
		return nil, err
	}
	defer h.Close()

	done, err := h.Load(options.Algorithms...)
	if err != nil {
		return nil, err
	}
	if err := attach(h, options); err != nil {
		for _, d := range done {
			if d.New {
				err = errors.Join(err, h.Remove(d.Algorithm))
			}
		}
		return nil, err
	}
	loaded := make([]Loaded, len(done))
	for i, d := range done {
		loaded[i] = Loaded{Name: h.KernelName(d.Algorithm), New: d.New, Replaced: d.Replaced, Dropped: d.Dropped}
	}
	return loaded, nil
}

func attach(h *host.Host, options Options) (err error) {
	for _, attachment := range attachments {
		if attachment.Refresh == nil {
			continue
		}
		if err := attachment.Refresh(h); err != nil {
			return fmt.Errorf("refresh %s: %w", attachment.Name, err)
		}
	}
	var added bool
	if options.OneWay {
		if added, err = oneway.Attach(h, options.Cgroup); err != nil {
			return fmt.Errorf("attach the one-way option: %w", err)
		}
	}
	if options.Default {
		if err = h.SetDefault(options.Algorithms[0]); err != nil && added {
			err = errors.Join(err, oneway.Detach(h, options.Cgroup))
		}
	}
	return err
}

// Default is a network namespace's default congestion control.
type Default struct {
	// Namespace is the name that "ip netns" knows, or else a path for "nsenter --net".
	Namespace string `json:"namespace"`
	// Current says that this is the caller's namespace.
	Current bool   `json:"current"`
	Name    string `json:"name"`
}

// Unloaded is what [Unload] did, and what goes on with the old code.
type Unloaded struct {
	// Names are those that were registered.
	Names []string
	// Restored are the defaults that it changed back, as they are now.
	Restored []Default
	// Left are other namespaces whose default somebody else set or inherited.
	Left []Default
	// Sockets counts those that still use an algorithm, listeners too.
	Sockets int
	// Module says that the kernel module provides synctcp, and was left alone.
	Module bool
}

// Unload undoes every [Load], with all rules and routes. It also restores the
// default of the caller's network namespace if that was set by hand. No
// connection breaks. It is safe to repeat, and reports what it did even on an error.
func Unload() (Unloaded, error) {
	h, err := host.Lock()
	if err != nil {
		return Unloaded{}, err
	}
	defer h.Close()

	done, err := h.Unload(attachments)
	result := Unloaded{Names: done.Names, Left: defaultsOf(done.Left), Sockets: done.Sockets, Module: done.Module}
	for _, r := range done.Restored {
		result.Restored = append(result.Restored, defaultOf(host.Default{Namespace: r.Namespace, Name: r.To}))
	}
	return result, err
}

func defaultOf(d host.Default) Default {
	return Default{Namespace: d.Namespace.String(), Current: d.Namespace.IsCurrent(), Name: d.Name}
}

func defaultsOf(defaults []host.Default) []Default {
	result := make([]Default, len(defaults))
	for i, d := range defaults {
		result[i] = defaultOf(d)
	}
	return result
}
