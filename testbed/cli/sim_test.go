package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

func command(t *testing.T, wantStatus int, args string) (stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	if status := Main(strings.Fields(args), &out, &complaints); status != wantStatus {
		t.Fatalf("%s: status %d, want %d\n%s", args, status, wantStatus, &complaints)
	}
	return out.String(), complaints.String()
}

func contains(t *testing.T, what, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%s lacks %q:\n%.2000s", what, want, text)
		}
	}
}

func TestEveryFormOfOutputSaysSimulated(t *testing.T) {
	const run = "run --sim --rate 5mbit --duration 2s "
	for flags, want := range map[string]string{
		"": "quick (simulated)", "--compact": "quick (simulated)", "--markdown": "quick (simulated)", "--html": "synctcp (simulated)",
		"--svg": "synctcp (simulated)", "--series 1s": "synctcp (simulated), seed 1", "--json": `"simulated":true`,
	} {
		out, _ := command(t, 0, run+flags)
		contains(t, flags, out, want)
	}
	out, _ := command(t, 0, "run --sim corpus:1-20")
	contains(t, "the corpus", out, "synctcp (simulated) on all paths")
}

func TestTheSimulatorSaysWhatItLeavesOut(t *testing.T) {
	out, notes := command(t, 0, "run --sim hard/udp targets/veth")
	contains(t, "the notes", notes, "Leaving out bbr", "Leaving out runs of targets/veth: the simulator has no model of a veth pair")
	// Of the scenario's two bounds, one is relative to BBR.
	contains(t, "the table", out, " of 1 targets.")
	_, complaint := command(t, 1, "run --sim --compare bbr")
	contains(t, "the error", complaint, "nothing is left to run")
}

func TestTheSimulatorsLimitsAndFlags(t *testing.T) {
	command(t, 0, "run --dry-run --sim --rate 100gbit --rtt 1ms")
	for args, want := range map[string]string{
		"run --rate 100gbit":                           "or to 100gbit with --sim",
		"run --sim --rate 101gbit":                     "or to 100gbit with --sim",
		"run --sim --rate 100gbit --rtt 1s":            "or 4 with --sim",
		"run --sim --vm":                               "sim vm",
		"run --sim --link mark=5ms":                    "mark needs ecn = true",
		"run --compare synctcp+core=x.wasm":            "add --sim",
		"run --sim --compare cubic+core=x.wasm":        "take settings",
		"run --sim --compare synctcp+core=/No/Such":    "/No/Such: no such file",
		"run --sim --compare synctcp+core=cli_test.go": "is not a copy of",
		"agreement --stored":                           "needs the directory",
	} {
		_, complaint := command(t, 2, args)
		contains(t, args, complaint, want)
	}
}

func TestAgreementHoldsStoredResultsAgainstTheSimulator(t *testing.T) {
	dir := t.TempDir()
	out, _ := command(t, 0, "run --sim --rate 5mbit --duration 2s --compare cubic --json --repeat 4")
	// The runs pose as a kernel's: one as it is, two that differ, and one that lagged.
	for line := range strings.Lines(out) {
		var r measure.Result
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatal(err)
		}
		r.Simulated, r.Scenario.Sim, r.Kernel, r.Valid = false, false, "6.1", r.Seed != 4
		r.Utilization -= map[uint64]float64{2: 0.04}[r.Seed]
		r.QueueDelayMS.Mean += map[uint64]float64{3: 2.5}[r.Seed]
		data, err := json.Marshal(r)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, fmt.Sprint(r.Seed, ".json")), data, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	out, _ = command(t, 0, "agreement quick --stored --markdown --out "+dir)
	contains(t, "the table", out, "| cubic | 3 | 1 | 0.0, 4.0, 4.0 points | 0.0, 2.5, 2.5 ms |", "lagged: 1")
	if stored, err := os.ReadFile(filepath.Join(dir, "agreement.md")); string(stored) != out {
		t.Errorf("agreement.md holds %q: %v", stored, err)
	}
	_, complaint := command(t, 1, "agreement demo --stored --out "+dir)
	contains(t, "the error", complaint, "no valid run")
}
