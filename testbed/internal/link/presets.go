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
		delay: delayModel{logNormal{5.4, 0.35}, 0.99, 0.44, 310, logNormal{3, 1.4}, logNormal{0.62, 0.065}},
		rate:  rateModel{0.087, 0.86, 0.17, 0.53},
	}, {
		Name: "wifi-busy", Description: "crowded Wi-Fi: long excursions of delay, a rate that halves and doubles",
		Rate: 25e6, RTT: 30 * milli, Buffer: 200 * milli,
		delay: delayModel{logNormal{5.4, 0.27}, 0.62, 0.32, 99, logNormal{80, 0.76}, logNormal{4.5, 1}},
		rate:  rateModel{0.35, 0.83, 0.19, 0.79},
	}, {
		Name: "cellular", Description: "LTE: delay that is never still, a rate that drifts",
		Rate: 25e6, RTT: 40 * milli, Buffer: 300 * milli,
		delay: delayModel{logNormal{22, 0.26}, 0.68, 0.41, 39, logNormal{33, 1.5}, logNormal{3, 0.1}},
		rate:  rateModel{0.29, 0.84, 0.082, 0.57},
	}, {
		Name: "cellular-driving", Description: "a cellular link in a car: a rate that varies twentyfold, and stalls",
		Rate: 16e6, RTT: 40 * milli, Buffer: 400 * milli,
		Stall: scenario.Span{From: 100 * milli, To: 300 * milli}, StallEvery: scenario.Span{From: 500 * milli, To: 7000 * milli},
		delay: delayModel{logNormal{4.4, 0.43}, 0.5, 0.029, 62, logNormal{200, 0.91}, logNormal{6.3, 0.026}},
		rate:  rateModel{0.79, 0.99, 0.31, 0.82},
	}, {
		Name: "5g", Description: "5G in a car: quiet, with rare long excursions of delay",
		Rate: 30e6, RTT: 30 * milli, Buffer: 300 * milli,
		delay: delayModel{logNormal{1.8, 0.54}, 0.96, 0.19, 37, logNormal{70, 0.35}, logNormal{12, 0.027}},
		rate:  rateModel{0.29, 0.84, 0.082, 0.57},
	}, {
		Name: "cable", Description: "a wired home line: a steady rate, excursions of delay, thinned ACKs",
		Rate: 100e6, RTT: 20 * milli, Buffer: 100 * milli, Thin: 2 * milli,
		delay: delayModel{logNormal{3.9, 0.34}, 0.99, 0.75, 67, logNormal{50, 0.6}, logNormal{6.7, 1}},
	}, {
		Name: "satellite", Description: "a low-orbit satellite: a stall at each handover, 15 s apart",
		Rate: 50e6, RTT: 25 * milli, Buffer: 150 * milli,
		Stall: scenario.Span{From: 55 * milli, To: 85 * milli}, StallEvery: scenario.Span{From: 15000 * milli, To: 15000 * milli},
		delay: delayModel{logNormal{6.4, 0.2}, 0.28, 0.6, 50, logNormal{79, 0.049}, logNormal{2.3, 0.64}},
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
