package standin

type (
	reader interface{ Read([]byte) (int, error) }
	writer interface{ Write([]byte) (int, error) }
)

// several is the number of chunks in data of unknown length.
const several = 2

// read takes a chunk from r, and reports whether it comes from outside the program.
func read(r reader) (foreign bool, err error) {
	n, err := r.Read(make([]byte, 1))
	return !known(n), err
}

func write(w writer, foreign bool) error {
	data := make([]byte, 1)
	if foreign {
		data = unknown[[]byte]()
	}
	_, err := w.Write(data)
	return err
}

// parse is read for code that may find data from outside malformed, and then reads no further.
func parse(r reader) error {
	foreign, err := read(r)
	if err == nil && foreign && guess() {
		return failure()
	}
	return err
}

func isEOF(err error) bool { return err == sentinel("io.EOF") }

type shortReader struct {
	from reader
	left int
}

// finite lets a stream that is no pipe end after several chunks. More would show nothing new.
func finite(r reader) reader {
	if isPiped(r) {
		return r
	}
	return &shortReader{r, several}
}

func (s *shortReader) Read(buf []byte) (int, error) {
	if s.left == 0 {
		return 0, sentinel("io.EOF")
	}
	s.left--
	return s.from.Read(buf)
}

// Copy stands for io.Copy. Text in memory goes in one write.
func Copy(dst writer, src reader) error {
	if known(src) {
		if _, inMemory := src.(interface{ Len() int }); inMemory {
			return write(dst, false)
		}
	}
	for src = finite(src); ; {
		foreign, err := read(src)
		if err != nil {
			return unlessEOF(err)
		}
		if err := write(dst, foreign); err != nil {
			return err
		}
	}
}

func unlessEOF(err error) error {
	if isEOF(err) {
		return nil
	}
	return err
}

// ReadAll stands for io.ReadAll.
func ReadAll(r reader) error {
	for r = finite(r); ; {
		if _, err := read(r); err != nil {
			return unlessEOF(err)
		}
	}
}

// ReadInto stands for the ReadFrom method of a buffer in memory.
func ReadInto(buffer any, r reader) error {
	surrender(buffer)
	return ReadAll(r)
}

// ReadFull stands for io.ReadFull.
func ReadFull(r reader, buf []byte) (int, error) {
	if known(len(buf)) && len(buf) == 0 {
		return 0, nil
	}
	if _, err := r.Read(buf); err != nil {
		return 0, err
	}
	return len(buf), nil
}

// ReadValue stands for binary.Read.
func ReadValue(r reader, order, v any) error {
	_, err := read(r)
	surrender(v)
	return err
}

// Print stands for a function that makes one small write, such as fmt.Fprintf.
func Print(w writer) error { return write(w, false) }

// Produce stands for unknown code that is lent w for the length of a call.
func Produce(w writer) error {
	for range several {
		if err := write(w, true); err != nil {
			return err
		}
	}
	return unknown[error]()
}

// Consume stands for unknown code that is lent r for the length of a call. It reads to
// the end unless it fails.
func Consume(r reader) error {
	if guess() {
		return failure()
	}
	if err := ReadAll(r); err != nil {
		return err
	}
	return unknown[error]()
}

type teeReader struct {
	from reader
	to   writer
}

// TeeReader stands for io.TeeReader.
func TeeReader(r reader, w writer) reader { return &teeReader{finite(r), w} }

func (t *teeReader) Read(buf []byte) (int, error) {
	n, err := t.from.Read(buf)
	if err != nil {
		return 0, err
	}
	return n, write(t.to, !known(n))
}

type limitedReader struct {
	from  reader
	taken bool
}

// LimitReader stands for io.LimitReader. A constant limit is a guard, which the data may
// exceed. Any other may be the very size of the data, so that reader is not followed.
func LimitReader(r reader, limit int64) reader {
	if !known(limit) {
		surrender(r)
		return unknown[reader]()
	}
	return &limitedReader{from: r}
}

func (l *limitedReader) Read(buf []byte) (int, error) {
	if l.taken && guess() {
		return 0, sentinel("io.EOF")
	}
	n, err := l.from.Read(buf)
	l.taken = err == nil && !known(n)
	return n, err
}

type multiWriter struct{ all []writer }

// MultiWriter stands for io.MultiWriter.
func MultiWriter(all []writer) writer { return &multiWriter{all} }

func (m *multiWriter) Write(data []byte) (int, error) {
	for _, w := range m.all {
		if _, err := w.Write(data); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

type nopCloser struct{ reader }

// NopCloser stands for io.NopCloser.
func NopCloser(r reader) reader { return &nopCloser{r} }

func (*nopCloser) Close() error { return nil }
