package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/config"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/internal/namespaces"
)

// These tests read what release 0.1.0 wrote. Never change those files.
const releasedDir = "testdata/0.1.0/"

// released returns one of them as if it had been written in this sandbox.
func (s *sandbox) released(name string) string {
	text, err := os.ReadFile(releasedDir + name)
	kerneltest.Must(s.t, err)
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	kerneltest.Must(s.t, err)
	var ns namespaces.Net
	s.ns.Do(func() { ns, err = namespaces.Current() })
	kerneltest.Must(s.t, err)
	return strings.NewReplacer("fix010", s.scope, "/sys/fs/cgroup/unified/synctcp-fixture", s.root, "4026532173", fmt.Sprint(ns.Inode),
		"9342b75c-d146-4772-b791-43e439881e49", strings.TrimSpace(string(boot))).Replace(string(text))
}

func TestReleasedConfiguration(t *testing.T) {
	kerneltest.Host(t)
	c, err := config.Read(releasedDir + "synctcp.toml")
	kerneltest.Must(t, err)
	if got := fmt.Sprint(c.Rules[1:], c.Routes); got != "[unit backup.service uses synctcp] [route 192.0.2.0/24 uses synctcp]" {
		t.Errorf("got %s", got)
	}

	s, path := newSandbox(t), filepath.Join(t.TempDir(), "synctcp.toml")
	text, _, _ := strings.Cut(s.released("synctcp.toml"), "[[rule]]\nunit") // which needs systemd
	kerneltest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	s.succeed("apply "+path, "+ default synctcp", "+ one-way "+s.root, "+ cgroup "+s.root+" uses ctcp")
	for setting := range strings.Lines(s.released("get.txt")) {
		name, _, _ := strings.Cut(setting, "=")
		s.succeed("get "+name, setting)
	}
}

// withReleasedRecords sets up the records and the routing table as 0.1.0 left
// them, and returns the table from before.
func (s *sandbox) withReleasedRecords() (table string) {
	s.ipAll(`link add near up type veth peer name far
		link set far up
		address add 10.0.0.1/24 dev near
		route add default via 10.0.0.2 metric 100
		route add 10.1.0.0/16 via 10.0.0.2 congctl reno`)
	table = s.ip("route")
	s.succeed("load synctcp ctcp --default")
	s.ip("route change 10.1.0.0/16 via 10.0.0.2 congctl " + s.kernelName())
	s.ip("route add 192.0.2.0/24 via 10.0.0.2 metric 100 congctl " + s.kernelName())
	for _, name := range []string{"defaults.json", "routes.json", "rules.json"} {
		kerneltest.Must(s.t, os.WriteFile("/run/synctcp-"+s.scope+"/"+name, []byte(s.released(name)), 0o600))
	}
	return table
}

func TestReleasedRecords(t *testing.T) {
	s := newSandbox(t)
	table := s.withReleasedRecords()
	s.succeed("load")
	s.succeed("rule list", s.root+" uses ctcp (active)")
	s.succeed("route list", "192.0.2.0/24 uses synctcp (active)", "10.1.0.0/16 uses synctcp (active)")
	if got := s.ip("route"); got != table {
		t.Errorf("the table was:\n%s\nand after the upgrade is:\n%s", table, got)
	}
	s.expectEnds(s, "::1", s.scope+"_ctcp", s.scope+"_ctcp")
	s.succeed("unload", "restored the default to reno")
}

func TestReleasedRecordsAreUndoneWithoutAnUpgrade(t *testing.T) {
	s := newSandbox(t)
	table := s.withReleasedRecords()
	if s.succeed("unload", "restored the default to reno"); s.ip("route") != table {
		t.Errorf("the table was:\n%s\nand is:\n%s", table, s.ip("route"))
	}
}
