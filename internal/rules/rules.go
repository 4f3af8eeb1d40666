// Package rules selects an algorithm for the connections of a systemd unit, a
// cgroup, a destination or a command.
//
// One program, bpf/rule.bpf.c, is attached to the root cgroup and holds all
// rules in its maps. A record keeps them as they were given.
package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/internal/host"
)

// Max is the limit on the number of rules, and again on that of routes.
const Max = 256

// storeName is that of the record, and of the directory of the pin.
const storeName = "choices"

// Attachment lets status, load and unload handle the rules. Undoing it removes
// those that stand for routes too.
var Attachment = host.Attachment{
	Name:    "rules",
	List:    describe,
	Undo:    func(h *host.Host) error { return store(h, nil) },
	Refresh: Refresh,
}

// Rule selects an algorithm for a target. A cgroup's covers all below it.
type Rule struct {
	Target
	Algorithm string `json:"algorithm"`
}

func (r Rule) String() string { return fmt.Sprintf("%s uses %s", r.Target, r.Algorithm) }

// All returns the rules of every namespace, whether or not they are in effect.
func All(h *host.Host) ([]Rule, error) {
	var rules, former []Rule
	err := errors.Join(host.Recall(h, storeName, &rules), host.Recall(h, formerName, &former))
	for _, r := range former {
		rules = append(without(rules, r.Target), r)
	}
	return rules, err
}

// List returns the routes of the network namespace with that cookie, or for 0
// the rules that hold in all.
func List(h *host.Host, netns uint64) ([]Rule, error) {
	all, err := All(h)
	return slices.DeleteFunc(all, func(r Rule) bool { return r.Netns != netns }), err
}

// Set replaces what List returns. The targets come from Resolve. Connections
// meet either the old rules or the new, and on an error nothing changes.
func Set(h *host.Host, netns uint64, rules []Rule) error {
	all, err := All(h)
	if err != nil {
		return err
	}
	return store(h, append(slices.DeleteFunc(all, func(r Rule) bool { return r.Netns == netns }), rules...))
}

// store attaches first. A crash then leaves the earlier record, which the next
// Refresh puts in effect again.
func store(h *host.Host, rules []Rule) error {
	if err := attach(h, rules); err != nil {
		return err
	}
	var err error
	if len(rules) == 0 {
		err = h.Forget(storeName)
	} else {
		err = host.Save(h, storeName, rules)
	}
	if err != nil {
		return err
	}
	host.Checkpoint("rules recorded")
	return removeFormer(h)
}

// Refresh puts the rules in effect with this build's program.
func Refresh(h *host.Host) error {
	rules, err := All(h)
	if err != nil {
		return err
	}
	return store(h, rules)
}

// Add adds a rule, or changes the algorithm of its target.
func Add(h *host.Host, rule Rule) (_ Status, err error) {
	if rule.Target, err = rule.Resolve(); err != nil {
		return Status{}, err
	}
	before, err := List(h, 0)
	if err != nil {
		return Status{}, err
	}
	rules := append(without(before, rule.Target), rule)
	if len(rules) > max(Max, len(before)) {
		return Status{}, fmt.Errorf("there would be more rules than the limit of %d; join some with a * or a shorter prefix", Max)
	}
	if err := Set(h, 0, rules); err != nil {
		return Status{}, err
	}
	all, err := Inspect(h, []Rule{rule})
	if err != nil {
		return Status{}, err
	}
	return all[0], nil
}

// Delete removes the rule of a target. Live connections keep their algorithm.
func Delete(h *host.Host, target Target) error {
	before, err := List(h, 0)
	if err != nil {
		return err
	}
	resolved, err := target.Resolve()
	rest := without(without(before, target), resolved)
	if len(rest) == len(before) {
		return cmp.Or(err, fmt.Errorf(`%s has no rule; see "synctcpctl rule list"`, resolved))
	}
	return Set(h, 0, rest)
}

func without(rules []Rule, target Target) []Rule {
	return slices.DeleteFunc(slices.Clone(rules), func(r Rule) bool { return r.Target == target })
}
