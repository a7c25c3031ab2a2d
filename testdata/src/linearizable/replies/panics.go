package replies

import (
	"runtime"
	"sync"
)

// limit panics with the second number that it is given, or a later one.
func limit(n int64) {
	if n > 1 {
		panic(code(n))
	}
}

type seqLimit struct{ c counter }

func (s *seqLimit) Use() { limit(min(s.c.right(), 2)) }

//verify:linearizable seqLimit
type Limit struct{ c counter }

func (l *Limit) Use() { limit(min(l.c.right(), 2)) }

//verify:linearizable seqLimit // want `then Use\(\) panics with code\(3\)`
type OtherValue struct{ c counter }

func (l *OtherValue) Use() { limit(2*l.c.right() - 1) }

type seqDrop struct{}

func (seqDrop) Drop() { panic("not held") }

//verify:linearizable seqDrop // want `Drop\(\) panics with a fatal error`
type Fatal struct{ mu sync.Mutex }

func (f *Fatal) Drop() { f.mu.Unlock() }

//verify:linearizable seqDrop // want `Drop\(\) panics with a crash of another goroutine`
type Elsewhere struct{ c counter }

func (e *Elsewhere) Drop() {
	go func() {
		e.c.right()
		panic("not held")
	}()
	select {}
}

type seqSeat struct{ taken int }

func (s *seqSeat) Taken() int { return s.taken }

func (s *seqSeat) Take() {
	if s.taken == 1 {
		panic("full")
	}
	s.taken++
}

//verify:linearizable seqSeat
type Seat struct {
	mu sync.Mutex
	s  seqSeat
}

func (s *Seat) Taken() int { s.mu.Lock(); defer s.mu.Unlock(); return s.s.Taken() }
func (s *Seat) Take()      { s.mu.Lock(); defer s.mu.Unlock(); s.s.Take() }

//verify:linearizable seqSeat // want `Taken\(\) returns 2`
type CountsRefusals struct {
	mu    sync.Mutex
	taken int
}

func (c *CountsRefusals) Taken() int { c.mu.Lock(); defer c.mu.Unlock(); return c.taken }

func (c *CountsRefusals) Take() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.taken++; c.taken > 1 {
		panic("full")
	}
}

// seqAttempts keeps what it did before its panic.
type seqAttempts struct{ n int }

func (s *seqAttempts) Count() int { return s.n }
func (s *seqAttempts) Fail()      { s.n++; panic("failed") }

//verify:linearizable seqAttempts
type Attempts struct {
	mu sync.Mutex
	s  seqAttempts
}

func (a *Attempts) Count() int { a.mu.Lock(); defer a.mu.Unlock(); return a.s.Count() }
func (a *Attempts) Fail()      { a.mu.Lock(); defer a.mu.Unlock(); a.s.Fail() }

//verify:linearizable seqAttempts // want `Fail\(\) panics with .*; then Count\(\) returns 0`
type Forgets struct{}

func (Forgets) Count() int { return 0 }
func (Forgets) Fail()      { panic("failed") }

type seqEmpty struct{}

func (seqEmpty) Fill([]int) { panic("empty") }

//verify:linearizable seqEmpty // want `panics with .* with argument 1 set to`
type Scribbles struct{}

func (Scribbles) Fill(out []int) {
	clear(out)
	panic("empty")
}

//verify:linearizable seqDrop // want `is not proved: Drop ends its caller's goroutine`
type Exits struct{}

func (Exits) Drop() { runtime.Goexit() }

//verify:linearizable seqDrop
type PanicsAgain struct{ drop func() }

func NewPanicsAgain() *PanicsAgain { return &PanicsAgain{sync.OnceFunc(func() { panic("not held") })} }

func (l *PanicsAgain) Drop() { l.drop() }
