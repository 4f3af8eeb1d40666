package stats

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/cilium/ebpf"

	"github.com/synctcp/synctcp/bpf"
)

// Endpoints identify a flow on this machine.
type Endpoints struct {
	// Netns is the inode number of the network namespace.
	Netns uint64
	// Src is the local end. An IPv4 address is never in its IPv6-mapped form.
	Src, Dst netip.AddrPort
}

// Flow is the sending side of a connection at one moment.
type Flow struct {
	Endpoints
	Algorithm string
	// Inode is that of the socket, or 0 if it has sent nothing since it was accepted.
	Inode uint64
	// State is one of [States].
	State string
	// Limit is what keeps the flow from sending faster: "network",
	// "application", "send_buffer" or "receiver".
	Limit string
	// Cwnd counts segments.
	Cwnd uint32
	// SRTT, BaseRTT and QueueDelay are the algorithm's latest estimates.
	SRTT, BaseRTT, QueueDelay time.Duration
	// OneWay says that QueueDelay is of the forward path alone, by the one-way option.
	OneWay bool
	// Timestamps says the same of the peer's ordinary TCP timestamps. With
	// neither, QueueDelay is from the RTT.
	Timestamps bool
	// Reason is one of [Reasons].
	Reason string
	// PacingRate is in bytes a second, or 0 while the flow is not paced.
	PacingRate  uint64
	BytesAcked  uint64
	Retransmits uint32
}

// States lists the states of a flow: "legacy", "probing", "waiting" and "emptying".
func States() []string { return slices.Clone(bpf.States[:]) }

// Reasons lists why a flow may send less, or queue more, than on a clean path:
// "none", "yielding" to a rival that fills the buffer, "competing" with one,
// "loss", or a "rough_path" whose delay or rate varies by itself.
func Reasons() []string { return slices.Clone(bpf.Reasons[:]) }

// Flows lists the connections that use the algorithms, idle ones too, up to
// 262,144 for each. A flow is as its latest delay sample or event left it.
func (m *Monitor) Flows() (flows []Flow, err error) {
	err = m.each(func(s *source) error {
		flows, err = s.appendFlows(flows)
		return err
	})
	return flows, err
}

func (s *source) appendFlows(flows []Flow) ([]Flow, error) {
	const batch = 1024
	keys, records := make([]uint64, batch), make([]bpf.Record, batch)
	var cursor ebpf.MapBatchCursor
	for {
		n, err := s.flows.BatchLookup(&cursor, keys, records, nil)
		for i := range n {
			if flow := flowOf(s.algorithm, &records[i]); flow.Cwnd > 0 { // else it is still being written
				flows = append(flows, flow)
			}
		}
		if errors.Is(err, ebpf.ErrKeyNotExist) {
			return flows, nil
		} else if err != nil {
			return flows, fmt.Errorf("list flows: %w", err)
		}
	}
}

func flowOf(algorithm string, r *bpf.Record) Flow {
	ends, report := &r.Endpoints, &r.Report
	return Flow{
		Endpoints: Endpoints{
			Netns: uint64(ends.Netns),
			Src:   netip.AddrPortFrom(netip.AddrFrom16(ends.Src).Unmap(), ends.SrcPort),
			Dst:   netip.AddrPortFrom(netip.AddrFrom16(ends.Dst).Unmap(), ends.DstPort),
		},
		Algorithm:   algorithm,
		Inode:       r.Inode,
		State:       bpf.States[report.State],
		Limit:       bpf.Limits[r.Limit],
		Cwnd:        r.Cwnd,
		SRTT:        time.Duration(report.SrttUs) * time.Microsecond,
		BaseRTT:     time.Duration(report.BrttUs) * time.Microsecond,
		QueueDelay:  time.Duration(report.QdUs) * time.Microsecond,
		OneWay:      report.Forward,
		Timestamps:  report.Timestamps,
		Reason:      bpf.Reasons[report.Reason],
		PacingRate:  r.PacingBps,
		BytesAcked:  r.BytesAcked,
		Retransmits: r.Retransmits,
	}
}
