package corpus_test

import (
	"fmt"
	"testing"

	"github.com/synctcp/synctcp/testbed/internal/corpus"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// Each of these cases can collapse. Its name says what must hold there.
func TestCollapsesStayMended(t *testing.T) {
	for name, c := range map[string]struct {
		number int
		seed   uint64
		least  float64
	}{
		"a start passes the short queue of its own trains":             {1310, 3, corpus.Collapse},
		"a busy way back does not make random loss congestion":         {1770, 5, 0.6},
		"a small swing does not lock to the cycle":                     {724, 1, corpus.Collapse},
		"a tall swing is no queue":                                     {394, 5, 0.7},
		"a rate that moves is tracked":                                 {540, 1, corpus.Collapse},
		"noise does not prolong restraint":                             {32, 1, 0.6},
		"jitter is seen at a low rate":                                 {542, 3, 0.55},
		"a slow link's swing is seen":                                  {1834, 4, corpus.Collapse},
		"heavy jitter is no queue":                                     {59, 5, 0.6},
		"a restrained window spans the way back":                       {97, 4, 0.7},
		"loss near the tolerance is no run of cuts":                    {296, 3, 0.55},
		"bursts of loss in a deep buffer are the background":           {1613, 4, 0.55},
		"a stall's losses are excused":                                 {605, 1, 0.2},
		"a longer route is believed at a loss":                         {1802, 3, 0.7},
		"a run of losses is one event":                                 {1515, 4, corpus.Collapse},
		"a path longer than the hold shows its background loss":        {1906, 3, corpus.Collapse},
		"a window of two segments stands for no more than was carried": {120, 3, corpus.Collapse},
		"a swing is seen though the window cuts its peaks":             {470, 6, 0.6},
		"a rough path has room for a climb":                            {1004, 5, corpus.Collapse},
		"a burst of loss on a fast link is not heavy loss":             {1036, 1, corpus.Collapse},
		"the bursts of others are no congestion":                       {1104, 1, corpus.Collapse},
		"a slightly longer route does not make all loss overflow":      {508, 8, corpus.Collapse},
		"a start that a swing ended goes on":                           {859, 8, corpus.Collapse},
		"a leap that passes late in the hold is no signal":             {456, 3, corpus.Collapse},
		"a slow link's steep swing passes":                             {25, 1, 0.55},
		"a tall delay releases a window of a few segments":             {482, 1, 0.3},
		"leaps that pass do not ratchet the rate down":                 {1677, 1, corpus.Collapse},
		"a flow that keeps its rate has no rival":                      {1381, 7, 0.7},
		"a steep swing that holds a flow down is seen":                 {59, 10, 0.7},
		"a restrained rate does not move with a swing":                 {792, 6, corpus.Collapse},
		"a restrained window splits the stack's bursts":                {165, 8, corpus.Collapse},
		"a stall at the end of a start is not the link's rate":         {953, 6, 0.7},
		"a lapse that ends by itself needs no rate to come back":       {351, 11, 0.85},
		"a long path's lapses are smaller":                             {1773, 10, corpus.Collapse},
		"a buffer's limit does not wear the background away":           {7, 11, corpus.Collapse},
		"heavy background loss disproves a limit sooner":               {1461, 10, 0.7},
		"one fade proves no limit":                                     {684, 19, corpus.Collapse},
		"a deep buffer's loss is no policer's":                         {775, 15, corpus.Collapse},
		"a way back that was never idle does not discredit the clock":  {420, 25, corpus.Collapse},
		"flows that share a path of two segments can all slow down":    {332, 23, corpus.Collapse},
		"the tail that a stall took needs no timeout":                  {1572, 25, 0.85},
		"a start that was measured is cut once":                        {208, 25, 0.8},
		"split bursts keep the pace while ACKs are held":               {1152, 32, corpus.Collapse},
		"single segments fit a buffer of three":                        {673, 31, corpus.Collapse},
		"the window covers thinned ACKs":                               {810, 53, 0.9},
		"a queue on the way back costs a cut no more rate":             {804, 58, 0.85},
		"a stall is no reading of the link's rate":                     {763, 61, corpus.Collapse},
		"stray losses do not keep a flow in heavy jitter down":         {364, 55, corpus.Collapse},
		"a floor that is too low does not wear a tracking flow down":   {1608, 92, corpus.Collapse},
		"a restrained rate does not move with the way back":            {605, 58, corpus.Collapse},
		"an unsteady link's window covers thinned ACKs":                {749, 56, 0.9},
		"bursts that overflow a long path's short buffer are excused":  {1646, 58, corpus.Collapse},
		"a low, quick swing does not ratchet the rate down":            {1931, 111, corpus.Collapse},
		"the tail that a stall took from a short buffer is excused":    {1029, 93, 0.7},
		"ample room ends restraint on a link that may be shared":       {1139, 151, 0.85},
		"a way back that has emptied does not slow restraint":          {419, 152, 0.7},
		"a longer route is the floor though the window is small":       {487, 177, 0.85},
		"an overflow of an unsteady link brings no hold":               {773, 177, 0.8},
		"a drain that takes seconds has its answer":                    {1496, 150, 0.9},
		"jitter is seen though the flow has never been fast":           {1283, 158, corpus.Collapse},
		"a busy way back does not deepen a cut":                        {242, 210, 0.85},
		"two fades in one round prove no limit":                        {1134, 256, 0.85},
		"heavy jitter does not make random loss an overflow":           {1728, 251, 0.5},
		"a swing is seen by a flow that is always draining":            {690, 264, corpus.Collapse},
		"a swing is costly though the rate comes back in each trough":  {258, 298, 0.6},
		"one loss at the top of a swing does not hide it for ever":     {470, 301, 0.6},
		"growth does not outrun a link whose answer takes seconds":     {1765, 252, 0.85},
		"a restrained window grows though the way back has shortened":  {1914, 105, 0.3},
	} {
		t.Run(name, func(t *testing.T) {
			results := simulate(t, fmt.Sprint("corpus:", c.number), c.seed, "synctcp")
			atLeast(t, corpus.Throughput, corpus.Throughput.Of(results, "synctcp"), 0, c.least)
		})
	}
}

// Every ACK there is of a retransmission, so no sample corrects a window that is too large.
func TestHeavyLossOnASlowLinkStarvesNoFlow(t *testing.T) {
	results := simulate(t, "corpus:1562", 1, "synctcp")
	atLeast(t, corpus.Fairness, corpus.Fairness.Of(results, "synctcp"), 0, 10)
}

// Seven flows overflow a buffer of 7 ms. CUBIC loses 3% of its packets there.
func TestRunsOfLossFromAFullBufferCountWhole(t *testing.T) {
	result := simulate(t, "corpus:350", 1, "synctcp")[0]
	if drops, ok := figure.Value(scenario.Figure{Metric: "drops"}, result, nil); !ok || drops > 0.1 {
		t.Errorf("drops: got %.3f (measured: %t), want at most 0.1", drops, ok)
	}
}

// On these slow links ACKs are so sparse that the flows' own queue rises as if by stall after stall.
func TestALeapingQueueIsNoStall(t *testing.T) {
	for seed, name := range map[uint64]string{63: "corpus:1887", 66: "corpus:686", 67: "corpus:986"} {
		results := simulate(t, name, seed, "synctcp")
		atLeast(t, corpus.Queue, corpus.Queue.Of(results, "synctcp"), 0, 200)
	}
}

// A window that went on from a rate, after the start had overflowed the buffer, would lose the tail of every call.
func TestCallsInAShortBufferOfALANNeedNoTimeouts(t *testing.T) {
	for seed, name := range map[uint64]string{151: "corpus:1175", 152: "corpus:1929"} {
		results := simulate(t, name, seed, "synctcp")
		atLeast(t, corpus.Completion, corpus.Completion.Of(results, "synctcp"), 0, 1.5)
	}
}
