package test

import (
	"bufio"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/stats"
	"github.com/synctcp/synctcp/testbed"
)

// inCgroup runs f with the whole process in a cgroup. Sockets stay where they were made.
func inCgroup(t *testing.T, dir string, f func()) {
	t.Helper()
	_, path, _ := strings.Cut("\n"+readFile(t, "/proc/self/cgroup"), "\n0::")
	home, err := cgroup.Open(path)
	must(t, err)
	defer home.Close()
	move := func(to string) { must(t, os.WriteFile(filepath.Join(to, "cgroup.procs"), []byte("0"), 0)) }
	move(dir)
	defer move(home.Path)
	f()
}

// oneWay is an algorithm with the option on a cgroup of its own.
type oneWay struct {
	private
	cgroup string
}

func newOneWay(t *testing.T) oneWay {
	t.Helper()
	dir := kerneltest.Cgroup(t)
	in := oneWay{newPrivate(t), dir}
	must(t, in.AttachOneWay(dir))
	return in
}

// with returns the same instance for a subtest.
func (in oneWay) with(t *testing.T) oneWay {
	in.t = t
	return in
}

func (in oneWay) connect(p path) (c *conn) {
	inCgroup(in.t, in.cgroup, func() { c = p.connect(in.Name()) })
	return c
}

func (in oneWay) awaitSignal(c *conn, forward bool) {
	in.t.Helper()
	in.awaitFlow(c, "measuring with one-way = "+strconv.FormatBool(forward), func(f stats.Flow) bool {
		return f.BaseRTT > 0 && f.OneWay == forward
	})
}

func TestOneWay(t *testing.T) {
	shared := newOneWay(t)
	for name, test := range map[string]func(*testing.T, oneWay){
		"from the server, over IPv6, with SYN cookies": testOneWayFromServer,
		"on nested cgroups":                            testOneWayNested,
		"with a peer that lacks it":                    testOneWayPeerLacksIt,
		"beside another program's option":              testOneWayBesideAnother,
		"spoiled in mid-flow":                          testOneWaySpoiled,
		"dropped from the start":                       testOneWayDropped,
		"in a capture":                                 testOneWayCapture,
	} {
		t.Run(name, func(t *testing.T) { test(t, shared.with(t)) })
	}
}

func oneWayPath(t *testing.T, lines ...string) path {
	return newPath(t, 20*ms, append(lines, `rate = "4mbit"`, `buffer = "100ms"`)...)
}

func testOneWayFromServer(t *testing.T, in oneWay) {
	p := oneWayPath(t)
	p.sysctl(p.Sender, "tcp_syncookies", "2")
	var listener net.Listener
	var client net.Conn
	inCgroup(t, in.cgroup, func() {
		p.on(p.Sender, func() { listener = listen(t, p.Sender.Addr6, in.Name()) })
		p.on(p.Receiver, func() { client = dial(t, listener, "") })
	})
	defer listener.Close()
	c := newConn(t, accept(t, listener), client).flood()
	in.awaitSignal(c, true)
	c.finish()
}

func testOneWayNested(t *testing.T, in oneWay) {
	in.cgroup = filepath.Join(in.cgroup, "child")
	must(t, os.Mkdir(in.cgroup, 0o755))
	defer func() { must(t, os.Remove(in.cgroup)) }()
	must(t, in.AttachOneWay(in.cgroup))
	in.awaitSignal(in.connect(oneWayPath(t)).flood(), true)
}

func testOneWayPeerLacksIt(t *testing.T, in oneWay) {
	p := oneWayPath(t)
	var listener net.Listener
	var client net.Conn
	p.on(p.Receiver, func() { listener = listen(t, p.Receiver.Addr4, "") })
	defer listener.Close()
	inCgroup(t, in.cgroup, func() { p.on(p.Sender, func() { client = dial(t, listener, in.Name()) }) })
	c := newConn(t, client, accept(t, listener))
	c.send(100_000)
	in.awaitSignal(c, false)
	c.finish()
}

