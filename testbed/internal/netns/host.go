// Package netns builds the hosts of an experiment. They are network namespaces
// without names, so the kernel removes them when the process ends, however it ends.
package netns

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// DeviceName is the name of each host's one network device.
const DeviceName = "eth0"

// A Host is a network namespace with one device.
type Host struct {
	Addr4, Addr6 netip.Addr
	handle       netns.NsHandle
	tun          int
}

// sysctls make one run independent of the machine's settings and of other flows.
var sysctls = map[string]string{
	// A socket that starts with bbr stays paced whatever it is given later.
	"ipv4/tcp_congestion_control": "reno",
	"ipv4/tcp_wmem":               "4096 262144 268435456",
	"ipv4/tcp_rmem":               "4096 67108864 268435456",
	"ipv4/tcp_no_metrics_save":    "1",
	"ipv4/tcp_tw_reuse":           "1",
}

// New makes a host whose addresses end in the given number. It has no device yet.
func New(number byte) (*Host, error) {
	h := &Host{
		Addr4: netip.AddrFrom4([4]byte{10, 0, 0, number}),
		Addr6: netip.AddrFrom16([16]byte{0: 0xfd, 15: number}),
		tun:   -1,
	}
	err := visit(func() (err error) {
		h.handle, err = netns.New()
		return err
	}, func() error { return nil })
	if errors.Is(err, unix.EPERM) {
		return nil, errors.New("making a network namespace needs root: use sudo, or --vm")
	} else if err != nil {
		return nil, fmt.Errorf("make a network namespace: %w", err)
	}
	for name, value := range sysctls {
		if err := h.Sysctl(name, value); err != nil {
			return nil, errors.Join(err, h.Close())
		}
	}
	return h, nil
}

// visit runs f on the calling thread in the namespace that enter moves it to.
func visit(enter, f func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	if err = enter(); err == nil {
		err = f()
		if stuck := netns.Set(home); stuck != nil {
			// The thread stays locked, so it ends with the goroutine.
			return errors.Join(stuck, home.Close())
		}
	}
	runtime.UnlockOSThread()
	return errors.Join(err, home.Close())
}

// Do runs f inside the host. Sockets that f opens and commands that it starts stay there.
func (h *Host) Do(f func() error) error {
	return visit(h.Join, f)
}

// Join moves the calling thread into the host for good.
func (h *Host) Join() error { return netns.Set(h.handle) }

// Listens reports whether any TCP socket of the host is listening.
func (h *Host) Listens() (listens bool, err error) {
	err = h.Do(func() error {
		for _, file := range []string{"tcp", "tcp6"} {
			table, err := os.ReadFile("/proc/thread-self/net/" + file)
			if err != nil && !errors.Is(err, os.ErrNotExist) {
				return err
			}
			// A listener has no peer's port, and the state 10.
			listens = listens || bytes.Contains(table, []byte(":0000 0A "))
		}
		return nil
	})
	return listens, err
}

// Path returns a file by which other processes can enter the host.
func (h *Host) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), int(h.handle)) }

// Sysctl sets a file under the host's /proc/sys/net.
func (h *Host) Sysctl(name, value string) error {
	return h.Do(func() error { return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0) })
}

// Switch sets such a file to 1 or 0.
func (h *Host) Switch(name string, on bool) error {
	if on {
		return h.Sysctl(name, "1")
	}
	return h.Sysctl(name, "0")
}

// Close removes the host once its sockets are closed too.
func (h *Host) Close() error {
	var err error
	if h.tun >= 0 {
		err = unix.Close(h.tun)
	}
	return errors.Join(err, h.handle.Close())
}

// bringUp starts the device and the loopback. It must run inside the host.
func (h *Host) bringUp() error {
	device, err := netlink.LinkByName(DeviceName)
	if err != nil {
		return err
	}
	err = errors.Join(
		netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}}),
		netlink.LinkSetUp(device))
	for _, addr := range h.addresses() {
		err = errors.Join(err, addAddress(device, addr, addr.BitLen()-8))
	}
	return err
}

// addresses returns those of the host's addresses that the kernel has a protocol for.
func (h *Host) addresses() []netip.Addr {
	if _, noIPv6 := os.Stat("/proc/sys/net/ipv6"); noIPv6 != nil {
		return []netip.Addr{h.Addr4}
	}
	return []netip.Addr{h.Addr4, h.Addr6}
}

func prefix(addr netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(bits, addr.BitLen())}
}

// addAddress returns once the host takes packets for the address. IPv6 adds its
// local route in the background, and would drop a SYN that came before.
func addAddress(device netlink.Link, addr netip.Addr, bits int) error {
	if err := netlink.AddrAdd(device, &netlink.Addr{IPNet: prefix(addr, bits), Flags: unix.IFA_F_NODAD}); err != nil {
		return err
	}
	const patience = 30 * time.Second
	for began := time.Now(); time.Since(began) < patience; time.Sleep(time.Millisecond) {
		if routes, err := netlink.RouteGet(addr.AsSlice()); err == nil && len(routes) > 0 && routes[0].Type == unix.RTN_LOCAL {
			return nil
		}
	}
	return fmt.Errorf("the kernel has not taken up %s after %s", addr, patience)
}

// Drops returns how many packets the device lost because nobody took them in time.
func (h *Host) Drops() (drops uint64, err error) {
	err = h.Do(func() error {
		device, err := netlink.LinkByName(DeviceName)
		if err == nil {
			drops = device.Attrs().Statistics.TxDropped + device.Attrs().Statistics.RxDropped
		}
		return err
	})
	return drops, err
}
