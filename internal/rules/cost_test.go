package rules

import (
	"errors"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/kerneltest"
)

// BenchmarkConnection reports what 256 rules add to a connection over loopback,
// whose two ends both meet them. It takes turns with no rule at all, and gives
// the medians. The cgroup is four deep, and the match is a path's or, after all
// else has failed, a destination's.
func BenchmarkConnection(b *testing.B) {
	for winner, name := range map[string]string{"cgroup": "c1", "destination": "other"} {
		b.Run(winner, func(b *testing.B) {
			s := newSite(b)
			rules := s.many()
			rules[0] = s.rule("127.0.0.0/8")
			var bare, added []time.Duration
			kerneltest.InCgroup(b, s.root+"/kubepods.slice/burstable.slice/pod100/"+name, func() {
				for b.Loop() {
					s.set(nil)
					none := s.timeConnection()
					s.set(rules)
					bare, added = append(bare, none), append(added, s.timeConnection()-none)
				}
			})
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(median(bare)), "ns/connection")
			b.ReportMetric(float64(median(added)), "ns-added")
		})
	}
}

func median(times []time.Duration) time.Duration {
	slices.Sort(times)
	return times[len(times)/2]
}

// timeConnection returns the median time to connect, accept and reset.
func (s *site) timeConnection() time.Duration {
	times := make([]time.Duration, 2000)
	s.ns.Do(func() {
		address := &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: 9000}
		listener, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
		kerneltest.Must(s.t, errors.Join(err, unix.Bind(listener, address), unix.Listen(listener, 1)))
		defer unix.Close(listener)
		for i := range times {
			start := time.Now()
			client, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
			err = errors.Join(err, unix.SetsockoptLinger(client, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}), unix.Connect(client, address))
			kerneltest.Must(s.t, err)
			server, _, err := unix.Accept(listener)
			kerneltest.Must(s.t, errors.Join(err, unix.Close(client), unix.Close(server)))
			times[i] = time.Since(start)
		}
	})
	return median(times)
}
