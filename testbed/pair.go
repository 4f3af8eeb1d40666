package testbed

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/netns"
	"github.com/synctcp/synctcp/testbed/internal/run"
)

// A Host is a network namespace. Its default congestion control is reno, and its
// socket buffers may grow to 256 MiB.
type Host struct {
	Addr4, Addr6 netip.Addr
	// Device is the name of its network device.
	Device string

	host *netns.Host
}

// Do runs f inside the host. The sockets that f opens and the commands that it
// starts belong there; goroutines that it starts do not.
func (h *Host) Do(f func() error) error { return h.host.Do(f) }

// Path names the namespace for other processes, as in nsenter --net=PATH.
func (h *Host) Path() string { return h.host.Path() }

// A Pair is two hosts joined by an emulated link, for traffic of the caller's own.
type Pair struct {
	Sender, Receiver *Host

	network *run.Network
	epoch   time.Time
}

// NewPair starts a pair. link is the body of a scenario's [[link]] table, such as
// `rate = "20mbit"`, and describes the direction from Sender to Receiver.
func NewPair(link string, rtt time.Duration) (*Pair, error) { return NewPairWith("", link, rtt) }

// NewPairWith is NewPair with top-level keys of a scenario too, such as "mtu = 1400" or "sack = false".
func NewPairWith(keys, link string, rtt time.Duration) (*Pair, error) {
	s, err := parseOne(fmt.Sprintf("version = 1\nduration = '3600s'\nwarmup = 0\nrtt = '%dns'\n%s\n[[flow]]\n[[link]]\n%s", rtt, keys, link))
	if err != nil {
		return nil, err
	}
	network, err := run.NewNetwork(s, 1)
	if err != nil {
		return nil, err
	}
	expose := func(h *netns.Host) *Host {
		return &Host{Addr4: h.Addr4, Addr6: h.Addr6, Device: netns.DeviceName, host: h}
	}
	return &Pair{Sender: expose(network.Sender), Receiver: expose(network.Receiver), network: network, epoch: network.Start(nil)}, nil
}

// Stats is what a link did from Sender to Receiver.
type Stats struct {
	// Utilization and LossRate are fractions.
	Utilization, LossRate float64
	MeanQueue, MaxQueue   time.Duration
	// InvalidReason is empty unless the emulator has lagged at any time.
	InvalidReason string
}

// Stats returns what the link did between two moments, to the nearest 100 ms.
func (p *Pair) Stats(from, to time.Time) (Stats, error) {
	end := max(to.Sub(p.epoch), 0)
	links, health, err := p.network.Measurements(end)
	if err != nil || len(links) == 0 {
		return Stats{}, err
	}
	load := measure.Total(measure.Steps(links[0].Forward.Series, max(from.Sub(p.epoch), 0), end))
	return Stats{
		Utilization: load.Utilization(), LossRate: load.LossRate(),
		MeanQueue: load.MeanWait(), MaxQueue: load.WaitMax, InvalidReason: run.Fault(health),
	}, nil
}

// Close stops the link and removes the hosts.
func (p *Pair) Close() error { return p.network.Close() }
