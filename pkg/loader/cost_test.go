package loader

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/instance"
	"github.com/synctcp/synctcp/internal/kerneltest"
	"github.com/synctcp/synctcp/pkg/stats"
)

// BenchmarkACK reports the kernel's own timing of cong_control, which includes
// one reading of its clock.
//
// One flow sends in bulk. Then that many sockets take turns to send a byte: every ACK leaves
// nothing in flight, and so also updates its flow's record. Last comes the worst case, in which
// every ACK also completes a sample.
func BenchmarkACK(b *testing.B) {
	p := newPrivate(b, "synctcp")
	b.Run("bulk", func(b *testing.B) {
		sender, receiver := connectOverVeth(b, p.Name())
		timeACKs(b, p, sendInBulk(b, sender, receiver))
	})
	for _, sockets := range []int{2, 1000, 10000} {
		b.Run(fmt.Sprint("sockets=", sockets), func(b *testing.B) {
			ns := kerneltest.Namespace(b)
			ns.Sysctl("net.ipv4.tcp_congestion_control", p.Name())
			conns, next := kerneltest.ConnectMany(b, ns, "127.0.0.1", "", sockets/2), 0
			timeACKs(b, p, func() {
				conns[next].Exchange()
				next = (next + 1) % len(conns)
			})
		})
	}
	b.Run("samples", func(b *testing.B) { timeACKs(b, p, takeTurnsToSendSegments(b, p)) })
}

// takeTurnsToSendSegments returns a function that has the next of many flows send a few full
// segments. Each flow's turns are more than t_sample apart, so its ACK completes a sample.
func takeTurnsToSendSegments(b *testing.B, p *Private) func() {
	const mtu, flows = 1500, 5000
	ns := kerneltest.Namespace(b)
	ns.Sysctl("net.ipv4.tcp_congestion_control", p.Name())
	ns.Sysctl("net.ipv4.tcp_slow_start_after_idle", "0")
	ns.Do(func() {
		loopback, err := netlink.LinkByName("lo")
		kerneltest.Must(b, err)
		kerneltest.Must(b, netlink.LinkSetMTU(loopback, mtu))
	})
	conns, next, data := kerneltest.ConnectMany(b, ns, "127.0.0.1", "", flows), 0, make([]byte, 3*mtu)
	return func() {
		_, err := conns[next].Client.Write(data)
		kerneltest.Must(b, err)
		_, err = io.ReadFull(conns[next].Server, data)
		kerneltest.Must(b, err)
		next = (next + 1) % len(conns)
	}
}

func timeACKs(b *testing.B, p *Private, send func()) {
	timing, err := ebpf.EnableStats(unix.BPF_STATS_RUN_TIME)
	kerneltest.Must(b, err)
	defer timing.Close()
	program := ackProgram(b, p)
	defer program.Close()

	for _, watched := range []bool{false, true} {
		b.Run(fmt.Sprint("watcher=", watched), func(b *testing.B) {
			if watched {
				watchInBackground(b, p)
			}
			before, err := program.Stats()
			kerneltest.Must(b, err)
			for b.Loop() {
				send()
			}
			after, err := program.Stats()
			kerneltest.Must(b, err)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(after.Runtime-before.Runtime)/float64(after.RunCount-before.RunCount), "ns/ACK")
		})
	}
}

func ackProgram(b *testing.B, p *Private) *ebpf.Program {
	for id := ebpf.ProgramID(0); ; {
		var err error
		id, err = ebpf.ProgramGetNextID(id)
		kerneltest.Must(b, err)
		program, err := ebpf.NewProgramFromID(id)
		if err != nil {
			continue
		}
		if info, err := program.Info(); err == nil && strings.HasPrefix(info.Name, "cong_control") {
			if maps, _ := info.MapIDs(); slices.Contains(maps, p.instance.Maps[instance.CountersMap]) {
				return program
			}
		}
		program.Close()
	}
}