// attachOtherOption attaches a program that asks for four bytes of every header,
// which shortens the segments for as long as the kernel calls it.
func attachOtherOption(t *testing.T, dir string) {
	t.Helper()
	const (
		opOffset, flagsOffset            = 0, 84 // in struct bpf_sock_ops
		onConnect, onListen, onOptionLen = 3, 11, 14
		writeOptions                     = 1 << 6
	)
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SockOps, License: "Dual MIT/GPL", Instructions: asm.Instructions{
		asm.LoadMem(asm.R2, asm.R1, opOffset, asm.Word),
		asm.JEq.Imm(asm.R2, onConnect, "subscribe"),
		asm.JEq.Imm(asm.R2, onListen, "subscribe"),
		asm.JNE.Imm(asm.R2, onOptionLen, "end"),
		asm.Mov.Imm(asm.R2, 4),
		asm.Mov.Imm(asm.R3, 0),
		asm.FnReserveHdrOpt.Call(),
		asm.Ja.Label("end"),
		asm.LoadMem(asm.R2, asm.R1, flagsOffset, asm.Word).WithSymbol("subscribe"),
		asm.Or.Imm(asm.R2, writeOptions),
		asm.FnSockOpsCbFlagsSet.Call(),
		asm.Mov.Imm(asm.R0, 1).WithSymbol("end"),
		asm.Return(),
	}})
	must(t, err)
	defer program.Close()
	attached, err := link.AttachCgroup(link.CgroupOptions{Path: dir, Attach: ebpf.AttachCGroupSockOps, Program: program})
	must(t, err)
	t.Cleanup(func() { must(t, attached.Close()) })
}

// The flags that ask for a socket's callbacks belong to all its programs.
func testOneWayBesideAnother(t *testing.T, in oneWay) {
	attachOtherOption(t, in.cgroup)
	p := oneWayPath(t)
	for _, end := range []string{"client", "server"} {
		on := func(whose string, host *testbed.Host, f func()) {
			if whose == end {
				inCgroup(t, in.cgroup, func() { p.on(host, f) })
			} else {
				p.on(host, f)
			}
		}
		var listener net.Listener
		var client net.Conn
		on("server", p.Receiver, func() { listener = listen(t, p.Receiver.Addr4, "") })
		on("client", p.Sender, func() { client = dial(t, listener, "") })
		ours, theirs := client, accept(t, listener)
		listener.Close()
		if end == "server" {
			ours, theirs = theirs, ours
		}
		c := newConn(t, ours, theirs)
		// Ten full segments become eleven if the other program still gets its room.
		c.send(10 * int(c.info().Snd_mss))
		if info := c.info(); info.Data_segs_out-info.Total_retrans != 11 {
			t.Errorf("a %s whose peer lacks our option no longer calls the other program: %d segments", end, info.Data_segs_out)
		}
	}
}

func testOneWaySpoiled(t *testing.T, in oneWay) {
	var conns []*conn
	for _, fault := range []string{"strip", "garble", "drop"} {
		c := in.connect(oneWayPath(t, `reverse.stamps = { fault = "`+fault+`", fault_at = "4s" }`)).flood()
		in.awaitSignal(c, true)
		conns = append(conns, c)
	}
	for _, c := range conns {
		in.awaitSignal(c, false)
		c.await(300_000)
	}
}

func testOneWayDropped(t *testing.T, in oneWay) {
	for _, key := range []string{"stamps.fault", "reverse.stamps.fault"} {
		c := in.connect(oneWayPath(t, key+` = "drop"`))
		c.send(100_000)
		in.awaitSignal(c, false)
	}
}

// segmentFields are what tshark is asked for, as one line for each packet.
var segmentFields = []string{
	"tcp.flags.syn", "tcp.len", "tcp.hdr_len", "tcp.options.experimental.exid", "tcp.options.experimental.data", "_ws.malformed",
}

// dissect returns tshark's view of the first packets that pass the sender during f.
func dissect(t *testing.T, p path, packets int, f func()) (rows [][]string) {
	t.Helper()
	args := []string{"-n", "-i", p.Sender.Device, "-f", "tcp", "-c", strconv.Itoa(packets), "-a", "duration:60", "-T", "fields"}
	for _, field := range segmentFields {
		args = append(args, "-e", field)
	}
	var out strings.Builder
	tshark := exec.CommandContext(t.Context(), kerneltest.Tool(t, "tshark"), args...)
	tshark.Stdout = &out
	messages, err := tshark.StderrPipe()
	must(t, err)
	p.on(p.Sender, func() { must(t, tshark.Start()) })
	for lines := bufio.NewScanner(messages); lines.Scan() && !strings.Contains(lines.Text(), "Capture started"); {
		t.Log(lines.Text())
	}
	f()
	must(t, tshark.Wait())
	for line := range strings.Lines(out.String()) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}

