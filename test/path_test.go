package test

import (
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/testbed"
)

const (
	ms   = time.Millisecond
	mbit = 1e6 / 8 // in bytes
)

// path is two hosts and the emulated link between them.
type path struct {
	*testbed.Pair
	t *testing.T
}

// newPath takes the lines of a scenario's [[link]] table.
func newPath(t *testing.T, rtt time.Duration, link ...string) path {
	t.Helper()
	return newPathWith(t, "", rtt, link...)
}

// newPathWith takes a scenario's top-level keys too.
func newPathWith(t *testing.T, keys string, rtt time.Duration, link ...string) path {
	t.Helper()
	kerneltest.Root(t)
	pair, err := testbed.NewPairWith(keys, strings.Join(link, "\n"), rtt)
	must(t, err)
	t.Cleanup(func() { must(t, pair.Close()) })
	return path{pair, t}
}

func (p path) on(host *testbed.Host, f func()) {
	p.t.Helper()
	must(p.t, host.Do(func() error { f(); return nil }))
}

// run runs a program on one of the hosts.
func (p path) run(host *testbed.Host, program string, args ...string) (out string) {
	p.t.Helper()
	p.on(host, func() { out = kerneltest.Run(p.t, kerneltest.Tool(p.t, program), args...) })
	return out
}

// connect opens a connection from the sender, over IPv4.
func (p path) connect(algorithm string) *conn {
	p.t.Helper()
	return p.connectTo(p.Receiver.Addr4, algorithm)
}

func (p path) connectTo(addr netip.Addr, algorithm string) *conn {
	p.t.Helper()
	var listener net.Listener
	var dialed net.Conn
	p.on(p.Receiver, func() { listener = listen(p.t, addr, "") })
	defer listener.Close()
	p.on(p.Sender, func() { dialed = dial(p.t, listener, algorithm) })
	c := newConn(p.t, dialed, accept(p.t, listener))
	c.expectAlgorithm(algorithm)
	return c
}

// connectBy leaves it to start to begin the handshake, on a non-blocking socket.
func (p path) connectBy(start func(fd int, to unix.Sockaddr) error) *conn {
	p.t.Helper()
	var listener net.Listener
	var fd int
	p.on(p.Receiver, func() { listener = listen(p.t, p.Receiver.Addr4, "") })
	defer listener.Close()
	must(p.t, p.Sender.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		return err
	}))
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	must(p.t, start(fd, &unix.SockaddrInet4{Addr: p.Receiver.Addr4.As4(), Port: listener.Addr().(*net.TCPAddr).Port}))
	accepted := accept(p.t, listener)
	dialed, err := net.FileConn(file)
	must(p.t, err)
	return newConn(p.t, dialed, accepted)
}

// measure waits out the warm-up, then returns the link's figures over the period.
func (p path) measure(warmup, period time.Duration) testbed.Stats {
	p.t.Helper()
	time.Sleep(warmup)
	from := time.Now()
	time.Sleep(period)
	figures, err := p.Stats(from, time.Now())
	must(p.t, err)
	return figures
}

// sysctl sets one of a host's net.ipv4 keys.
func (p path) sysctl(host *testbed.Host, key, value string) {
	p.t.Helper()
	p.on(host, func() { must(p.t, os.WriteFile("/proc/sys/net/ipv4/"+key, []byte(value), 0)) })
}

// markAllCongested sets ECN's mark on all the sender's data, without a queue.
func (p path) markAllCongested() {
	p.t.Helper()
	marker, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Type:         ebpf.SchedCLS,
		License:      "Dual MIT/GPL",
		Instructions: asm.Instructions{asm.FnSkbEcnSetCe.Call(), asm.Mov.Imm(asm.R0, 0), asm.Return()},
	})
	must(p.t, err)
	defer marker.Close()
	p.on(p.Sender, func() {
		device, err := netlink.LinkByName(p.Sender.Device)
		must(p.t, err)
		index := device.Attrs().Index
		must(p.t, netlink.QdiscAdd(&netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{
			LinkIndex: index, Handle: netlink.MakeHandle(0xffff, 0), Parent: netlink.HANDLE_CLSACT,
		}}))
		must(p.t, netlink.FilterAdd(&netlink.BpfFilter{
			FilterAttrs: netlink.FilterAttrs{LinkIndex: index, Parent: netlink.HANDLE_MIN_EGRESS, Protocol: unix.ETH_P_ALL},
			Fd:          marker.FD(), DirectAction: true,
		}))
	})
}
