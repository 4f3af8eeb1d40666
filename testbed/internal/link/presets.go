package link

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Preset is a kind of path. docs/paths.md says what its models were fitted to.
type Preset struct {
	Name, Description string
	// Rate, RTT and Buffer are typical, and serve where a scenario gives none.
	Rate        scenario.Rate
	RTT, Buffer scenario.Duration

	// Stall and StallEvery go with its rate, and Thin with its way back.
	Stall, StallEvery scenario.Span
	Thin              scenario.Duration

	delay delayModel
	rate  rateModel
}

const milli = scenario.Duration(time.Millisecond)

// Presets lists every preset.
var Presets = []Preset{
	{
		Name: "wifi", Description: "Wi-Fi in an office: brief spikes of delay, brief dips in rate",
		Rate: 30e6, RTT: 30 * milli, Buffer: 200 * milli,
		delay: delayModel{logNormal{5.4, 0.37}, 0.51, 260, logNormal{46, 1.5}, logNormal{1.1, 0.22}},
		rate:  rateModel{0.087, 0.86, 0.17, 0.53},
	}, {
		Name: "wifi-busy", Description: "crowded Wi-Fi: long excursions of delay, a rate that halves and doubles",
		Rate: 25e6, RTT: 30 * milli, Buffer: 200 * milli,
		delay: delayModel{logNormal{4.8, 0.3}, 0.71, 110, logNormal{65, 0.84}, logNormal{4.7, 1}},
		rate:  rateModel{0.35, 0.83, 0.19, 0.79},
	}, {
		Name: "cellular", Description: "LTE: delay that is never still, a rate that drifts",
		Rate: 25e6, RTT: 40 * milli, Buffer: 300 * milli,
		delay: delayModel{logNormal{22, 0.25}, 0.41, 29, logNormal{26, 1.4}, logNormal{2.2, 0.52}},
		rate:  rateModel{0.29, 0.84, 0.082, 0.57},
	}, {
		Name: "cellular-driving", Description: "a cellular link in a car: a rate that varies twentyfold, and stalls",
		Rate: 16e6, RTT: 40 * milli, Buffer: 400 * milli,
		Stall: scenario.Span{From: 100 * milli, To: 300 * milli}, StallEvery: scenario.Span{From: 500 * milli, To: 7000 * milli},
		delay: delayModel{logNormal{6, 0.43}, 0.44, 37, logNormal{75, 1.5}, logNormal{5.2, 0.15}},
		rate:  rateModel{0.79, 0.99, 0.31, 0.82},
	}, {
		Name: "5g", Description: "5G in a car: quiet, with rare long excursions of delay",
		Rate: 30e6, RTT: 30 * milli, Buffer: 300 * milli,
		delay: delayModel{logNormal{1.6, 0.63}, 0.93, 25, logNormal{44, 0.52}, logNormal{11, 0.064}},
		rate:  rateModel{0.29, 0.84, 0.082, 0.57},
	}, {
		Name: "cable", Description: "a wired home line: a steady rate, excursions of delay, thinned ACKs",
		Rate: 100e6, RTT: 20 * milli, Buffer: 100 * milli, Thin: 2 * milli,
		delay: delayModel{logNormal{3.9, 0.3}, 0.45, 87, logNormal{46, 0.81}, logNormal{7.1, 0.82}},
	}, {
		Name: "satellite", Description: "a low-orbit satellite: a stall at each handover, 15 s apart",
		Rate: 50e6, RTT: 25 * milli, Buffer: 150 * milli,
		Stall: scenario.Span{From: 55 * milli, To: 85 * milli}, StallEvery: scenario.Span{From: 15000 * milli, To: 15000 * milli},
		delay: delayModel{logNormal{6.4, 0.19}, 0.22, 52, logNormal{73, 1.1}, logNormal{2.1, 0.66}},
		rate:  rateModel{0.23, 0.97, 0.13, 0.28},
	},
}

var otherNames = map[string]string{"wi-fi": "wifi", "lte": "cellular", "leo": "satellite"}

// FindPreset returns the preset of a name as a user may write it.
func FindPreset(name string) (Preset, error) {
	clean := strings.ToLower(strings.TrimSpace(name))
	if p := presetOf(cmp.Or(otherNames[clean], clean)); p.Name != "" {
		return p, nil
	}
	return Preset{}, fmt.Errorf("the preset %.40q is not one of %s", name, PresetNames())
}

// PresetNames lists the presets for a message.
func PresetNames() string {
	var names []string
	for _, p := range Presets {
		names = append(names, p.Name)
	}
	return strings.Join(names, ", ")
}

func presetOf(name string) Preset {
	if i := slices.IndexFunc(Presets, func(p Preset) bool { return p.Name == name }); i >= 0 {
		return Presets[i]
	}
	return Preset{}
}
