package emu

import (
	"slices"
	"testing"
	"time"

	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func TestThinningKeepsTheLastBareACKOfEachConnectionAndAllElse(t *testing.T) {
	thin := scenario.Link{Reverse: scenario.Channel{Thin: scenario.Duration(4 * time.Millisecond)}}
	l := build(Config{Links: []scenario.Link{thin}, Default: Route{Links: []int{1}}}).back
	for i, sent := range []struct {
		atMS    int
		port    uint16
		flags   byte
		payload string
	}{
		{0, 1, flagACK, ""}, {1, 2, flagACK, ""}, {1, 1, flagACK, "data"}, {2, 1, flagACK | flagFIN, ""},
		{2, 1, flagACK, ""}, {3, 1, flagACK, ""}, {4, 1, flagACK, ""},
	} {
		frame := tcpFrame(false, uint16(i), 0, sent.flags, 1448, []byte(sent.payload))
		be.PutUint16(frame[vnetLen+ipv4Len:], sent.port)
		l.enter(event{at: time.Duration(sent.atMS) * time.Millisecond, packet: l.pool.get(frame), path: l.fallback})
	}
	var kept []uint16
	for l.agenda.due(time.Hour) != nil {
		if ev := l.agenda.pop(); !l.thinner.superseded(&ev) {
			kept = append(kept, be.Uint16(ev.packet.ip()[ipv4ID:]))
		}
	}
	if !slices.Equal(kept, []uint16{1, 2, 3, 5, 6}) || len(l.thinner) > 0 {
		t.Errorf("kept %v, and still counts %v", kept, l.thinner)
	}
}
