package doctor

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/synctcp/synctcp/internal/params"
)

// Path is the network path that the buffers must fill.
type Path struct {
	BitsPerSecond float64
	RTT           time.Duration
}

const (
	// bufferFactor allows for the kernel's bookkeeping, which counts against a
	// buffer, and for a window that is held back while a loss is repaired.
	bufferFactor = 2
	mebibyte     = 1 << 20
	// maxBuffer is what the sysctls hold. TCP's window ends at half of it.
	maxBuffer = math.MaxInt32
)

var (
	ratePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*([kKmMgG])(?:(?i:bit|bit/s)|bps|b/s)?$`)
	rateUnits   = map[string]float64{"k": 1e3, "m": 1e6, "g": 1e9}
)

// ParsePath checks a rate such as "100mbit", and an RTT.
func ParsePath(rate string, rtt time.Duration) (Path, error) {
	m := ratePattern.FindStringSubmatch(strings.TrimSpace(rate))
	if m == nil {
		return Path{}, fmt.Errorf("--rate %s: give bits a second with a unit, as in 500kbit, 100mbit or 2.5gbit", params.Quote(rate))
	}
	number, _ := strconv.ParseFloat(m[1], 64) // too large is infinite
	path := Path{number * rateUnits[strings.ToLower(m[2])], rtt}
	switch {
	case path.BitsPerSecond < 1e3 || path.BitsPerSecond > 1e12:
		return path, fmt.Errorf("--rate %s: the range is 1kbit to 1000gbit", params.Quote(rate))
	case rtt <= 0 || rtt > 10*time.Second:
		return path, fmt.Errorf("--rtt %v: it must be above 0 and at most 10s", rtt)
	}
	return path, nil
}

func checkBuffers(path Path) (findings []Finding) {
	for _, buffer := range [][2]string{{"send_buffer", "tcp_wmem"}, {"receive_buffer", "tcp_rmem"}} {
		text, _ := os.ReadFile("/proc/sys/net/ipv4/" + buffer[1])
		findings = append(findings, checkBuffer(buffer[0], "net.ipv4."+buffer[1], string(text), path))
	}
	return findings
}

func checkBuffer(check, sysctl, value string, path Path) Finding {
	var least, initial, most float64
	if _, err := fmt.Sscan(value, &least, &initial, &most); err != nil {
		return Finding{Check: check, Level: Skipped, Detail: "cannot read " + sysctl}
	}
	needed := bufferFactor * path.BitsPerSecond / 8 * path.RTT.Seconds()
	detail := fmt.Sprintf("%s allows %.1f MiB; one flow of %g Mbit/s at %v needs %.1f MiB",
		sysctl, most/mebibyte, path.BitsPerSecond/1e6, path.RTT, needed/mebibyte)
	switch {
	case most >= needed:
		return Finding{Check: check, Level: OK, Detail: detail}
	case needed > maxBuffer:
		return Finding{check, Warning, detail, "no TCP window is that large; use several connections"}
	}
	remedy := fmt.Sprintf("sysctl -w %s=\"%.0f %.0f %.0f\"", sysctl, least, initial, min(math.Ceil(needed/mebibyte)*mebibyte, maxBuffer))
	return Finding{check, Warning, detail, remedy}
}
