package netns

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// tunQueue is how many packets a TUN device holds until they are read.
const tunQueue = 8192

// AddTUN gives the host a TUN device with virtio-net headers and TCP offloads, and
// returns its descriptor, which stays the host's to close.
func (h *Host) AddTUN() (int, error) {
	err := h.Do(func() (err error) {
		if h.tun, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err != nil {
			return fmt.Errorf("open /dev/net/tun: %w; try modprobe tun", err)
		}
		request, err := unix.NewIfreq(DeviceName)
		if err != nil {
			return err
		}
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
		if err := unix.IoctlIfreq(h.tun, unix.TUNSETIFF, request); err != nil {
			return err
		}
		const offloads = unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6 | unix.TUN_F_TSO_ECN
		if err := unix.IoctlSetInt(h.tun, unix.TUNSETOFFLOAD, offloads); err != nil {
			return err
		}
		device, err := netlink.LinkByName(DeviceName)
		if err != nil {
			return err
		}
		// The machine's default qdisc could be fq, which would change how flows pace.
		return errors.Join(
			netlink.LinkSetTxQLen(device, tunQueue),
			replaceQdisc(device, netlink.HANDLE_ROOT, "noqueue", nil),
			h.bringUp())
	})
	if err != nil {
		return -1, fmt.Errorf("make a TUN device: %w", err)
	}
	return h.tun, nil
}

// JoinByVeth joins two hosts with a veth pair.
func JoinByVeth(a, b *Host) error {
	err := a.Do(func() error {
		veth := netlink.NewVeth(netlink.NewLinkAttrs())
		veth.Name, veth.PeerName, veth.PeerNamespace = DeviceName, DeviceName, netlink.NsFd(b.handle)
		return netlink.LinkAdd(veth)
	})
	if err == nil {
		err = errors.Join(a.Do(a.bringUp), b.Do(b.bringUp))
	}
	if err != nil {
		return fmt.Errorf("make a veth pair: %w", err)
	}
	return nil
}
