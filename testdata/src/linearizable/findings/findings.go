package findings

import (
	"runtime"
	"sync"
	"sync/atomic"
)

type seqSource struct{ last int64 }

func (s *seqSource) Next() int64 { s.last++; return s.last }

//verify:linearizable seqSource // want `linearizability of Reread is refuted: no order of calls on seqSource explains that, from the zero value, Next\(\) returns 2 while Next\(\) returns 2 \(history\)`
type Reread struct{ last atomic.Int64 }

func (s *Reread) Next() int64 {
	s.last.Add(1)
	return s.last.Load()
}

//verify:linearizable seqSource // want `from NewLate\(\), Next\(\) returns 2 \(history\)`
type Late struct{ last atomic.Int64 }

func NewLate() *Late {
	s := new(Late)
	s.last.Store(1)
	return s
}

func (s *Late) Next() int64 { return s.last.Add(1) }

//verify:linearizable seqSource // want `Next\(\) returns 1; then Next\(\) panics`
type Short struct {
	mu   sync.Mutex
	used [1]bool
	last int64
}

func (s *Short) Next() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used[s.last] = true
	s.last++
	return s.last
}

//verify:linearizable seqSource // want `linearizability of Outside is not proved: Next returns a value that is not known`
type Outside struct{ last atomic.Int64 }

func (s *Outside) Next() int64 { return s.last.Add(int64(runtime.NumCPU())) }

//verify:linearizable seqSource // want `linearizability of Wider is refuted`
type Wider struct{ Reread }

func (s *Wider) Reset() {}

//verify:linearizable seqNothing // want `seqNothing has no exported method in common with Apart \(annotation\)`
type Apart struct{ Reread }

type seqNothing struct{}

func (seqNothing) next() int64 { return 0 }

//verify:linearizable seqSource // want `seqSource has Next\(\) int64 where Narrow has Next\(\) int32 \(annotation\)`
type Narrow struct{}

func (s *Narrow) Next() int32 { return 0 }

//verify:linearizable seqSource // want `seqSource has the method Next, which Empty lacks`
type Empty struct{}

//verify:linearizable seqRunner // want `not proved: Run takes a func.*, of which concvet cannot make samples`
type Runner struct{}

func (Runner) Run(f func()) { f() }

type seqRunner struct{}

func (seqRunner) Run(f func()) { f() }

//verify:linearizable seqWalker // want `not proved: All returns a function or a channel`
type Walker struct{}

func (Walker) All() func(func(int) bool) { return func(func(int) bool) {} }

type seqWalker struct{}

func (seqWalker) All() func(func(int) bool) { return func(func(int) bool) {} }

type seqBlind struct{ n int }

func (s *seqBlind) Add(n int) { s.n += n }

//verify:linearizable seqBlind // want `not proved: no method of seqBlind returns anything`
type Blind struct{ n int }

func (b *Blind) Add(n int) { b.n += n }
func (b *Blind) Sum() int  { return b.n }
