package main

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/rules"
)

func (s *sandbox) ip(line string) (out string) {
	s.t.Helper()
	s.ns.Do(func() { out = kerneltest.Run(s.t, kerneltest.Tool(s.t, "ip"), strings.Fields(line)...) })
	return out
}

func (s *sandbox) ipAll(lines string) {
	s.t.Helper()
	for line := range strings.Lines(lines) {
		s.ip(line)
	}
}

func (s *sandbox) routes() string {
	return s.ip("-d -4 route show table main") + s.ip("-d -6 route show table main")
}

// addNetwork gives the namespace routes of every kind that a change could damage.
func (s *sandbox) addNetwork() {
	s.ipAll(`link add near type veth peer name far
		link set near addrgenmode none up
		link set far addrgenmode none up
		address add 10.0.0.1/24 dev near
		address add 2001:db8::1/64 dev near nodad
		route add default via 10.0.0.2 proto dhcp src 10.0.0.1 metric 100 mtu lock 1400 initcwnd 20
		route add default via 2001:db8::2 proto ra metric 100 pref high hoplimit 50
		route add 10.1.0.0/16 via 10.9.9.9 dev near onlink congctl reno realm 5
		route add 10.1.2.0/24 nexthop via 10.0.0.2 weight 2 nexthop via 10.0.0.3
		route add blackhole 10.1.3.0/24
		nexthop add id 7 via 10.0.0.4 dev near
		route add 10.1.4.0/24 nhid 7
		route add 10.1.5.0/24 via inet6 2001:db8::2 dev near
		route add 2001:db8:1::/48 mtu 1300 nexthop via 2001:db8::2 nexthop via 2001:db8::3`)
}

// withoutCgroups leaves routes no other way than to mark the table.
func (s *sandbox) withoutCgroups() { s.root += "/absent" }

func TestMarksAreKeptAndUndoneExactly(t *testing.T) {
	s := newSandbox(t)
	s.withoutCgroups()
	s.addNetwork()
	before, ours := s.routes(), "congctl "+s.kernelName()
	for _, prefix := range []string{"10.1.3.9", "192.0.2.0/24", "10.0.0.0/8", "2001:db8::/64"} {
		s.fail("route add "+prefix, "no route")
	}
	for _, prefix := range []string{"10.1.0.0/16", "10.1.2.0/24", "2001:db8:1::/48"} {
		s.succeed("route add " + prefix)
	}
	for destination, phrases := range map[string][]string{
		"10.1.1.1":      {"via 10.9.9.9", "onlink", "realm 5"},
		"10.1.2.1":      {"weight 2", "10.0.0.3"},
		"10.1.4.1":      {"nhid 7"},
		"10.1.5.1":      {"via inet6 2001:db8::2"},
		"2001:db8:1::1": {"mtu 1300", "2001:db8::3"},
	} {
		route := s.ip("route get fibmatch " + destination)
		for _, phrase := range append(phrases, ours) {
			if !strings.Contains(route, phrase) {
				t.Errorf("no %q in the route to %s: %s", phrase, destination, route)
			}
		}
	}
	if route := s.ip("route get fibmatch 198.51.100.1"); strings.Contains(route, ours) {
		t.Errorf("another destination has it too: %s", route)
	}
	if list := s.succeed("route list"); strings.Count(list, "(active)") != 3 {
		t.Errorf("want three active routes:\n%s", list)
	}

	s.succeed("route del 10.1.0.0/16")
	if table := s.routes(); !strings.Contains(table, "congctl reno") || !strings.Contains(s.ip("route show 10.1.2.0/24"), ours) {
		t.Errorf("want the former congctl back, and the inner prefix kept:\n%s", table)
	}
	s.fail("route del 10.1.0.0/16", "was not added")
	s.ip("route replace 10.1.2.0/24 nexthop via 10.0.0.2 weight 2 nexthop via 10.0.0.3")
	s.succeed("doctor", "route 10.1.2.0/24 uses synctcp (its routes have changed")

	// From outside the namespace.
	kerneltest.Must(t, s.command("unload").Run())
	if after := s.routes(); after != before {
		t.Errorf("the table was:\n%s\nand is:\n%s", before, after)
	}
}

func TestRouteWithoutCgroupV2(t *testing.T) {
	kerneltest.Guest(t)
	s := newSandbox(t)
	peer := s.addPeer()
	if out, status := s.inPrivateMounts(`umount -l /sys/fs/cgroup; "$0" route add 0.0.0.0/0`); status != 0 {
		t.Fatal(out)
	}
	if route := s.ip("route show default"); !strings.Contains(route, "congctl "+s.kernelName()) {
		t.Errorf("not marked: %s", route)
	}
	s.expectEnds(peer, "192.0.2.1", s.kernelName(), "reno")
}

