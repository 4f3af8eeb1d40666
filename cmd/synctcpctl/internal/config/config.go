// Package config reads the file that says how a host should be set up.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
	"github.com/synctcp/synctcp/internal/tomlfile"
)

const (
	version     = 1
	maxFileSize = 256 << 10
	maxRules    = rules.Max
)

// State is how a host is set up, or should be.
type State struct {
	// Tunings has an entry for each loaded algorithm.
	Tunings map[string]params.Tuning
	// Default is the algorithm that we made the default, if any.
	Default string
	// OneWay lists the cgroups that have the one-way delay option.
	OneWay []string
	Rules  []rules.Rule
	Routes []routes.Choice
}

// Algorithms lists the loaded algorithms, in the order of their table.
func (s *State) Algorithms() []string {
	return slices.DeleteFunc(bpf.Names(), func(name string) bool {
		_, loaded := s.Tunings[name]
		return !loaded
	})
}

// Config is a file that is right as far as can be told without the host.
type Config struct {
	State
	// RuleKeys and RouteKeys hold the key in the file of each rule and route.
	RuleKeys, RouteKeys []string
	Foreign             []Foreign
	*tomlfile.Document

	first string // the algorithm of the rules that name none
}

// Foreign is an algorithm of a rule that is not ours, so that the kernel must have it.
type Foreign struct{ Key, Algorithm string }

type file struct {
	Version    int       `toml:"version"`
	Algorithms *[]string `toml:"algorithms"`
	Profile    string    `toml:"profile"`
	Default    string    `toml:"default"`
	OneWay     []string  `toml:"one_way"`
	// Parameters holds values, and tables of them under an algorithm's name.
	Parameters map[string]any `toml:"parameters"`
	Rules      []rule         `toml:"rule"`
}

type rule struct {
	Unit      string `toml:"unit"`
	Cgroup    string `toml:"cgroup"`
	To        string `toml:"to"`
	Route     string `toml:"route"`
	Algorithm string `toml:"algorithm"`
}

