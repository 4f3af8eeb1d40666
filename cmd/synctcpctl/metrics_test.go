package main

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/synctcp/synctcp/cmd/synctcpctl/internal/doctor"
	"github.com/synctcp/synctcp/internal/kerneltest"
)

func TestMetrics(t *testing.T) {
	s := newSandbox(t)
	server := s.command("metrics", "--listen", "0")
	log, err := server.StderrPipe()
	kerneltest.Must(t, err)
	s.ns.Do(func() { kerneltest.Must(t, server.Start()) })
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	line, _ := bufio.NewReader(log).ReadString('\n')
	address, ok := strings.CutPrefix(strings.TrimSuffix(line, "/metrics\n"), "serving http://")
	if !ok || !strings.HasPrefix(address, "127.0.0.1:") {
		t.Fatalf("want it to serve on loopback, got %q", line)
	}

	s.expectMetrics(address, `synctcp_loaded{algorithm="synctcp"} 0`)
	s.succeed("load")
	s.succeed("rule add --cgroup " + s.root + `/a\x2d"b`)
	for _, conn := range kerneltest.ConnectMany(t, s.ns, "127.0.0.1", s.kernelName(), 3) {
		conn.Exchange()
	}
	want := []string{
		`synctcp_loaded{algorithm="synctcp"} 1`,
		`synctcp_flows{algorithm="synctcp",state="legacy"} 3`,
		`synctcp_rule_chosen_total{algorithm="synctcp",rule="cgroup ` + s.root + `/a\\x2d\"b"} 0`,
		`synctcp_flows_opened_total{algorithm="synctcp"} 3`,
		`synctcp_reductions_total{algorithm="synctcp",cause="loss"} 0`,
		`synctcp_queue_delay_seconds_bucket{algorithm="synctcp",le="0.00025"} `,
	}
	s.expectMetrics(address, want...)
	s.succeed("metrics", want...)
}

func (s *sandbox) expectMetrics(address string, phrases ...string) {
	s.t.Helper()
	var conn net.Conn
	var err error
	s.ns.Do(func() { conn, err = net.Dial("tcp", address) })
	kerneltest.Must(s.t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, "GET /metrics HTTP/1.0\r\n\r\n")
	kerneltest.Must(s.t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	kerneltest.Must(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	kerneltest.Must(s.t, err)

	for _, phrase := range phrases {
		if !strings.Contains(string(body), phrase) {
			s.t.Errorf("no %q in:\n%s", phrase, body)
		}
	}
	if !kerneltest.InGuest() {
		promtool := exec.Command(kerneltest.Tool(s.t, "promtool"), "check", "metrics")
		promtool.Stdin = strings.NewReader(string(body))
		if out, err := promtool.CombinedOutput(); err != nil {
			s.t.Errorf("promtool: %v: %s", err, out)
		}
	}
}

func TestDoctor(t *testing.T) {
	s := newSandbox(t)
	other := kerneltest.Namespace(t)
	s.succeed("load")
	other.Sysctl("net.ipv4.tcp_congestion_control", s.kernelName())
	s.succeed("unload")
	s.ns.Sysctl("net.ipv4.tcp_wmem", "4096 16384 4194304")
	s.ns.Sysctl("net.ipv4.tcp_rmem", "4096 131072 33554432")

	var report doctor.Report
	kerneltest.Must(t, json.Unmarshal([]byte(s.succeed("doctor --json --rate 1gbit --rtt 100ms")), &report))
	for _, want := range []doctor.Finding{
		{Check: "load", Level: doctor.OK},
		{Check: "cgroups", Level: doctor.OK},
		{Check: "receive_buffer", Level: doctor.OK},
		{Check: "send_buffer", Level: doctor.Warning, Remedy: `sysctl -w net.ipv4.tcp_wmem="4096 16384 25165824"`},
		{Check: "defaults", Level: doctor.Warning, Remedy: "synctcpctl unload"},
	} {
		if !slices.ContainsFunc(report.Findings, func(f doctor.Finding) bool {
			return f.Check == want.Check && f.Level == want.Level && strings.Contains(f.Remedy, want.Remedy)
		}) {
			t.Errorf("no %+v in %+v", want, report)
		}
	}
}