// addPeer joins another namespace by a plain link and by one that stands for a
// VPN's tunnel. The peer answers by the link that it was asked on.
//
//	10.0.0.1 near ------- far 10.0.0.2, 10.0.0.3    192.0.2.1
//	10.8.0.1 tunnel ----- end 10.8.0.2
func (s *sandbox) addPeer() *sandbox {
	peer := &sandbox{t: s.t, ns: kerneltest.Namespace(s.t), program: s.program, scope: s.scope, root: s.root}
	for _, side := range []*sandbox{s, peer} {
		side.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	}
	s.ipAll(`link add near up type veth peer name far netns ` + peer.ns.Path() + `
		link add tunnel up type veth peer name end netns ` + peer.ns.Path() + `
		address add 10.0.0.1/24 dev near
		address add 2001:db8::1/64 dev near nodad
		address add 10.8.0.1/24 dev tunnel
		route add default via 10.0.0.2`)
	peer.ipAll(`link set far up
		link set end up
		address add 10.0.0.2/24 dev far
		address add 10.0.0.3/24 dev far
		address add 2001:db8::2/64 dev far nodad
		address add 10.8.0.2/24 dev end
		address add 192.0.2.1/32 dev lo`)
	return peer
}

// expectEnds connects to an address of another namespace, and returns the client's address.
func (s *sandbox) expectEnds(to *sandbox, address, outgoing, accepted string) (source string) {
	s.t.Helper()
	kerneltest.InCgroup(s.t, s.root, func() {
		client, server := connect(s.t, s.ns, to.ns, address)
		if out, in := kerneltest.Congestion(s.t, client), kerneltest.Congestion(s.t, server); out != outgoing || in != accepted {
			s.t.Errorf("to %s the client uses %s and the server %s, want %s and %s", address, out, in, outgoing, accepted)
		}
		source, _, _ = net.SplitHostPort(client.LocalAddr().String())
	})
	return source
}

func TestRoutesCoverBothEndsInTheirNamespace(t *testing.T) {
	s := newSandbox(t)
	peer, ours := s.addPeer(), s.kernelName()
	for prefix, ends := range map[string][2]string{"10.0.0.0/24": {"10.0.0.1", "10.0.0.2"}, "2001:db8::/32": {"2001:db8::1", "2001:db8::2"}} {
		s.succeed("route add " + prefix)
		s.expectEnds(peer, ends[1], ours, "reno")
		peer.expectEnds(s, ends[0], "reno", ours)
		s.succeed("route list", "(active): 2 chosen")
		peer.succeed("route list --json", "[]")
		s.succeed("route del " + prefix)
		s.expectEnds(peer, ends[1], "reno", "reno")
	}

	// A rule holds in both. The longer prefix wins, and of equal ones the route.
	s.succeed("route add 10.0.0.0/24")
	s.succeed("rule add --to 10.0.0.0/24 --algorithm cubic")
	s.succeed("rule add --to 10.0.0.3 --algorithm cubic")
	s.expectEnds(peer, "10.0.0.2", ours, "cubic")
	s.expectEnds(peer, "10.0.0.3", "cubic", "cubic")
}

func TestRoutesOfAnEndedNamespaceMakeRoom(t *testing.T) {
	kerneltest.Host(t)
	s := newSandbox(t)
	var text strings.Builder
	for i := range rules.Max {
		fmt.Fprintf(&text, "[[rule]]\nroute = '10.%d.0.0/16'\n", i)
	}
	t.Run("while it lasts", func(t *testing.T) {
		other := *s
		other.t, other.ns = t, kerneltest.Namespace(t)
		other.succeed("apply " + writeConfig(t, text.String()))
		s.fail("route add 192.0.2.1", "limit of 256")
	})
	s.succeed("route add 192.0.2.1")
}

func TestRouteNeverChangesWherePacketsGo(t *testing.T) {
	s := newSandbox(t)
	peer := s.addPeer()
	before := s.routes()
	if s.succeed("route add 192.0.2.0/24"); s.routes() != before {
		t.Errorf("the table was:\n%s\nand is:\n%s", before, s.routes())
	}
	for _, step := range []struct{ what, lines, source string }{
		{"OpenVPN's two halves", "route add 0.0.0.0/1 via 10.8.0.2\nroute add 128.0.0.0/1 via 10.8.0.2", "10.8.0.1"},
		{"a new gateway", "route flush via 10.8.0.2\nroute replace default via 10.0.0.3", "10.0.0.1"},
		{"a link that flapped", "link set near down\nlink set near up\nroute add default via 10.0.0.2", "10.0.0.1"},
		{"wg-quick's policy rules", `route add default via 10.8.0.2 table 51820
			rule add not fwmark 51820 table 51820
			rule add table main suppress_prefixlength 0`, "10.8.0.1"},
	} {
		s.ipAll(step.lines)
		if source := s.expectEnds(peer, "192.0.2.1", s.kernelName(), "reno"); source != step.source {
			t.Errorf("with %s the packets leave from %s, want %s", step.what, source, step.source)
		}
	}
}

// connect has a listener for both families, so that it sees IPv4 peers by their mapped addresses.
func connect(t testing.TB, from, to *kerneltest.Netns, address string) (client, server net.Conn) {
	var listener net.Listener
	var err error
	config := net.ListenConfig{}
	config.SetMultipathTCP(false)
	to.Do(func() { listener, err = config.Listen(t.Context(), "tcp", ":0") })
	kerneltest.Must(t, err)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	from.Do(func() { client, err = net.DialTimeout("tcp", net.JoinHostPort(address, port), time.Minute) })
	kerneltest.Must(t, err)
	server, err = listener.Accept()
	kerneltest.Must(t, err)
	t.Cleanup(func() {
		client.Close()
		server.Close()
	})
	return client, server
}
