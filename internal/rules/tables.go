package rules

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/internal/cgroup"
)

// The types and constants of bpf/rule.bpf.c.
type (
	nameKey struct {
		Bits, State uint32
		Name        [252]byte
	}
	peerKey struct {
		Bits, IPv4 uint32
		Netns      uint64
		Address    [16]byte
	}
	match  struct{ Rule, Length, NextState uint32 }
	choice struct {
		ID        uint64
		Algorithm [16]byte
	}
)

const (
	stateDead = iota
	stateUnits
	stateRoot

	maxEntries = 16384
)

// tables is some rules as the program wants them.
type tables struct {
	names     map[nameKey]match
	peers     map[peerKey]match
	cgroupIDs map[uint64]uint32
	choices   map[uint32]choice
	rootID    uint64
	rootRule  uint32

	rules []numbered
	// states numbers each set of paths that can still match, at each depth.
	states map[string]uint32
}

func newChoice(id uint64, kernelName string) choice {
	c := choice{ID: id}
	copy(c.Algorithm[:], kernelName)
	return c
}

// id tells a rule from every other, in the program's choices and counts.
func (r Rule) id() uint64 {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %s %d %s", r.Unit, r.Cgroup, r.To, r.Netns, r.Algorithm))
	return binary.LittleEndian.Uint64(sum[:])
}

// numbered is a rule whose number is its place in the order of precedence.
type numbered struct {
	Rule
	number uint32
	// path is that of a cgroup's rule.
	path []pattern
}

// rank is greater for the one that wins, of two rules that name one cgroup. That
// is the one with the longer last name, then a path before a unit, then the one
// with the longer name before that, and so on.
func (r numbered) rank() (lengths []uint32) {
	if r.Unit != "" {
		return []uint32{unitPatterns(r.Unit)[0].length()}
	}
	for _, p := range slices.Backward(r.path) {
		lengths = append(lengths, p.length())
	}
	return append(lengths, 0)
}

// length is above 0, which the program takes for no match.
func (p pattern) length() uint32 { return uint32(len(p) + 1) }

func number(root *cgroup.Group, rules []Rule) ([]numbered, error) {
	all := make([]numbered, len(rules))
	for i, r := range rules {
		path, err := r.patterns(root)
		if err != nil {
			return nil, err
		}
		all[i] = numbered{Rule: r, path: path}
	}
	slices.SortFunc(all, func(a, b numbered) int { return slices.Compare(a.rank(), b.rank()) })
	for i := range all {
		all[i].number = uint32(i + 1)
	}
	return all, nil
}

func compile(root *cgroup.Group, rules []Rule, kernelName func(string) string) (*tables, error) {
	all, err := number(root, rules)
	if err != nil {
		return nil, err
	}
	t := &tables{
		names: map[nameKey]match{}, peers: map[peerKey]match{}, choices: map[uint32]choice{},
		rootID: root.ID, rules: all, states: map[string]uint32{},
	}
	var paths []numbered
	for _, r := range all {
		t.choices[r.number] = newChoice(r.id(), kernelName(r.Algorithm))
		switch {
		case r.To.IsValid():
			t.addPeer(r)
		case r.Unit != "":
			for _, p := range unitPatterns(r.Unit) {
				t.addName(stateUnits, p, match{Rule: r.number, Length: p.length()})
			}
		case len(r.path) > 0:
			paths = append(paths, r)
		default:
			t.rootRule = r.number
		}
	}
	if t.addState(paths, 0); len(t.names) > maxEntries {
		return nil, errors.New("the paths with * overlap in too many ways; use fewer of them in one path")
	}
	return t, nil
}

// addState adds the steps from the state in which these paths have matched up
// to depth. The trie finds only the longest pattern that fits a name, so each
// step also stands for the shorter patterns that fit it.
func (t *tables) addState(paths []numbered, depth int) uint32 {
	if len(paths) == 0 || len(t.names) > maxEntries {
		return stateDead
	}
	set := []byte{byte(depth)}
	for _, p := range paths {
		set = binary.LittleEndian.AppendUint32(set, p.number)
	}
	if state, known := t.states[string(set)]; known {
		return state
	}
	state := stateRoot + uint32(len(t.states))
	t.states[string(set)] = state

	done := map[pattern]bool{}
	for _, longest := range paths {
		name := longest.path[depth]
		if done[name] {
			continue
		}
		done[name] = true
		var step match
		var longer []numbered
		for _, p := range paths {
			switch {
			case !p.path[depth].covers(name):
			case len(p.path) > depth+1:
				longer = append(longer, p)
			default:
				step = match{Rule: p.number, Length: p.path[depth].length()}
			}
		}
		step.NextState = t.addState(longer, depth+1)
		t.addName(state, name, step)
	}
	return state
}

func (t *tables) addName(state uint32, name pattern, step match) {
	key := nameKey{Bits: uint32(8 * (binary.Size(state) + len(name))), State: state}
	copy(key.Name[:], name)
	t.names[key] = step
}

func (t *tables) addPeer(r numbered) {
	address := r.To.Addr()
	key := peerKey{Netns: r.Netns, Address: address.As16()}
	key.Bits = uint32(8*(binary.Size(key)-binary.Size(key.Bits)) - (address.BitLen() - r.To.Bits()))
	if address.Is4() {
		key.IPv4 = 1
	}
	t.peers[key] = match{Rule: r.number, Length: key.Bits}
}

// useIDs names the cgroups that exist now by their IDs, for a kernel that hides their names.
func (t *tables) useIDs(root *cgroup.Group) {
	t.names, t.cgroupIDs = nil, map[uint64]uint32{root.ID: t.rootRule}
	for _, r := range t.rules {
		for _, id := range r.groups(root) {
			t.cgroupIDs[id] = r.number
		}
	}
}
