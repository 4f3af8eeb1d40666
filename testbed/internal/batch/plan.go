// Package batch runs many jobs side by side, each in a process or a virtual
// machine of its own, and keeps their results.
package batch

import (
	"cmp"
	"slices"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// DefaultGuest is the kernel of a virtual machine unless another is chosen.
const DefaultGuest = "6.12"

// Plan lists the jobs of a scenario: each algorithm to compare, with each seed
// from firstSeed on. A guest that is not empty puts them in virtual machines.
func Plan(s scenario.Scenario, repeats int, firstSeed uint64, guest string) []measure.Job {
	if s.Sim {
		guest = ""
	} else if s.NeedsGuest() {
		guest = cmp.Or(guest, DefaultGuest)
	}
	var jobs []measure.Job
	for n := range repeats {
		for _, algorithm := range subjects(&s) {
			jobs = append(jobs, measure.Job{Scenario: s, Algorithm: algorithm, Seed: firstSeed + uint64(n), Guest: guest, Simulated: s.Sim})
		}
	}
	return jobs
}

// subjects returns the algorithms to compare, and those that the figures refer to.
func subjects(s *scenario.Scenario) []scenario.Algorithm {
	if !s.HasSubject() {
		return []scenario.Algorithm{{}}
	}
	wanted := slices.Clone(s.Compare)
	for _, f := range s.Figures {
		wanted = append(wanted, f.Baseline, figure.MetricOf(f).Baseline())
	}
	var distinct []scenario.Algorithm
	for _, a := range wanted {
		same := func(b scenario.Algorithm) bool { return a.String() == b.String() }
		if !a.IsZero() && !slices.ContainsFunc(distinct, same) {
			distinct = append(distinct, a)
		}
	}
	return distinct
}

// packetRate estimates the full packets a second that a job moves, as if every
// link at which traffic enters were full.
func packetRate(s *scenario.Scenario) float64 {
	entered := map[*scenario.Channel]bool{}
	var total scenario.Rate
	for _, g := range s.Flows {
		if len(g.Links) == 0 {
			continue
		}
		entry := &s.Links[g.Links[0]-1].Channel
		if g.Reverse {
			entry = &s.Links[g.Links[len(g.Links)-1]-1].Reverse
		}
		if !entered[entry] {
			entered[entry], total = true, total+entry.PeakRate()
		}
		// Single datagrams and short connections gain little from offloads.
		total += 2 * g.Rate
	}
	return total.Bytes(time.Second) / scenario.MTU
}

// cores estimates how much of a processor core a job takes in real time, from
// measurements on a 2.4 GHz virtual machine. Offloads help less as more flows
// share the rate, and each packet then costs more.
func cores(s *scenario.Scenario) float64 {
	const idle, perPacket, perPacketOfCrowd, crowd, perFlow = 0.05, 13e-6, 4e-6, 16, 1e-3
	flows := s.FlowCount()
	return idle + perFlow*float64(flows) + packetRate(s)*(perPacket+perPacketOfCrowd*min(float64(flows)/crowd, 1))
}

// wallTime estimates how long a job takes.
func wallTime(job *measure.Job) time.Duration {
	const setup, boot, guestPacketRate, simulatedPacketRate = time.Second, 8 * time.Second, 2000, 3e6
	duration := job.Scenario.Duration.Std()
	if job.Simulated {
		return time.Duration(float64(duration) * packetRate(&job.Scenario) / simulatedPacketRate)
	}
	if job.Guest == "" && job.Scenario.Finite() {
		const usual = 5 * time.Second // the duration is only a limit
		return setup + min(duration, usual)
	}
	if job.Guest == "" {
		return setup + duration
	}
	return boot + time.Duration(float64(duration)*(0.5+packetRate(&job.Scenario)/guestPacketRate))
}
