package standin

// A pipe carries chunks of no particular size.
//
// One write may serve several reads, and one read may take several writes. So once a
// chunk has passed, an operation waits only if it cannot be the rest of the same
// message: its call site has come round again, or the other side is taking turns in a loop.
type pipe struct {
	chunks chan bool // true for data from outside the program, which may be malformed
	closed chan struct{}

	reader, writer side

	madeIn  int  // the loop around the making of the pipe
	used    bool // a chunk has passed
	foreign bool // the last one came from outside
}

// A side is what is known of those who use one end of a pipe.
type side struct {
	sites  map[int]bool
	loops  bool
	closed error // what the other side is told, once this one is closed
}

func newPipe() *pipe {
	p := &pipe{chunks: make(chan bool), closed: make(chan struct{}), madeIn: innerLoop()}
	p.reader.sites, p.writer.sites = map[int]bool{}, map[int]bool{}
	return p
}

// arrive notes an operation of s, and reports whether its call site has been here before.
func (p *pipe) arrive(s *side) bool {
	site, loop := callSite(), innerLoop()
	again := s.sites[site]
	s.sites[site], s.loops = true, loop != 0 && loop != p.madeIn
	return again
}

func (p *pipe) isClosed() bool { return p.reader.closed != nil || p.writer.closed != nil }

// errorFor returns what an operation of own gives on the closed pipe.
func errorFor(own, other *side) error {
	if own.closed == nil {
		return other.closed
	}
	return sentinel("io.ErrClosedPipe")
}

func (p *pipe) write(foreign bool) error {
	again := p.arrive(&p.writer)
	if p.isClosed() {
		return errorFor(&p.writer, &p.reader)
	}
	if p.used && !again && !p.reader.loops {
		return nil
	}
	select {
	case p.chunks <- foreign:
		p.used = true
		return nil
	case <-p.closed:
		return errorFor(&p.writer, &p.reader)
	}
}

func (p *pipe) take() error {
	again := p.arrive(&p.reader)
	if p.used && !again && p.reader.closed == nil && (p.reader.loops || !p.writer.loops) {
		return nil
	}
	if p.isClosed() {
		return errorFor(&p.reader, &p.writer)
	}
	select {
	case p.foreign = <-p.chunks:
		p.used = true
		return nil
	case <-p.closed:
		return errorFor(&p.reader, &p.writer)
	}
}

// read gives a known count only for one byte of the program's own data. See [read].
func (p *pipe) read(buf []byte) (int, error) {
	if err := p.take(); err != nil {
		return 0, err
	}
	surrender(buf)
	if !p.foreign && known(len(buf)) && len(buf) == 1 {
		return 1, nil
	}
	return someCount(), nil
}

func (p *pipe) shut(s *side, err error, usual string) {
	if err == nil {
		err = sentinel(usual)
	}
	wasOpen := !p.isClosed()
	if s.closed == nil {
		s.closed = err
	}
	if wasOpen {
		close(p.closed)
	}
}

// A PipeReader stands for an io.PipeReader.
type PipeReader struct{ pipe *pipe }

// A PipeWriter stands for an io.PipeWriter.
type PipeWriter struct{ pipe *pipe }

// Pipe stands for io.Pipe.
func Pipe() (*PipeReader, *PipeWriter) {
	p := newPipe()
	return &PipeReader{p}, &PipeWriter{p}
}

func (r *PipeReader) Read(buf []byte) (int, error) { return r.pipe.read(buf) }

func (r *PipeReader) Close() error { return r.CloseWithError(nil) }

func (r *PipeReader) CloseWithError(err error) error {
	r.pipe.shut(&r.pipe.reader, err, "io.ErrClosedPipe")
	return nil
}

func (w *PipeWriter) Write(data []byte) (int, error) {
	if err := w.pipe.write(!known(data)); err != nil {
		return 0, err
	}
	return len(data), nil
}

func (w *PipeWriter) Close() error { return w.CloseWithError(nil) }

func (w *PipeWriter) CloseWithError(err error) error {
	w.pipe.shut(&w.pipe.writer, err, "io.EOF")
	return nil
}

// A Conn is an end of a net.Pipe.
type Conn struct {
	in  *PipeReader
	out *PipeWriter
}

// NetPipe stands for net.Pipe.
func NetPipe() (a, b any) {
	aIn, bOut := Pipe()
	bIn, aOut := Pipe()
	return &Conn{aIn, aOut}, &Conn{bIn, bOut}
}

func (c *Conn) Read(buf []byte) (int, error) {
	c.follow(&c.in.pipe.reader)
	return c.in.Read(buf)
}

func (c *Conn) Write(data []byte) (int, error) {
	c.follow(&c.out.pipe.writer)
	return c.out.Write(data)
}

// follow gives up on a conversation whose messages come in several parts, since to
// miscount them would put the replies out of step.
func (c *Conn) follow(s *side) {
	if len(s.sites) > 0 && !s.sites[callSite()] {
		surrender(c)
	}
}

func (c *Conn) Close() error {
	c.in.Close()
	return c.out.Close()
}

func (c *Conn) LocalAddr() any  { return unknown[any]() }
func (c *Conn) RemoteAddr() any { return unknown[any]() }

// SetDeadline gives up on the pipe, whose waits now end by themselves.
func (c *Conn) SetDeadline(any) error {
	surrender(c)
	return nil
}

func (c *Conn) SetReadDeadline(t any) error  { return c.SetDeadline(t) }
func (c *Conn) SetWriteDeadline(t any) error { return c.SetDeadline(t) }