// watchInBackground reads events and flows as often as the watch command can.
func watchInBackground(b *testing.B, p *Private) {
	monitor, err := stats.Open(p.Name())
	kerneltest.Must(b, err)
	watcher, err := monitor.Watch()
	kerneltest.Must(b, err)
	var reading sync.WaitGroup
	reading.Go(func() {
		for tick := 0; b.Context().Err() == nil; tick++ {
			_, err := watcher.Read()
			if err == nil && tick%5 == 0 {
				_, err = monitor.Flows()
			}
			if err != nil {
				b.Error(err)
			}
			time.Sleep(50 * time.Millisecond)
		}
	})
	b.Cleanup(func() {
		reading.Wait()
		watcher.Close()
		monitor.Close()
	})
}

const bulkBytes = 1 << 20

// sendInBulk returns a function that sends bulkBytes.
func sendInBulk(b *testing.B, sender, receiver net.Conn) func() {
	go func() {
		for buffer := make([]byte, bulkBytes); ; {
			if _, err := receiver.Read(buffer); err != nil {
				return
			}
		}
	}()
	data := make([]byte, bulkBytes)
	return func() {
		_, err := sender.Write(data)
		kerneltest.Must(b, err)
	}
}

// BenchmarkVeth sends one flow over a veth pair with no bottleneck. The CPU time
// is the whole machine's, since pacing timers run outside the process.
func BenchmarkVeth(b *testing.B) {
	p := newPrivate(b, "synctcp")
	for _, c := range [][2]string{{"cubic", "cubic"}, {"bbr", "bbr"}, {"synctcp", p.Name()}} {
		b.Run(c[0], func(b *testing.B) {
			sender, receiver := connectOverVeth(b, c[1])
			send := sendInBulk(b, sender, receiver)
			before := machineCPU(b)
			for b.Loop() {
				send()
			}
			bytes := float64(b.N) * bulkBytes
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(8*bytes/float64(b.Elapsed()), "Gbit/s")
			b.ReportMetric(float64(machineCPU(b)-before)/bytes, "CPU-ns/B")
		})
	}
}

func connectOverVeth(b *testing.B, algorithm string) (sender, receiver net.Conn) {
	near, far := kerneltest.Namespace(b), kerneltest.Namespace(b)
	farFile, err := os.Open(far.Path())
	kerneltest.Must(b, err)
	defer farFile.Close()
	device := &netlink.Veth{LinkAttrs: netlink.NewLinkAttrs(), PeerName: "veth", PeerNamespace: netlink.NsFd(farFile.Fd())}
	device.Name = "veth"
	near.Do(func() { kerneltest.Must(b, netlink.LinkAdd(device)) })
	for ns, address := range map[*kerneltest.Netns]string{near: "192.0.2.1/24", far: "192.0.2.2/24"} {
		ns.Do(func() {
			link, err := netlink.LinkByName("veth")
			kerneltest.Must(b, err)
			addr, err := netlink.ParseAddr(address)
			kerneltest.Must(b, err)
			kerneltest.Must(b, netlink.AddrAdd(link, addr))
			kerneltest.Must(b, netlink.LinkSetUp(link))
		})
	}

	var listener net.Listener
	far.Do(func() {
		config := net.ListenConfig{Control: Control("reno")}
		config.SetMultipathTCP(false)
		listener, err = config.Listen(b.Context(), "tcp", "192.0.2.2:0")
	})
	kerneltest.Must(b, err)
	defer listener.Close()
	near.Do(func() { sender, err = (&net.Dialer{Control: Control(algorithm)}).Dial("tcp", listener.Addr().String()) })
	if errors.Is(err, ErrNotLoaded) {
		b.Skip(err)
	}
	kerneltest.Must(b, err)
	b.Cleanup(func() { sender.Close() })
	receiver, err = listener.Accept()
	kerneltest.Must(b, err)
	b.Cleanup(func() { receiver.Close() })
	return sender, receiver
}

// machineCPU returns the time that all CPUs have been busy.
func machineCPU(b *testing.B) time.Duration {
	const tick = 10 * time.Millisecond // USER_HZ
	file, err := os.Open("/proc/stat")
	kerneltest.Must(b, err)
	defer file.Close()
	var user, nice, system, idle, waiting, irq, softirq int64
	_, err = fmt.Fscanf(file, "cpu %d %d %d %d %d %d %d", &user, &nice, &system, &idle, &waiting, &irq, &softirq)
	kerneltest.Must(b, err)
	return time.Duration(user+nice+system+irq+softirq) * tick
}
