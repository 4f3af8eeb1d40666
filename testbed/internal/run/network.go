package run

import (
	"errors"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/emu"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/netns"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// A Network is two hosts and what lies between them.
type Network struct {
	Sender, Receiver *netns.Host

	hosts    []*netns.Host // those two, and one for each qdisc
	config   emu.Config
	emulator *emu.Emulator // nil until Start, and for a veth pair
}

// NewNetwork builds the hosts of a scenario. They cannot reach each other before Start.
func NewNetwork(s *scenario.Scenario, seed uint64) (*Network, error) {
	n := &Network{config: emu.Config{
		Links: s.Links, Qdiscs: map[int]emu.Device{}, Seed: seed, PathMTU: int(s.PathMTU),
		Default: emu.Route{RTT: s.RTT.Std()}, From: s.Warmup.Std(), To: s.Duration.Std(),
	}}
	if err := n.build(s); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Network) build(s *scenario.Scenario) (err error) {
	if n.Sender, n.config.Sender, err = n.addHost(s); err != nil {
		return err
	}
	if n.Receiver, n.config.Receiver, err = n.addHost(s); err != nil {
		return err
	}
	if s.Veth {
		return netns.JoinByVeth(n.Sender, n.Receiver)
	}
	for i, link := range s.Links {
		n.config.Default.Links = append(n.config.Default.Links, i+1)
		if link.Qdisc == "" {
			continue
		}
		router, device, err := n.addHost(s)
		if err != nil {
			return err
		}
		n.config.Qdiscs[i] = device
		if err := router.Reflect(link.Qdisc, link.Rate, link.Buffer.Limit(link.Rate, s.RTT.Std())/scenario.MTU); err != nil {
			return err
		}
	}
	return nil
}

func (n *Network) addHost(s *scenario.Scenario) (*netns.Host, emu.Device, error) {
	host, err := netns.New(byte(len(n.hosts) + 1))
	if err != nil {
		return nil, 0, err
	}
	n.hosts = append(n.hosts, host)
	err = errors.Join(
		host.Switch("ipv4/tcp_ecn", s.ECN),
		host.Switch("ipv4/tcp_sack", s.HasSACK()),
		host.Switch("ipv4/tcp_timestamps", s.HasTimestamps()))
	if err != nil || s.Veth {
		return host, 0, err
	}
	fd, err := host.AddTUN()
	return host, emu.Device(fd), err
}

// Start lets packets flow, and returns the moment from which all times count.
func (n *Network) Start(routes []emu.Route) time.Time {
	if len(n.config.Links) == 0 {
		return time.Now()
	}
	n.config.Routes = routes
	n.emulator = emu.Start(n.config)
	return n.emulator.Epoch()
}

// stalled reports whether the emulator has already been later than a valid run allows.
func (n *Network) stalled() bool {
	return n.emulator != nil && measure.Milliseconds(n.emulator.LongestStall()) > maxStallMS
}

// Measurements returns what each link did up to the given time, and how well the
// emulator has kept up.
func (n *Network) Measurements(until time.Duration) ([]measure.Link, measure.Emulator, error) {
	if n.emulator == nil {
		return []measure.Link{}, measure.Emulator{}, nil
	}
	links, health := n.emulator.Measurements(until)
	for _, host := range n.hosts {
		drops, err := host.Drops()
		if err != nil {
			return nil, health, err
		}
		health.UnintendedDrops += drops
	}
	return links, health, nil
}

// Close removes the network.
func (n *Network) Close() (err error) {
	if n.emulator != nil {
		n.emulator.Stop()
	}
	for _, host := range n.hosts {
		err = errors.Join(err, host.Close())
	}
	n.emulator, n.hosts = nil, nil
	return err
}
