package tcp

func (c *Conn) allowUndo() {
	c.undoable, c.undoFrom, c.undoRetrans = true, c.sndUna, c.retransOut
	if c.probing && c.probeResent {
		c.undoRetrans++
	} else if c.undoRetrans == 0 {
		c.undoRetrans = -1
	}
}

func (c *Conn) onDSACK(block span, a *ack) {
	n := int((block.end - block.start + c.mss - 1) / c.mss)
	a.dsack, a.probeDuplicated = true, c.probing && block.end == c.probeEnd
	c.rack.dsackSeen = c.rack.dsackSeen || c.rack.reorderingSeen && !a.probeDuplicated
	if c.undoable && c.undoRetrans > 0 && block.end > c.undoFrom {
		c.undoRetrans = max(c.undoRetrans-n, 0)
	}
}

// onlyDelayed reports whether the latest ACK was caused by data from before the
// first retransmission (RFC 3522).
func (c *Conn) onlyDelayed() bool {
	if !c.hasRetransStamp {
		return !c.mustStayClosed()
	}
	return c.Host.Timestamps && int32(c.tsecr-c.retransStamp) < 0
}

func (c *Conn) mayUndo() bool { return c.undoable && (c.undoRetrans == 0 || c.onlyDelayed()) }

func (c *Conn) undo(unmark bool) {
	if unmark {
		c.unmarkLost()
	}
	if c.priorSsthresh > 0 {
		c.Control.undo(c)
		c.ssthresh = max(c.ssthresh, c.priorSsthresh)
	}
	c.undoable, c.rack.advanced = false, true
}

// undoPartial undoes a recovery when a hole is filled by the first copy. It
// returns true if that must wait for the retransmissions that are on their way.
func (c *Conn) undoPartial() (wait bool) {
	if !c.undoable || !c.onlyDelayed() {
		return false
	}
	if c.highestSacked > c.sndUna {
		c.noteReordering(c.highestSacked - c.sndUna)
	}
	if c.retransOut > 0 {
		return true
	}
	c.hasRetransStamp = c.hasRetransStamp && c.anyResent()
	c.undo(true)
	c.keepOpen()
	return false
}

// undoByDSACK undoes a reduction all of whose retransmissions arrived twice (RFC 3708).
func (c *Conn) undoByDSACK() bool {
	if !c.undoable || c.undoRetrans != 0 {
		return false
	}
	c.rack.persist = min(c.rack.persist+1, reorderMemory)
	c.undo(false)
	return true
}
