package standin

// A Source stands for the library's types that read from a reader: buffers, scanners,
// decoders and decompressors.
type Source struct {
	_, _, _, _, _, _, _, _ any // where those types have their exported fields

	from      reader
	stopped   error // why a scanner has stopped
	ahead     bool  // More has read what Decode takes next
	foreign   bool  // that is from outside the program
	unlimited bool  // no token is too long for it
}

// NewSource stands for their constructors.
func NewSource(r reader) (*Source, error) { return &Source{from: r}, nil }

// Read is that of a buffer.
func (s *Source) Read(buf []byte) (int, error) { return s.from.Read(buf) }

// Fetch stands for a method that takes some data and cannot dislike it.
func (s *Source) Fetch() error {
	_, err := read(s.from)
	return err
}

// Parse stands for a method that returns the next record.
func (s *Source) Parse() error { return parse(s.from) }

// More is that of a decoder.
func (s *Source) More() bool {
	if !s.ahead {
		foreign, err := read(s.from)
		s.ahead, s.foreign = err == nil, foreign
	}
	return s.ahead
}

// Decode stands for a method that stores the next record in v.
func (s *Source) Decode(v any) (err error) {
	if !s.ahead {
		err = parse(s.from)
	} else if s.ahead = false; s.foreign && guess() {
		err = failure()
	}
	if err == nil {
		surrender(v)
	}
	return err
}

// Unpack is the Read of a decompressor.
func (s *Source) Unpack(buf []byte) (int, error) {
	n, err := s.from.Read(buf)
	if err == nil && !known(n) && guess() {
		return 0, failure()
	}
	return n, err
}

// Entry is the Read of an archive, whose entries end before the stream does.
func (s *Source) Entry(buf []byte) (int, error) {
	if guess() {
		surrender(buf)
		return someCount(), unknown[error]()
	}
	return 0, sentinel("io.EOF")
}

// Scan gives up for good on a token that is too long.
func (s *Source) Scan() bool {
	switch {
	case s.stopped != nil:
	case s.unlimited:
		s.stopped = s.Fetch()
	default:
		s.stopped = s.Parse()
	}
	return s.stopped == nil
}

// Buffer is that of a scanner.
func (s *Source) Buffer(_ []byte, limit int) { s.unlimited = known(limit) && limit >= 1<<30 }

// Err is that of a scanner.
func (s *Source) Err() error { return unlessEOF(s.stopped) }

// A Sink stands for the library's types that write to a writer: buffers, encoders,
// archivers and compressors.
type Sink struct {
	_, _ any // where those types have their exported fields

	to      writer
	held    bool // there is something to flush
	foreign bool // it comes from outside the program
	failed  error
}

// NewSink stands for their constructors.
func NewSink(w writer) (*Sink, error) { return &Sink{to: w}, nil }

// Write passes data on at once.
func (s *Sink) Write(data []byte) (int, error) { return s.to.Write(data) }

// Emit stands for a method that writes something of its own, and all that is held.
func (s *Sink) Emit() error {
	if s.failed == nil {
		s.held, s.failed = false, write(s.to, s.foreign)
	}
	return s.failed
}

// Encode may refuse its value before it writes anything.
func (s *Sink) Encode() error {
	if guess() {
		return failure()
	}
	return write(s.to, false)
}

// Part stands for a method that writes a header and returns a writer for what follows.
func (s *Sink) Part() (writer, error) { return s, s.Emit() }

// Hold stands for a method that adds a little to a buffer.
func (s *Sink) Hold() error {
	s.held = true
	return s.failed
}

// HoldData is the Write of a buffer.
func (s *Sink) HoldData(data []byte) (int, error) {
	s.foreign = s.foreign || !known(data)
	return len(data), s.Hold()
}

// Flush writes what is held, if anything.
func (s *Sink) Flush() error {
	if !s.held {
		return s.failed
	}
	return s.Emit()
}

// Err returns the error of an earlier write.
func (s *Sink) Err() error { return s.failed }

// Nothing stands for a method that neither reads nor writes.
func Nothing() error { return nil }
