package sim

import (
	"time"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
	"github.com/synctcp/synctcp/testbed/internal/workload"
)

// A flow is one of the workload's, on the simulated hosts.
type flow struct {
	*workload.Flow
	*simulation
	algorithm   scenario.Algorithm
	control     func() tcp.Control
	from, to    *tcp.Host // of the data
	forth, back *path

	open       map[*tcp.Conn]bool // by the client's end
	bulkSender *tcp.Conn
	stopped    bool
}

func (s *simulation) addFlow(planned *workload.Flow) (err error) {
	f := &flow{
		Flow: planned, simulation: s, algorithm: s.Scenario.AlgorithmOf(planned.Group, s.Algorithm),
		from: &s.sender, to: &s.receiver, open: map[*tcp.Conn]bool{},
		forth: s.newPath(planned.Links, planned.Record.RTT, planned.Reverse),
		back:  s.newPath(planned.Links, planned.Record.RTT, !planned.Reverse),
	}
	if f.Reverse {
		f.from, f.to = f.to, f.from
	}
	var observe func(uint32)
	if f.Kind == scenario.Bulk {
		observe = f.noteState
	}
	if f.Kind.TCP() {
		f.control, err = s.cores.provide(f.algorithm, observe)
	}
	s.flows = append(s.flows, f)
	f.at(f.Record.Start, map[scenario.Kind]func(){
		scenario.Bulk: f.bulk, scenario.Web: f.web, scenario.Transfers: f.transfers, scenario.Script: f.script,
		scenario.VoIP: f.datagrams, scenario.UDP: f.datagrams,
	}[f.Kind])
	return err
}

// at does something at the given time, unless the flow has stopped by then.
func (f *flow) at(t time.Duration, do func()) {
	f.clock.At(t, func() {
		if !f.stopped {
			do()
		}
	})
}

// after is like at, with the time counted from now.
func (f *flow) after(d time.Duration, do func()) { f.at(f.clock.Now+d, do) }

func (f *flow) stop() {
	if !f.stopped {
		f.stopped = true
		f.ended++
		for conn := range f.open { // in any order, since closing sends nothing
			f.close(conn)
		}
	}
}

// sendingEnd describes the end from which the flow's data comes.
func (f *flow) sendingEnd() tcp.Config {
	return tcp.Config{Host: f.from, Control: f.control(), Send: f.forth.send, OneWay: f.algorithm.OneWay, ClockOffset: f.rand.Uint32()}
}

// receivingEnd describes the other end.
func (f *flow) receivingEnd(control tcp.Control) tcp.Config {
	return tcp.Config{
		Host: f.to, Control: control, Send: f.back.send, OneWay: f.algorithm.OneWay, ClockOffset: f.rand.Uint32(),
		Window: int(f.Window),
	}
}

func (f *flow) connect(from, to tcp.Config) (client, server *tcp.Conn) {
	client, server = tcp.Connect(from, to)
	f.open[client] = true
	f.connections++
	return client, server
}

func (f *flow) close(client *tcp.Conn) {
	client.Close()
	delete(f.open, client)
	f.connections--
}

func (f *flow) bulk() {
	f.bulkSender, _ = f.connect(f.sendingEnd(), f.receivingEnd(tcp.Reno()))
	f.bulkSender.WriteForever()
	f.Record.KernelName = f.algorithm.Name
}

func (f *flow) sample() {
	var info tcp.Info
	if f.bulkSender != nil {
		info = f.bulkSender.Info()
	}
	f.AddSample(workload.Sample(info))
}

func (f *flow) noteState(state uint32) {
	name, known := "unknown", f.Record.States
	if state < uint32(len(bpf.States)) {
		name = bpf.States[state]
	}
	if len(known) == 0 || known[len(known)-1].State != name {
		f.Record.States = append(f.Record.States, measure.StateChange{At: f.clock.Now, State: name})
	}
}
