package replies

import "sync"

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
