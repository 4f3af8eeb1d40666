package rules

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

// site is a locked host whose rules are confined to a cgroup of the test's.
type site struct {
	t    testing.TB
	host *host.Host
	root string
	ns   *kerneltest.Netns
}

func newSite(t testing.TB) *site {
	s := &site{t: t, root: kerneltest.Cgroup(t), ns: kerneltest.Namespace(t)}
	s.ns.Sysctl("net.ipv4.tcp_congestion_control", "reno")
	t.Setenv(instance.ScopeVariable, kerneltest.Scope())
	t.Setenv(RootVariable, s.root)
	var err error
	s.host, err = host.Lock()
	kerneltest.Must(t, err)
	t.Cleanup(func() {
		defer s.host.Close()
		s.set(nil)
	})
	return s
}

func (s *site) set(rules []Rule) { kerneltest.Must(s.t, Set(s.host, 0, rules)) }

// rule takes a path within the site, a prefix or a unit.
func (s *site) rule(text string) Rule {
	r := Rule{Algorithm: "cubic"}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		r.To = prefix
	} else if text[0] == '/' {
		r.Cgroup = path.Clean(s.root + text)
	} else {
		r.Unit = text
	}
	return r
}

// winner connects to an address from a cgroup, and returns the index of the
// rule that chose for both ends, or -1.
func (s *site) winner(rules []Rule, cgroup, address string) int {
	s.t.Helper()
	before, err := Counts(s.host, rules)
	kerneltest.Must(s.t, err)
	var conn *kerneltest.Conn
	kerneltest.InCgroup(s.t, s.root+cgroup, func() { conn = kerneltest.Connect(s.t, s.ns, address, "") })
	defer conn.Close()
	after, err := Counts(s.host, rules)
	kerneltest.Must(s.t, err)

	winner, want := -1, "reno"
	for i := range rules {
		if after[i].Chosen == before[i].Chosen+2 {
			winner, want = i, "cubic"
		}
	}
	if client, server := kerneltest.Congestion(s.t, conn.Client), kerneltest.Congestion(s.t, conn.Server); client != want || server != want {
		s.t.Errorf("in %s the counts say %s, but the ends use %s and %s", cgroup, want, client, server)
	}
	return winner
}

func TestWhichRuleWins(t *testing.T) {
	s := newSite(t)
	long, deep := "/"+strings.Repeat("n", maxName), strings.Repeat("/d", maxDepth)
	texts := []string{
		"backup.service", "sync@.service", "sync@b.service", "cpu.service", "machine.slice", "session-1.scope",
		"/system.slice/b*", "/system.slice/docker-*", "/machine.slice/vm", "/pods/*/sidecar", long, deep,
		"127.1.0.0/16", "127.0.0.0/24", "127.0.0.0/8", "::/0",
	}
	var rules []Rule
	for _, text := range texts {
		rules = append(rules, s.rule(text))
	}
	s.set(rules)
	for cgroup, want := range map[string]string{
		"/system.slice/backup.service":                      "backup.service",
		"/a.slice/a-b.slice/backup.service/child":           "backup.service",
		"/user.slice/user@1.service/a.slice/backup.service": "",
		"/user.slice/user@1.service/system.slice/docker-1":  "",
		"/system.slice/backup.service2":                     "/system.slice/b*",
		"/system.slice/system-sync.slice/sync@a.service":    "sync@.service",
		"/system.slice/system-sync.slice/sync@b.service":    "sync@b.service",
		"/system.slice/sync.service":                        "",
		"/system.slice/_cpu.service":                        "cpu.service",
		"/user.slice/session-1.scope":                       "session-1.scope",
		"/machine.slice/other":                              "machine.slice",
		"/machine.slice/vm/cpu0":                            "/machine.slice/vm",
		"/system.slice/docker-0123.scope":                   "/system.slice/docker-*",
		"/pods/a/sidecar":                                   "/pods/*/sidecar",
		"/pods/a/b/sidecar":                                 "",
		long:                                                long,
		long + "nn":                                         "",
		deep + deep:                                         deep,
	} {
		// The peer's rule has what no cgroup's has.
		if want == "" {
			want = "127.0.0.0/24"
		}
		if got := s.winner(rules, cgroup, "127.0.0.1"); got != slices.Index(texts, want) {
			t.Errorf("%s: rule %d won, want %s", cgroup, got, want)
		}
	}

	rules = []Rule{s.rule("::/0")}
	if s.set(rules); s.winner(rules, "/", "::1") != 0 || s.winner(rules, "/", "127.0.0.1") != -1 {
		t.Error("::/0 should cover all of IPv6, and no IPv4")
	}
	rules = append(rules, s.rule("/"))
	if s.set(rules); s.winner(rules, "/a", "::1") != 1 {
		t.Error("the root's rule should win over a destination's")
	}
}

