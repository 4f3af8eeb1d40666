package measure

import (
	"encoding/json"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// Version is the version of the result format. It also changes when a change to
// the testbed makes older results unfit to stand beside new ones.
const Version = 1

// A Job is one run: a scenario with one algorithm under test.
type Job struct {
	Scenario  scenario.Scenario  `json:"scenario"`
	Algorithm scenario.Algorithm `json:"algorithm,omitzero"`
	// Seed drives the random loss, the jitter and the web traffic.
	Seed uint64 `json:"seed"`
	// Guest names the kernel of the virtual machine, if the job runs in one.
	Guest string `json:"guest,omitzero"`
	// Simulated is set if a model of TCP takes the kernel's place.
	Simulated bool `json:"simulated,omitzero"`
	// GiveUp ends the run as soon as it cannot be valid, because it will be tried again.
	GiveUp bool `json:"give_up,omitzero"`
}

// Label names the algorithm under test in tables.
func (j *Job) Label() string {
	if j.Algorithm.IsZero() {
		return "as given"
	}
	return j.Algorithm.String()
}

// ExperimentKey is the same for jobs that differ in nothing but the algorithm and the seed.
func (j *Job) ExperimentKey() string {
	experiment, _ := json.Marshal(j.Scenario.Experiment()) // every result holds it as JSON
	return j.Guest + string(experiment)
}

// Marked returns a title for the job's figures, with a mark if they are simulated.
func (j *Job) Marked(title string) string {
	if j.Simulated {
		return title + " (simulated)"
	}
	return title
}

// Algorithms returns what each TCP group runs.
func (j *Job) Algorithms() (algorithms []scenario.Algorithm) {
	for _, g := range j.Scenario.Flows {
		if g.Kind.TCP() {
			algorithms = append(algorithms, j.Scenario.AlgorithmOf(&g, j.Algorithm))
		}
	}
	return algorithms
}

// A Result is all that one run measured. Its figures leave out the warm-up, and
// those at the top are of the first link, from sender to receiver.
type Result struct {
	Version       int          `json:"version"`
	Valid         bool         `json:"valid"`
	InvalidReason string       `json:"invalid_reason,omitzero"`
	Utilization   float64      `json:"utilization"`
	QueueDelayMS  Distribution `json:"queue_delay_ms"`
	LossRate      float64      `json:"loss_rate"`
	// Figures holds the scenario's figures that need no other run, by name.
	Figures map[string]float64 `json:"figures"`

	Job
	// Fingerprint identifies the job and the code under test, for resuming a batch.
	Fingerprint string   `json:"fingerprint,omitzero"`
	Kernel      string   `json:"kernel"`
	Processor   string   `json:"processor,omitzero"`
	Emulator    Emulator `json:"emulator"`
	// CPUSeconds is the processor time that the run's own process used or, on a
	// veth pair, the whole machine.
	CPUSeconds float64 `json:"cpu_seconds"`

	Flows  []Flow  `json:"flows"`
	Groups []Group `json:"groups"`
	Links  []Link  `json:"links"`
}

// Length returns how long the run lasted. Traffic that ends by itself may leave
// some of the scenario's duration unused.
func (r *Result) Length() time.Duration {
	if len(r.Groups) > 0 && r.Scenario.Finite() {
		return time.Duration(len(r.Groups[0].Bytes)) * Step
	}
	return r.Scenario.Duration.Std()
}

// Emulator says how well the emulator kept up.
type Emulator struct {
	// LatenessMS is the time from when a packet was due to when it was delivered.
	LatenessMS Distribution `json:"lateness_ms"`
	// LongestStallMS is the greatest lateness, in the warm-up too.
	LongestStallMS  float64 `json:"longest_stall_ms"`
	UnintendedDrops uint64  `json:"unintended_drops"`
	Realtime        bool    `json:"realtime"`
}

// A Link holds the measurements of both directions of a link.
type Link struct {
	Forward Channel `json:"forward"`
	Reverse Channel `json:"reverse,omitzero"`
}

// A Channel holds the measurements of one direction of a link.
type Channel struct {
	QueueDelayMS Distribution `json:"queue_delay_ms"`
	Series       []Load       `json:"series"`
}

// A Flow holds the measurements of one bulk flow.
type Flow struct {
	Group string `json:"group"`
	// Algorithm is what the scenario asked for, and KernelName what the socket reported.
	Algorithm   string        `json:"algorithm"`
	KernelName  string        `json:"kernel_name"`
	RTT         time.Duration `json:"rtt_ns"`
	Start       time.Duration `json:"start_ns"`
	Stop        time.Duration `json:"stop_ns"`
	GoodputMbit float64       `json:"goodput_mbit"`
	Retransmits uint32        `json:"retransmits"`

	// AckedBytes, Cwnd and SRTTUS have one entry for each Step.
	AckedBytes []int64  `json:"acked_bytes"`
	Cwnd       []uint32 `json:"cwnd"`
	SRTTUS     []uint32 `json:"srtt_us"`
	// States is empty unless the algorithm is one of this project's.
	States []StateChange `json:"states,omitzero"`
}

// A StateChange is a flow's entry into a state of its algorithm.
type StateChange struct {
	At    time.Duration `json:"at_ns"`
	State string        `json:"state"`
}

// StateAt returns the flow's state at time t, or "" if it has none.
func (f *Flow) StateAt(t time.Duration) string {
	state := ""
	for _, change := range f.States {
		if change.At > t {
			break
		}
		state = change.State
	}
	return state
}

// Covers reports whether the flow runs for all of the given stretch of time.
func (f *Flow) Covers(from, to time.Duration) bool { return f.Start <= from && f.Stop >= to }

// A Group holds the measurements of one group of flows.
type Group struct {
	Name string `json:"name"`
	// Bytes is the payload delivered in each Step.
	Bytes []int64 `json:"bytes"`
	// DelayMS is the one-way delay of UDP packets or the response time of transfers.
	DelayMS Distribution `json:"delay_ms,omitzero"`
	// Started counts the packets or transfers begun. Lost counts the packets that
	// never came and the transfers that had not ended when the run did.
	Started int64 `json:"started,omitzero"`
	Lost    int64 `json:"lost,omitzero"`
}

// Mbit converts a series of byte counts to its mean rate in Mbit/s.
func Mbit(series []int64) float64 {
	if len(series) == 0 {
		return 0
	}
	var bytes int64
	for _, n := range series {
		bytes += n
	}
	return float64(bytes) * 8 / 1e6 / (Step.Seconds() * float64(len(series)))
}
