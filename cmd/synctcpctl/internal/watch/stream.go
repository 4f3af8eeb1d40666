package watch

import (
	"bufio"
	"io"
	"strconv"
	"time"

	"github.com/synctcp/synctcp/pkg/stats"
)

// Stream is the View that writes a line of JSON for each kind of each event,
// and for each sample in which a flow has changed.
type Stream struct {
	out *bufio.Writer
}

// NewStream returns a Stream that writes to out.
func NewStream(out io.Writer) *Stream { return &Stream{out: bufio.NewWriterSize(out, 64<<10)} }

// Event implements [View].
func (s *Stream) Event(event *stats.Event, row *Row, lost uint64) {
	at := Row{Flow: event.Flow, Process: row.Process, Rate: row.Rate}
	for _, kind := range event.Kinds {
		s.write(event.Time, kind, &at, lost)
	}
}

// Sample implements [View].
func (s *Stream) Sample(now time.Time, rows []*Row, lost uint64) {
	for _, row := range rows {
		if row.changed {
			s.write(now, "sample", row, lost)
		}
	}
}

// Flush implements [View]. It reports any earlier failure to write.
func (s *Stream) Flush() error { return s.out.Flush() }

func (s *Stream) write(at time.Time, kind string, row *Row, lost uint64) {
	line := append(s.out.AvailableBuffer(), `{"time":"`...)
	line = append(at.UTC().AppendFormat(line, "2006-01-02T15:04:05.000000Z"), '"')
	line = row.appendFields(object(line).text("event", kind)).number("lost", lost)
	_, _ = s.out.Write(append(line, "}\n"...))
}

// MarshalJSON gives the fields of a line of the stream that describe the flow.
func (r *Row) MarshalJSON() ([]byte, error) {
	fields := r.appendFields(nil)
	fields[0] = '{' // in place of the first comma
	return append(fields, '}'), nil
}

func (r *Row) appendFields(o object) object {
	o = append(r.Src.AppendTo(append(o.key("src"), '"')), '"')
	o = append(r.Dst.AppendTo(append(o.key("dst"), '"')), '"')
	o = o.text("state", r.State).
		number("cwnd", uint64(r.Cwnd)).
		number("srtt_us", uint64(r.SRTT.Microseconds())).
		number("brtt_us", uint64(r.BaseRTT.Microseconds())).
		number("qd_us", uint64(r.QueueDelay.Microseconds())).
		text("signal", r.signal()).
		text("limit", r.Limit).
		text("reason", r.Reason).
		number("pacing_bps", 8*r.PacingRate).
		number("bytes_acked", r.BytesAcked).
		number("retransmits", uint64(r.Retransmits)).
		text("algorithm", r.Algorithm).
		number("netns", r.Netns)
	if r.Rate >= 0 {
		o = o.number("rate_bps", uint64(r.Rate))
	}
	if r.Process.PID != 0 {
		o = o.number("pid", uint64(r.Process.PID)).text("process", r.Process.Name)
	}
	return o
}

func (r *Row) signal() string {
	switch {
	case r.OneWay:
		return "one-way"
	case r.Timestamps:
		return "timestamps"
	}
	return "rtt"
}

// object is JSON under construction. Ten thousand flows make tens of thousands
// of lines a second, too many for encoding/json within a tenth of a core.
type object []byte

func (o object) key(name string) object { return append(append(append(o, `,"`...), name...), `":`...) }

func (o object) number(name string, value uint64) object {
	return strconv.AppendUint(o.key(name), value, 10)
}

// text takes only printable text, in which just two characters need an escape.
func (o object) text(name, value string) object {
	o = append(o.key(name), '"')
	for i := range len(value) {
		if value[i] == '"' || value[i] == '\\' {
			o = append(o, '\\')
		}
		o = append(o, value[i])
	}
	return append(o, '"')
}
