package link

import (
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

// A meter records what happens at one queue.
type meter struct {
	from, to time.Duration // the time that waits covers
	waits    measure.Histogram
	series   []measure.Load

	burstAt time.Duration // the millisecond in which burst packets have arrived
	burst   int64
}

func (m *meter) step(t time.Duration) *measure.Load {
	i := int(t / measure.Step)
	for len(m.series) <= i {
		m.series = append(m.series, measure.Load{})
	}
	return &m.series[i]
}

func (m *meter) arrive(now time.Duration) *measure.Load {
	if ms := now.Truncate(time.Millisecond); ms != m.burstAt {
		m.burstAt, m.burst = ms, 0
	}
	m.burst++
	load := m.step(now)
	load.Arrived++
	load.Burst = max(load.Burst, m.burst)
	return load
}

// pass records a packet that was not dropped.
func (m *meter) pass(arrived, wait, left time.Duration, size int) {
	m.step(left).SentBytes += int64(size)
	load := m.step(arrived)
	load.Queued++
	load.WaitSum += wait
	load.WaitMax = max(load.WaitMax, wait)
	if arrived >= m.from && arrived < m.to {
		m.waits.Add(wait, 1)
	}
}