func testOneWayCapture(t *testing.T, in oneWay) {
	kerneltest.Host(t)
	const mss, headerBytes, experiment = 1448, "32", "0x5354"
	p := newPath(t, 20*ms, `rate = "50mbit"`)
	var c *conn
	var offers, stamps, offloaded int
	for _, row := range dissect(t, p, 400, func() { c = in.connect(p).flood() }) {
		syn, header, id, stamp, malformed := row[0] == "1" || row[0] == "True", row[2], row[3], row[4], row[5]
		length, err := strconv.Atoi(row[1])
		must(t, err)
		switch {
		case malformed != "", length > 0 && (id != "" || header != headerBytes):
			t.Errorf("a bad segment: %v are %q", segmentFields, row)
		case syn && id == experiment:
			offers++
		case id == experiment && len(strings.ReplaceAll(stamp, ":", "")) == 8:
			stamps++
		case length > mss:
			offloaded++
		}
	}
	if got := c.info().Snd_mss; offers != 2 || stamps < 20 || offloaded == 0 || got != mss {
		t.Errorf("%d offers, %d stamps, %d offloaded sends and an MSS of %d; want 2, many, some and %d", offers, stamps, offloaded, got, mss)
	}
}

func TestOneWayCommands(t *testing.T) {
	dir, scope := kerneltest.Cgroup(t), kerneltest.Scope()
	t.Setenv(instance.ScopeVariable, scope)
	t.Cleanup(func() { ctl(t, "unload") })
	name := instance.KernelName(scope, "synctcp_ott")

	expect(t, ctlFails(t, "load", "synctcp_ott", "--one-way", "--cgroup", t.TempDir()), "is not a cgroup")
	if registered(t, name) {
		t.Error("a load that failed left its algorithm")
	}

	// The second load names the same cgroup in the other way, and must add nothing.
	ctl(t, "load", "ctcp", "--one-way", "--cgroup", dir)
	ctl(t, "load", "synctcp_ott", "--one-way", "--cgroup", filepath.Base(dir))
	if status := ctl(t, "status"); strings.Count(status, dir) != 1 {
		t.Errorf("want %s once in:\n%s", dir, status)
	}

	var c *conn
	p := oneWayPath(t)
	inCgroup(t, dir, func() { c = p.connect(name).flood() })
	ctl(t, "load", "synctcp_ott") // replaces the sockops program under the flow
	c.await(700_000)
	expect(t, ctl(t, "watch", "--json", "--duration", "300ms"), `"signal":"one-way"`)

	ctl(t, "unload")
	c.await(100_000)
	if status := ctl(t, "load", "ctcp") + ctl(t, "status"); strings.Contains(status, dir) {
		t.Errorf("unload left the option:\n%s", status)
	}
}

// The handshake's last ACK has a stamp that no algorithm sees. Were it taken for
// that of the next ACK, the true stamps would look like nonsense for seconds.
func TestVirtualOneWayForgetsTheHandshakesStamp(t *testing.T) {
	kerneltest.VirtualTime(t)
	in, p := newOneWay(t), oneWayPath(t)
	var listener net.Listener
	var client net.Conn
	inCgroup(t, in.cgroup, func() {
		p.on(p.Sender, func() { listener = listen(t, p.Sender.Addr4, in.Name()) })
		p.on(p.Receiver, func() { client = dial(t, listener, "") })
	})
	defer listener.Close()
	server := accept(t, listener)
	time.Sleep(500 * ms)

	// The greeting's ACK rides on the answer, and so has no stamp.
	c := newConn(t, server, client)
	c.control(c.receiver, func(fd int) error { return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_QUICKACK, 0) })
	must(t, c.write(1))
	for c.received.bytes.Load() == 0 {
		time.Sleep(ms / 10)
	}
	_, err := client.Write(noise[:1])
	must(t, err)
	_, err = server.Read(make([]byte, 1))
	must(t, err)

	c.flood()
	time.Sleep(time.Second)
	if f, _ := in.flow(c); !f.OneWay {
		t.Errorf("after a second the flow still goes by its RTT: %+v", f)
	}
}

func TestVirtualOneWayIgnoresTheWayBack(t *testing.T) {
	kerneltest.VirtualTime(t)
	r := runScenario(t, "synctcp+one-way", 40*ms, 4*time.Second, 12*time.Second,
		"rate = '8mbit'\nbuffer = '100ms'\nreverse.swing = '60ms'\nreverse.stamps.drift = -500")
	utilization, queue := figure(t, r, "utilization"), figure(t, r, "queue_mean")
	t.Logf("utilization %.3f, mean queue %.1f ms", utilization, queue)
	if utilization < 0.85 || queue > 20 {
		t.Error("want the link 85% used, with at most 20 ms of queue")
	}
}
