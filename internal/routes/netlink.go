package routes

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// route is a route as the kernel sent it. Its attributes stay undecoded, so
// that those which this code does not know survive a change too.
type route struct {
	key
	header              unix.RtMsg
	attributes, metrics attributes
	// fragile says that replacing it would lose what netlink cannot write
	// back, such as its tie to an address or to a router's advertisements.
	fragile bool
}

// key tells the routes of the main table apart.
type key struct {
	Prefix   netip.Prefix `json:"prefix"`
	Priority uint32       `json:"priority"`
}

type attributes map[uint16][]byte

const (
	rtaNexthopID = 30
	// expiresOffset is that of rta_expires in struct rta_cacheinfo.
	expiresOffset = 8
	dumpAttempts  = 5
)

// congestion returns the route's congestion control. The kernel leaves out one
// that is not registered.
func (r route) congestion() string {
	return string(bytes.TrimRight(r.metrics[unix.RTAX_CC_ALGO], "\x00"))
}

func (r route) withCongestion(name string) route {
	r.metrics = maps.Clone(r.metrics)
	if r.metrics[unix.RTAX_CC_ALGO] = nl.ZeroTerminated(name); name == "" {
		delete(r.metrics, unix.RTAX_CC_ALGO)
	}
	return r
}

func (r route) equal(other route) bool {
	return r.key == other.key && r.header == other.header &&
		maps.EqualFunc(r.attributes, other.attributes, bytes.Equal) && maps.EqualFunc(r.metrics, other.metrics, bytes.Equal)
}

// dump returns the main table of the thread's namespace. Of routes with one
// key it keeps the first, which is the one in use.
func dump() (map[key]route, error) {
	request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
	request.AddData(&nl.RtMsg{})
	messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE)
	for n := 1; errors.Is(err, nl.ErrDumpInterrupted) && n < dumpAttempts; n++ {
		messages, err = request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE)
	}
	if err != nil {
		return nil, fmt.Errorf("list the routes: %w", err)
	}

	table := map[key]route{}
	for _, message := range messages {
		header := nl.DeserializeRtMsg(message).RtMsg
		if header.Family != unix.AF_INET && header.Family != unix.AF_INET6 || header.Table != unix.RT_TABLE_MAIN ||
			header.Src_len != 0 || header.Tos != 0 || header.Flags&unix.RTM_F_CLONED != 0 {
			continue
		}
		r, err := parse(header, message[unix.SizeofRtMsg:])
		if err != nil {
			return nil, fmt.Errorf("list the routes: %w", err)
		}
		if first, ok := table[r.key]; ok {
			r = first
			r.fragile = header.Family == unix.AF_INET6 // which of them a replacement hits is not certain
		}
		table[r.key] = r
	}
	return table, nil
}

func parse(header unix.RtMsg, data []byte) (r route, err error) {
	if r.attributes, err = parseAttributes(data); err != nil {
		return r, err
	}
	if r.metrics, err = parseAttributes(r.attributes[unix.RTA_METRICS]); err != nil {
		return r, err
	}
	address, ok := netip.AddrFromSlice(r.attributes[unix.RTA_DST])
	if !ok {
		if address = netip.IPv4Unspecified(); header.Family == unix.AF_INET6 {
			address = netip.IPv6Unspecified()
		}
	}
	r.key = key{netip.PrefixFrom(address, int(header.Dst_len)), number(r.attributes[unix.RTA_PRIORITY], 0)}
	r.fragile = header.Family == unix.AF_INET6 && (header.Protocol == unix.RTPROT_KERNEL ||
		header.Protocol == unix.RTPROT_RA || number(r.attributes[unix.RTA_CACHEINFO], expiresOffset) != 0)
	r.header = header
	r.header.Dst_len = 0 // the key has it
	r.dropUnwritable()
	return r, nil
}

// dropUnwritable leaves out what the kernel reports but does not accept.
func (r *route) dropUnwritable() {
	drop := []uint16{unix.RTA_DST, unix.RTA_PRIORITY, unix.RTA_METRICS, unix.RTA_CACHEINFO}
	if r.attributes[rtaNexthopID] != nil {
		drop = append(drop, unix.RTA_OIF, unix.RTA_GATEWAY, unix.RTA_VIA, unix.RTA_MULTIPATH, unix.RTA_ENCAP, unix.RTA_ENCAP_TYPE)
		r.header.Flags = 0
	}
	maps.DeleteFunc(r.attributes, func(kind uint16, _ []byte) bool { return slices.Contains(drop, kind&^unix.NLA_F_NESTED) })

	r.header.Flags &= unix.RTNH_F_ONLINK
	for hops := r.attributes[unix.RTA_MULTIPATH]; len(hops) >= unix.SizeofRtNexthop; {
		hops[2] &= unix.RTNH_F_ONLINK // rtnh_flags, after rtnh_len
		hops = hops[min(max(int(binary.NativeEndian.Uint16(hops)), unix.SizeofRtNexthop), len(hops)):]
	}
}

func parseAttributes(data []byte) (attributes, error) {
	list, err := nl.ParseRouteAttr(data)
	all := attributes{}
	for _, a := range list {
		all[a.Attr.Type] = a.Value
	}
	return all, err
}

func number(data []byte, offset int) uint32 {
	if len(data) < offset+4 {
		return 0
	}
	return binary.NativeEndian.Uint32(data[offset:])
}

func (r route) replace() error { return r.send("change", unix.RTM_NEWROUTE, unix.NLM_F_REPLACE) }

func (r route) remove() error {
	r.metrics = nil
	return r.send("delete", unix.RTM_DELROUTE, 0)
}

func (r route) send(verb string, kind, flags int) error {
	request := nl.NewNetlinkRequest(kind, flags|unix.NLM_F_ACK)
	r.header.Dst_len = uint8(r.Prefix.Bits())
	request.AddData(&nl.RtMsg{RtMsg: r.header})
	request.AddData(nl.NewRtAttr(unix.RTA_DST, r.Prefix.Addr().AsSlice()))
	request.AddData(nl.NewRtAttr(unix.RTA_PRIORITY, nl.Uint32Attr(r.Priority)))
	for kind, value := range r.attributes {
		request.AddData(nl.NewRtAttr(int(kind), value))
	}
	if len(r.metrics) > 0 {
		metrics := nl.NewRtAttr(unix.RTA_METRICS, nil)
		for kind, value := range r.metrics {
			metrics.AddRtAttr(int(kind), value)
		}
		request.AddData(metrics)
	}
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("%s the route to %s: %w", verb, r.Prefix, err)
	}
	return nil
}
