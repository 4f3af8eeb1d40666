package watch

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/pkg/stats"
)

// Filter chooses flows. The zero Filter chooses all.
type Filter struct {
	prefixes []netip.Prefix
	ports    []uint16
}

// ParseFilter returns a filter for the flows that have one of the addresses or
// prefixes at either end, and one of the ports at either end.
func ParseFilter(addresses, ports []string) (f Filter, err error) {
	for _, text := range addresses {
		prefix, err := parsePrefix(text)
		if err != nil {
			return f, fmt.Errorf("--addr %s: not an IP address or prefix, such as 192.0.2.7 or 2001:db8::/32", params.Quote(text))
		}
		f.prefixes = append(f.prefixes, prefix)
	}
	for _, text := range ports {
		port, err := strconv.ParseUint(text, 10, 16)
		if err != nil || port == 0 {
			return f, fmt.Errorf("--port %s: not a number from 1 to 65535", params.Quote(text))
		}
		f.ports = append(f.ports, uint16(port))
	}
	return f, nil
}

func parsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return addr.Unmap().Prefix(addr.Unmap().BitLen())
	}
	const mappedBits = 96
	prefix, err := netip.ParsePrefix(text)
	if err == nil && prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		return prefix.Addr().Unmap().Prefix(prefix.Bits() - mappedBits)
	}
	return prefix, err
}

func (f Filter) matches(e stats.Endpoints) bool {
	hasAddress := slices.ContainsFunc(f.prefixes, func(p netip.Prefix) bool {
		return p.Contains(e.Src.Addr()) || p.Contains(e.Dst.Addr())
	})
	hasPort := slices.Contains(f.ports, e.Src.Port()) || slices.Contains(f.ports, e.Dst.Port())
	return (hasAddress || f.prefixes == nil) && (hasPort || f.ports == nil)
}
