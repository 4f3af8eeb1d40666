package netns

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
)

// aliasOffset is how far a host's second addresses lie from its first.
const aliasOffset = 100

// Alias returns the second address that goes with one of a host's first.
func Alias(addr netip.Addr) netip.Addr {
	bytes := addr.AsSlice()
	bytes[len(bytes)-1] += aliasOffset
	alias, _ := netip.AddrFromSlice(bytes) // it has the length of an address
	return alias
}

// Steer gives the host its aliases, and makes every connection between them and
// the peer's use the named congestion control. This reaches any program's sockets
// and leaves the others alone. A namespace's default would not do: it can only be
// an algorithm that the machine lets all users choose.
func (h *Host) Steer(peer *Host, algorithm string) error {
	err := h.Do(func() error {
		device, err := netlink.LinkByName(DeviceName)
		if err != nil {
			return err
		}
		theirs := peer.addresses()
		for i, addr := range h.addresses() {
			own, other := Alias(addr), Alias(theirs[i])
			err = errors.Join(err, addAddress(device, own, own.BitLen()), netlink.RouteAdd(&netlink.Route{
				LinkIndex: device.Attrs().Index, Src: own.AsSlice(), Congctl: algorithm,
				Dst: prefix(other, other.BitLen()),
			}))
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("add a route with %s: %w", algorithm, err)
	}
	return nil
}
