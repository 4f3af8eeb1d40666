package params

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Tuning is what the user asked for. It is kept in place of the resulting
// values, so that it means the same to a version with other parameters. The
// zero Tuning is the default profile.
type Tuning struct {
	Profile   string            `json:"profile,omitempty"`
	Overrides map[string]string `json:"overrides,omitempty"`
}

// ProfileName returns the profile that the overrides apply to.
func (t Tuning) ProfileName() string { return cmp.Or(t.Profile, DefaultProfile) }

// Settings returns the settings that give this tuning, whatever came before.
func (t Tuning) Settings() []Setting {
	return append([]Setting{{Name: ProfileKey, Value: t.ProfileName()}}, t.overrides()...)
}

func (t Tuning) overrides() (settings []Setting) {
	for _, name := range slices.Sorted(maps.Keys(t.Overrides)) {
		settings = append(settings, Setting{Name: name, Value: t.Overrides[name]})
	}
	return settings
}

// Values returns each parameter's value under a tuning, or says what is wrong with it.
func (t *Table) Values(tuning Tuning) ([]uint32, error) {
	values, err := t.profileValues(tuning.ProfileName())
	if err != nil {
		return nil, err
	}
	for _, s := range tuning.overrides() {
		i, value, err := t.parse(s)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	for name, value := range t.Fixed {
		i, err := t.Index(name)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	return values, t.check(values)
}

func (t *Table) parse(s Setting) (index int, value uint32, err error) {
	if index, err = t.Index(s.Name); err == nil {
		value, err = t.Params[index].Parse(s.Value)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", s, err)
	}
	return index, value, nil
}

// Apply returns the tuning after the settings. A profile among them, in
// whatever place, first discards all earlier tuning.
func (t *Table) Apply(tuning Tuning, settings []Setting) (Tuning, error) {
	changes := map[string]string{}
	for _, s := range settings {
		text := strings.ToLower(s.Value)
		if s.Name != ProfileKey {
			i, value, err := t.parse(s)
			if err != nil {
				return Tuning{}, err
			}
			text = t.Params[i].Unit.Format(value)
		}
		if earlier, ok := changes[s.Name]; ok && earlier != text {
			return Tuning{}, fmt.Errorf("%s: %s is also set to %s; give it once", s, s.Name, Quote(earlier))
		}
		changes[s.Name] = text
	}

	next := Tuning{Profile: tuning.Profile, Overrides: map[string]string{}}
	if profile, ok := changes[ProfileKey]; ok {
		next.Profile = profile
		delete(changes, ProfileKey)
	} else {
		maps.Copy(next.Overrides, tuning.Overrides)
	}
	maps.Copy(next.Overrides, changes)
	_, err := t.Values(next)
	return next, err
}

// Adopt fits another version's tuning to this table. It leaves out, and
// returns the reasons for, what the table does not allow.
func (t *Table) Adopt(tuning Tuning) (adopted Tuning, dropped []error) {
	adopted.Overrides = map[string]string{}
	if _, err := t.profileValues(tuning.ProfileName()); err != nil {
		dropped = append(dropped, err)
	} else {
		adopted.Profile = tuning.Profile
	}
	for _, s := range tuning.overrides() {
		if _, _, err := t.parse(s); err != nil {
			dropped = append(dropped, err)
		} else {
			adopted.Overrides[s.Name] = s.Value
		}
	}
	// Mending one rule can break another, but none breaks twice.
	for _, rule := range slices.Repeat(t.Rules, len(t.Rules)) {
		alone := Table{Params: t.Params, Profiles: t.Profiles, Rules: []Rule{rule}}
		if _, err := alone.Values(adopted); err != nil {
			dropped = append(dropped, err)
			delete(adopted.Overrides, rule.Low)
			delete(adopted.Overrides, rule.High)
		}
	}
	return adopted, dropped
}

// Describe returns a tuning that gives these values: the profile nearest to
// them, and the differences from it.
func (t *Table) Describe(values []uint32) Tuning {
	var nearest Tuning
	for _, name := range t.ProfileNames() {
		base, _ := t.profileValues(name)
		tuning := Tuning{Profile: name, Overrides: map[string]string{}}
		for i, p := range t.Params {
			if values[i] != base[i] {
				tuning.Overrides[p.Name] = p.Unit.Format(values[i])
			}
		}
		if nearest.Profile == "" || len(tuning.Overrides) < len(nearest.Overrides) {
			nearest = tuning
		}
	}
	return nearest
}