// TestOverlappingPaths compares the program with the plainest reading of the
// rules, both by names and by IDs.
func TestOverlappingPaths(t *testing.T) {
	s, random := newSite(t), rand.New(rand.NewPCG(1, 2))
	randomPath := func(names ...string) (p string) {
		for range 1 + random.IntN(3) {
			p += "/" + names[random.IntN(len(names))]
		}
		return p
	}
	var rules []Rule
	for range 25 {
		r := s.rule(randomPath("a", "ab", "b", "a*", "ab*", "*"))
		rules = append(without(rules, r.Target), r)
	}
	var cgroups []string
	for range 30 {
		cgroups = append(cgroups, randomPath("a", "ab", "abc", "b", "c"))
	}
	check := func(how string) {
		for _, cgroup := range cgroups {
			if got, want := s.winner(rules, cgroup, "::1"), plainWinner(rules, s.root+cgroup); got != want {
				t.Errorf("by %s, %s: rule %d won, want %d of %v", how, cgroup, got, want, rules)
			}
		}
	}
	s.set(rules)
	check("name")

	root, err := openRoot()
	kerneltest.Must(t, err)
	defer root.Close()
	tables, err := compile(root, rules, s.host.KernelName)
	kerneltest.Must(t, err)
	tables.useIDs(root)
	a, err := openAttached(s.host)
	kerneltest.Must(t, err)
	defer a.close()
	collection, err := tables.load(a.maps[countsName])
	kerneltest.Must(t, err)
	defer collection.Close()
	kerneltest.Must(t, a.link.Update(collection.Programs[programName]))
	check("ID")

	kerneltest.Must(t, os.MkdirAll(s.root+"/ab9/ab9/ab9", 0o755))
	all, err := Inspect(s.host, rules)
	if err != nil || Warning(s.host) == "" || !slices.ContainsFunc(all, func(s Status) bool { return s.State == Detached }) {
		t.Errorf("by ID, a new cgroup should show as missed: %v, %v", all, err)
	}
}

func plainWinner(rules []Rule, dir string) int {
	for ; dir != "/"; dir = path.Dir(dir) {
		winner, best := -1, []int(nil)
		for i, r := range rules {
			var exactness []int
			for _, name := range slices.Backward(strings.Split(r.Cgroup, "/")) {
				exactness = append(exactness, len(name)-2*strings.Count(name, "*"))
			}
			if ok, _ := path.Match(r.Cgroup, dir); ok && slices.Compare(exactness, best) > 0 {
				winner, best = i, exactness
			}
		}
		if winner >= 0 {
			return winner
		}
	}
	return -1
}

// many returns rules of all three kinds, up to the limit.
func (s *site) many() (rules []Rule) {
	for i := range Max {
		format := []string{"job%d.service", "/kubepods.slice/burstable.slice/pod%d/c*", "10.%d.0.0/16"}[i%3]
		rules = append(rules, s.rule(fmt.Sprintf(format, i)))
	}
	return rules
}

func TestLimits(t *testing.T) {
	s := newSite(t)
	rules := s.many()
	s.set(rules)
	if _, err := Add(s.host, s.rule("::/0")); err == nil || !strings.Contains(err.Error(), "limit of 256") {
		t.Errorf("one rule too many: got %v", err)
	}

	var tangled []Rule
	for i := range maxDepth {
		for _, name := range []string{"/a", "/b"} {
			tangled = append(tangled, s.rule(strings.Repeat("/*", i)+name+strings.Repeat("/*", maxDepth-1-i)))
		}
	}
	if err := Set(s.host, 0, tangled); err == nil || !strings.Contains(err.Error(), "overlap") {
		t.Errorf("paths that overlap in every way: got %v", err)
	}
	if got := s.winner(rules, "/kubepods.slice/burstable.slice/pod253/c1", "::1"); got != 253 {
		t.Errorf("after two refusals rule %d won", got)
	}
}
