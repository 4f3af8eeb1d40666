package netns

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// tcaCakeBaseRate64 is TCA_CAKE_BASE_RATE64 of linux/pkt_sched.h.
const tcaCakeBaseRate64 = 2

// Reflect makes the host route every packet back out of its device, through the
// named qdisc at the given rate. The limit is in packets; CAKE sets its own.
func (h *Host) Reflect(qdisc string, rate scenario.Rate, limit int) error {
	err := errors.Join(
		h.Sysctl("ipv4/ip_forward", "1"),
		h.Sysctl("ipv4/conf/all/send_redirects", "0"),
		h.Sysctl("ipv4/conf/"+DeviceName+"/send_redirects", "0"))
	if err != nil {
		return err
	}
	err = h.Do(func() error {
		device, err := netlink.LinkByName(DeviceName)
		if err != nil {
			return err
		}
		return shape(device, qdisc, rate, uint32(limit))
	})
	if err != nil {
		return fmt.Errorf("set up the %s qdisc: %w", qdisc, err)
	}
	return nil
}

func shape(device netlink.Link, qdisc string, rate scenario.Rate, limit uint32) error {
	bytesPerSecond := uint64(rate / 8)
	root := netlink.QdiscAttrs{LinkIndex: device.Attrs().Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	switch qdisc {
	case "netem":
		return netlink.QdiscReplace(netlink.NewNetem(root, netlink.NetemQdiscAttrs{Rate64: bytesPerSecond, Limit: limit}))
	case "cake":
		options.AddRtAttr(tcaCakeBaseRate64, nl.Uint64Attr(bytesPerSecond))
		return replaceQdisc(device, netlink.HANDLE_ROOT, qdisc, options)
	}
	// fq_codel has no shaper of its own.
	class := netlink.ClassAttrs{LinkIndex: root.LinkIndex, Parent: root.Handle, Handle: netlink.MakeHandle(1, 1)}
	htb := netlink.NewHtb(root)
	htb.Defcls = 1
	if err := netlink.QdiscReplace(htb); err != nil {
		return err
	}
	shaper := netlink.HtbClassAttrs{Rate: uint64(rate), Buffer: scenario.MTU, Cbuffer: scenario.MTU, Quantum: scenario.MTU}
	if err := netlink.ClassAdd(netlink.NewHtbClass(class, shaper)); err != nil {
		return err
	}
	options.AddRtAttr(nl.TCA_FQ_CODEL_LIMIT, nl.Uint32Attr(limit))
	return replaceQdisc(device, class.Handle, qdisc, options)
}

// replaceQdisc sets a qdisc with exactly the options given, which the netlink
// package cannot do for every kind.
func replaceQdisc(device netlink.Link, parent uint32, kind string, options *nl.RtAttr) error {
	request := nl.NewNetlinkRequest(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_REPLACE|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(device.Attrs().Index), Parent: parent})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated(kind)))
	if options != nil {
		request.AddData(options)
	}
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}