// Read reads and checks a file.
func Read(path string) (*Config, error) {
	text, err := tomlfile.ReadText(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse checks the text of a file.
func Parse(name, text string) (*Config, error) {
	if err := tomlfile.CheckVersion(name, text, version); err != nil {
		return nil, err
	}
	var f file
	doc, err := tomlfile.Decode(name, text, &f)
	if err != nil {
		return nil, cmp.Or(misplaced(name, text), err)
	}
	c := &Config{State: State{Tunings: map[string]params.Tuning{}}, Document: doc}
	for _, read := range []func(*file) error{c.readAlgorithms, c.readDefault, c.readOneWay, c.readParameters, c.readRules} {
		if err := read(&f); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// misplaced finds a parameter at the top of the file, or in a rule.
func misplaced(name, text string) error {
	var top map[string]any
	doc, err := tomlfile.DecodeKnown(name, text, &top)
	if err != nil {
		return nil //nolint:nilerr // the caller has the better error
	}
	tables := map[string]map[string]any{"": top}
	for key, value := range top {
		list, _ := value.([]any)
		for i, element := range list {
			tables[fmt.Sprintf("%s.%d.", key, i)], _ = element.(map[string]any)
		}
	}
	for _, place := range slices.Sorted(maps.Keys(tables)) {
		for _, s := range flatten("", tables[place]) {
			if isParameter(s.Setting) {
				return doc.Errorf(place+strings.TrimPrefix(s.key, "parameters."), "%s is a parameter; put it below a line [parameters]", s.Key())
			}
		}
	}
	return nil
}

func isParameter(s params.Setting) bool {
	object, err := instance.Embedded(cmp.Or(s.Algorithm, bpf.Main))
	return err == nil && slices.ContainsFunc(object.Params.Params, func(p params.Param) bool { return p.Name == s.Name })
}

func word(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

func (c *Config) readAlgorithms(f *file) error {
	if f.Algorithms == nil {
		f.Algorithms = &[]string{bpf.Main}
	}
	for i, name := range *f.Algorithms {
		if name = word(name); !slices.Contains(bpf.Names(), name) {
			return c.Errorf(fmt.Sprint("algorithms.", i), "%w", params.Unknown("algorithm", name, bpf.Names()))
		}
		c.Tunings[name], c.first = params.Tuning{}, cmp.Or(c.first, name)
	}
	return nil
}

// checkListed refuses an algorithm that the file does not load.
func (c *Config) checkListed(key, algorithm string) error {
	if !slices.Contains(bpf.Names(), algorithm) {
		return c.Errorf(key, "%w", params.Unknown("algorithm", algorithm, bpf.Names()))
	}
	if _, listed := c.Tunings[algorithm]; !listed {
		return c.Errorf(key, "%s is not among the algorithms; add it, as in algorithms = [%q]", algorithm, algorithm)
	}
	return nil
}

func (c *Config) readDefault(f *file) error {
	if c.Default = word(f.Default); c.Default == "" {
		return nil
	}
	return c.checkListed("default", c.Default)
}

func (c *Config) readOneWay(f *file) error {
	if len(f.OneWay) > maxRules {
		return c.Errorf("one_way", "there are more cgroups than the limit of %d", maxRules)
	}
	for i, path := range f.OneWay {
		if path = strings.TrimSpace(path); !strings.HasPrefix(path, "/") {
			return c.Errorf(fmt.Sprint("one_way.", i), "%w", errRelative)
		}
		c.OneWay = append(c.OneWay, path)
	}
	if len(c.OneWay) > 0 {
		return c.checkListed("one_way", cmp.Or(c.first, bpf.Main))
	}
	return nil
}

var errRelative = errors.New(`the path of a cgroup begins with "/", which alone means the whole host`)

// setting is a value and its key in the file.
type setting struct {
	params.Setting
	key string
}

func flatten(prefix string, table map[string]any) (settings []setting) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		s := setting{params.ParseName(prefix + name), "parameters." + prefix + name}
		switch value := table[name].(type) {
		case map[string]any:
			settings = append(settings, flatten(prefix+name+".", value)...)
			continue
		case float64:
			s.Value = strconv.FormatFloat(value, 'f', -1, 64)
		default:
			s.Value = strings.TrimSpace(fmt.Sprint(value))
		}
		settings = append(settings, s)
	}
	return settings
}

func (c *Config) readParameters(f *file) error {
	settings := flatten("", f.Parameters)
	if f.Profile != "" {
		settings = append(settings, setting{params.Setting{Name: params.ProfileKey, Value: word(f.Profile)}, "profile"})
	}
	slices.SortStableFunc(settings, func(a, b setting) int { return c.Line(a.key) - c.Line(b.key) })

	grouped := map[string][]setting{}
	for _, s := range settings {
		algorithm := bpf.Family(s.Algorithm)
		if !slices.ContainsFunc(c.Algorithms(), func(listed string) bool { return bpf.Family(listed) == algorithm }) {
			return c.checkListed(s.key, cmp.Or(s.Algorithm, bpf.Main))
		}
		if n := slices.IndexFunc(grouped[algorithm], func(o setting) bool { return o.Name == s.Name }); n >= 0 {
			return c.Errorf(s.key, "%s is set on line %d already", params.Quote(s.Key()), c.Line(grouped[algorithm][n].key))
		}
		grouped[algorithm] = append(grouped[algorithm], s)
	}
	for _, algorithm := range c.Algorithms() {
		if err := c.tune(algorithm, grouped[bpf.Family(algorithm)]); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) tune(algorithm string, settings []setting) error {
	object, err := instance.Embedded(algorithm)
	if err != nil {
		return err
	}
	plain := make([]params.Setting, len(settings))
	for i, s := range settings {
		plain[i] = s.Setting
	}
	if c.Tunings[algorithm], err = object.Params.Apply(params.Tuning{}, plain); err == nil {
		return nil
	}
	// The culprit is the setting with which this error first appears.
	n := 0
	for ; n < len(plain)-1; n++ {
		if _, early := object.Params.Apply(params.Tuning{}, plain[:n+1]); early != nil && early.Error() == err.Error() {
			break
		}
	}
	return c.Errorf(settings[n].key, "%w", err)
}

func (c *Config) readRules(f *file) error {
	if len(f.Rules) > maxRules {
		return c.Errorf(fmt.Sprint("rule.", maxRules), "there are more rules than the limit of %d", maxRules)
	}
	for i, r := range f.Rules {
		key := fmt.Sprint("rule.", i)
		r = rule{strings.TrimSpace(r.Unit), strings.TrimSpace(r.Cgroup), r.To, r.Route, cmp.Or(word(r.Algorithm), c.first, bpf.Main)}
		if !slices.Contains(bpf.Names(), r.Algorithm) {
			c.Foreign = append(c.Foreign, Foreign{key + ".algorithm", r.Algorithm})
		} else if err := c.checkListed(key+".algorithm", r.Algorithm); err != nil {
			return err
		}
		var err error
		switch all := r.Unit + r.Cgroup + r.To + r.Route; {
		case all == "", !slices.Contains([]string{r.Unit, r.Cgroup, r.To, r.Route}, all):
			err = c.Errorf(key, "a [[rule]] has exactly one of unit, cgroup, to and route")
		case r.Route != "":
			err = c.addRoute(key+".route", r)
		default:
			err = c.addRule(key, r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) addRoute(key string, r rule) error {
	prefix, err := rules.ParsePrefix(r.Route)
	if err != nil {
		return c.Errorf(key, "%w", err)
	}
	if n := slices.IndexFunc(c.Routes, func(o routes.Choice) bool { return o.Prefix == prefix }); n >= 0 {
		return c.Errorf(key, "%s has a rule on line %d already", prefix, c.Line(c.RouteKeys[n]))
	}
	c.Routes, c.RouteKeys = append(c.Routes, routes.Choice{Prefix: prefix, Algorithm: r.Algorithm}), append(c.RouteKeys, key)
	return nil
}

func (c *Config) addRule(key string, r rule) (err error) {
	var target rules.Target
	switch {
	case r.Unit != "":
		key += ".unit"
		target.Unit, err = rules.UnitName(r.Unit)
	case r.To != "":
		key += ".to"
		target.To, err = rules.ParsePrefix(r.To)
	default:
		key += ".cgroup"
		if target.Cgroup, err = r.Cgroup, rules.CheckCgroup(r.Cgroup); !strings.HasPrefix(r.Cgroup, "/") {
			err = errRelative
		}
	}
	if err != nil {
		return c.Errorf(key, "%w", err)
	}
	c.Rules, c.RuleKeys = append(c.Rules, rules.Rule{Target: target, Algorithm: r.Algorithm}), append(c.RuleKeys, key)
	return c.CheckUnique(len(c.Rules) - 1)
}

// CheckUnique refuses a rule whose target an earlier one has.
func (c *Config) CheckUnique(i int) error {
	target := c.Rules[i].Target
	if n := slices.IndexFunc(c.Rules[:i], func(o rules.Rule) bool { return o.Target == target }); n >= 0 {
		return c.Errorf(c.RuleKeys[i], "%s has a rule on line %d already", target, c.Line(c.RuleKeys[n]))
	}
	return nil
}
