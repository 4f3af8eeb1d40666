package rules

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/printable"
)

// RootVariable names a cgroup to which the rules are confined, in place of the root.
const RootVariable = "SYNCTCP_CGROUP"

const (
	maxDepth = 16
	// maxName leaves a key of the program room to tell a longer name from this one.
	maxName = len(nameKey{}.Name) - 2
)

// Target is one of a unit, a cgroup and a destination.
type Target struct {
	Unit   string       `json:"unit,omitempty"`
	Cgroup string       `json:"cgroup,omitempty"`
	To     netip.Prefix `json:"to,omitzero"`
	// Netns, if set, confines To to the network namespace with that cookie,
	// which makes the rule a route.
	Netns uint64 `json:"netns,omitempty"`
}

func (t Target) String() string {
	switch {
	case t.Unit != "":
		return "unit " + t.Unit
	case t.Cgroup != "":
		return "cgroup " + printable.String(t.Cgroup)
	}
	return "to " + t.To.String()
}

// ParsePrefix reads a prefix, or an address alone. A mapped address stands for
// its IPv4 address.
func ParsePrefix(text string) (netip.Prefix, error) {
	const mappedBits = 96
	text = strings.TrimSpace(text)
	prefix, err := netip.ParsePrefix(text)
	if address, bad := netip.ParseAddr(text); bad == nil && address.Zone() == "" {
		prefix, err = address.Prefix(address.BitLen())
	}
	switch {
	case err != nil:
		return prefix, fmt.Errorf("%s is not an address, or a prefix such as 192.0.2.0/24, 2001:db8::/32 or 0.0.0.0/0", params.Quote(text))
	case prefix.Addr().Is4In6() && prefix.Bits() < mappedBits:
		return prefix, fmt.Errorf("%s: write an IPv4 address in its own form, as in %s", text, prefix.Addr().Unmap())
	case prefix != prefix.Masked():
		return prefix, fmt.Errorf("%s has bits set beyond its length; did you mean %s?", text, prefix.Masked())
	case prefix.Addr().Is4In6():
		return netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits), nil
	}
	return prefix, nil
}

// CheckCgroup refuses a path that no rule can match.
func CheckCgroup(path string) error {
	for name := range strings.SplitSeq(path, "/") {
		switch star := strings.Index(name, "*"); {
		case len(name) > maxName:
			return fmt.Errorf("%s: a cgroup's name has at most %d bytes", params.Quote(name), maxName)
		case strings.ContainsAny(name, "\x00\n"):
			return fmt.Errorf("%s cannot be the name of a cgroup", params.Quote(name))
		case star >= 0 && star < len(name)-1:
			return fmt.Errorf("%s: a * can only end a name; did you mean %s?", params.Quote(name), params.Quote(name[:star+1]))
		}
	}
	return nil
}

// Resolve checks that a rule could cover the target, and returns its one true
// name. Neither a unit nor a cgroup need exist yet.
func (t Target) Resolve() (_ Target, err error) {
	root, err := openRoot()
	if err != nil {
		return t, err
	}
	defer root.Close()
	switch {
	case t.Unit != "":
		t.Unit, err = resolveUnit(t.Unit)
	case t.Cgroup != "":
		t.Cgroup, err = resolveCgroup(root, t.Cgroup)
	}
	return t, err
}

func resolveCgroup(root *cgroup.Group, path string) (dir string, err error) {
	if _, ok := cgroup.Below(root.Path, path); ok {
		dir = filepath.Clean(path) // which spares reading the mounts
	} else if dir, err = cgroup.Dir(path); err != nil {
		return "", err
	}
	switch names, ok := cgroup.Below(root.Path, dir); {
	case !ok:
		return "", fmt.Errorf("%q is outside %s, to which %s confines the rules", dir, root.Path, RootVariable)
	case len(names) > maxDepth:
		return "", fmt.Errorf("%s is %d cgroups deep, and the limit is %d; name one above it", params.Quote(path), len(names), maxDepth)
	}
	return dir, CheckCgroup(dir)
}

func openRoot() (*cgroup.Group, error) { return cgroup.Open(os.Getenv(RootVariable)) }

// A pattern matches a cgroup's name if it is a prefix of the name and its NUL.
type pattern string

func patternOf(name string) pattern {
	if start, wild := strings.CutSuffix(name, "*"); wild {
		return pattern(start)
	}
	return pattern(name + "\x00")
}

func (p pattern) covers(other pattern) bool { return strings.HasPrefix(string(other), string(p)) }

func (p pattern) matches(name string) bool { return p.covers(pattern(name + "\x00")) }

// patterns returns one for each level of a cgroup's path.
func (t Target) patterns(root *cgroup.Group) (path []pattern, err error) {
	if t.Cgroup == "" {
		return nil, nil
	}
	dir, err := resolveCgroup(root, t.Cgroup)
	names, _ := cgroup.Below(root.Path, dir)
	for _, name := range names {
		path = append(path, patternOf(name))
	}
	return path, err
}

// groups returns the IDs of the cgroups that the target names now.
func (t Target) groups(root *cgroup.Group) []uint64 {
	if t.Unit != "" {
		return unitGroups(root.Name(), unitPatterns(t.Unit))
	}
	path, err := t.patterns(root)
	if err != nil || t.Cgroup == "" {
		return nil
	}
	return pathGroups(root.Name(), path)
}

func pathGroups(dir string, path []pattern) (ids []uint64) {
	if len(path) == 0 {
		return cgroup.AppendID(nil, dir)
	}
	for _, name := range cgroup.Children(dir) {
		if path[0].matches(name) {
			ids = append(ids, pathGroups(filepath.Join(dir, name), path[1:])...)
		}
	}
	return ids
}
