package standin

// This file has what a written test does with channels and connections.

// SendOnce sends one value.
func SendOnce(c chan any, v any) { c <- v }

// ReceiveOnce takes one value.
func ReceiveOnce(c chan any) { <-c }

// Drain takes values until c is closed.
func Drain(c chan any) {
	for range c {
	}
}

// A QuietConn is an end of a net.Pipe whose far end says nothing. That discards what it gets,
// unless it stalls.
type QuietConn struct {
	ended  chan struct{}
	err    error // of a read
	stalls bool
}

// NewQuietConn returns a connection that is open.
func NewQuietConn(stalls bool) any { return &QuietConn{ended: make(chan struct{}), stalls: stalls} }

// HangUp closes the far end of conn.
func HangUp(conn any) { conn.(*QuietConn).end("io.EOF") }

func (c *QuietConn) end(why string) {
	if c.err == nil {
		c.err = sentinel(why)
		close(c.ended)
	}
}

// awaitEnd waits in a select, as a net.Pipe does.
func (c *QuietConn) awaitEnd() {
	select {
	case <-c.ended:
	case <-c.ended:
	}
}

// Read fails once either end is closed.
func (c *QuietConn) Read([]byte) (int, error) {
	c.awaitEnd()
	return 0, c.err
}

// Write fails once either end is closed.
func (c *QuietConn) Write(data []byte) (int, error) {
	if c.stalls {
		c.awaitEnd()
	}
	select {
	case <-c.ended:
		return 0, sentinel("io.ErrClosedPipe")
	default:
		return len(data), nil
	}
}

// Close ends the reads that are under way.
func (c *QuietConn) Close() error {
	c.end("io.ErrClosedPipe")
	return nil
}

// LocalAddr returns something unknown.
func (c *QuietConn) LocalAddr() any { return unknown[any]() }

// RemoteAddr returns something unknown.
func (c *QuietConn) RemoteAddr() any { return unknown[any]() }

// SetDeadline has no effect.
func (c *QuietConn) SetDeadline(any) error { return nil }

// SetReadDeadline has no effect.
func (c *QuietConn) SetReadDeadline(any) error { return nil }

// SetWriteDeadline has no effect.
func (c *QuietConn) SetWriteDeadline(any) error { return nil }
