package sim

import (
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim/tcp"
)

// requestSize is the length of a request for a transfer.
const requestSize = 8

// A dialogue is a connection on which a client asks and a server replies.
type dialogue struct {
	*flow
	client, server *tcp.Conn
	step           scenario.Step
	// asked and answered count the bytes of the step that have come.
	asked, answered int64
	done            func()
}

func (f *flow) newDialogue(client, server tcp.Config) *dialogue {
	d := &dialogue{flow: f}
	client.Received, server.Received = d.onAnswer, d.onRequest
	d.client, d.server = f.connect(client, server)
	return d
}

// exchange carries out one step up to its pause, and then calls done.
func (d *dialogue) exchange(step scenario.Step, done func()) {
	d.step, d.asked, d.answered, d.done = step, 0, 0, done
	d.client.Write(int64(step.Size))
}

func (d *dialogue) onRequest(bytes int64) {
	if d.Kind == scenario.Script {
		d.AddBytes(d.clock.Now, bytes)
	}
	if d.asked += bytes; d.asked == int64(d.step.Size) {
		d.after(d.step.Think.Std(), func() { d.server.Write(int64(d.step.Reply)) })
	}
}

func (d *dialogue) onAnswer(bytes int64) {
	d.AddBytes(d.clock.Now, bytes)
	if d.answered += bytes; d.answered == int64(d.step.Reply) {
		d.after(0, d.done)
	}
}

func (f *flow) dial() *dialogue { return f.newDialogue(f.receivingEnd(tcp.Reno()), f.sendingEnd()) }

// fetch asks for size bytes. On a new connection the time includes the handshake.
func (d *dialogue) fetch(size int64, done func()) {
	began := d.clock.Now
	if d.Counts(began) {
		d.AddStarted(1)
	}
	d.exchange(scenario.Step{Size: requestSize, Reply: scenario.Size(size)}, func() {
		if d.Counts(began) {
			d.AddArrived(d.clock.Now - began)
		}
		done()
	})
}

// web starts transfers, each on a new connection.
func (f *flow) web() {
	at, size := f.NextTransfer(f.clock.Now)
	f.at(at, func() {
		d := f.dial()
		d.fetch(size, func() { f.close(d.client) })
		f.web()
	})
}

// transfers fetches one size again and again, with a pause in between.
func (f *flow) transfers() { f.dial().repeat() }

func (d *dialogue) repeat() {
	d.fetch(int64(d.Size), func() {
		d.after(d.Off.Std(), func() {
			if d.Reuse {
				d.repeat()
			} else {
				d.close(d.client)
				d.transfers()
			}
		})
	})
}

// script follows the group's steps on one connection.
func (f *flow) script() {
	f.AddStarted(f.TimedExchanges())
	var d *dialogue
	client := f.sendingEnd()
	client.Established = func() { f.after(0, func() { d.follow(f.Steps, 0) }) }
	d = f.newDialogue(client, f.receivingEnd(f.control()))
}

// follow goes through steps, of which the first has been taken some times.
func (d *dialogue) follow(steps []scenario.Step, taken scenario.Count) {
	if taken == steps[0].Repeat {
		steps, taken = steps[1:], 0
	}
	if len(steps) == 0 {
		d.stop()
		return
	}
	step, began := steps[0], d.clock.Now
	d.exchange(step, func() {
		if step.Timed {
			d.AddArrived(d.clock.Now - began)
		}
		d.after(step.Pause.Std(), func() { d.follow(steps, taken+1) })
	})
}
