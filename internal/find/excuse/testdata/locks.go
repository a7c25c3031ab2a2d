package locks

import "sync"

type Store struct {
	mu sync.Mutex
	n  int
}

type failure struct{}

func (failure) Error() string { return "failed" }

func Open(n int) (*Store, error) {
	s := new(Store)
	s.mu.Lock()
	if n < 0 {
		return nil, failure{} // excused: dropped-object
	}
	s.n = n
	s.mu.Unlock()
	return s, nil
}

func (s *Store) Add() { s.mu.Lock(); s.n++; s.mu.Unlock() }

func (s *Store) Freeze() { s.mu.Lock() } // excused: guards-nothing

func (s *Store) Until(done func(func())) {
	s.mu.Lock()
	done(func() { s.mu.Unlock() })
} // excused: released-later

func (s *Store) Doubtful(done func(func())) {
	s.mu.Lock()
	s.mu.Unlock()
	s.mu.Unlock() // excused: lost-track
	done(func() { s.mu.Unlock() })
}

func Claim(stores []*Store) (claimed []*Store) {
	for _, s := range stores {
		s.mu.Lock()
		if s.n == 0 {
			s.mu.Unlock()
			continue
		}
		claimed = append(claimed, s)
	}
	return claimed // excused: put-away
}

type Guarded struct {
	a, b, c, d, e, f sync.Mutex
	Public           sync.Mutex
	n                int
}

func (g *Guarded) Guard() sync.Locker {
	g.a.Lock() // excused: returns-lock
	g.n++
	return &g.a
}

func (g *Guarded) enter() {
	g.b.Lock() // excused: caller-releases
	g.n++
}

func (g *Guarded) Visit() { g.enter(); g.b.Unlock() }

func (g *Guarded) Begin() {
	g.c.Lock() // excused: partner-releases
	g.n++
}

func (g *Guarded) End() { g.c.Unlock() }

func (g *Guarded) Hold() {
	g.Public.Lock() // excused: others-can-unlock
	g.n++
}

func (g *Guarded) Acquire() {
	g.d.Lock() // excused: named-for-locking
	g.n++
}

func (g *Guarded) Once() {
	g.e.Lock() // excused: sole-taker
	g.n++
}

func (g *Guarded) Use() { g.f.Lock(); g.n++; g.f.Unlock() }

func (g *Guarded) Start() { go g.finish() }

func (g *Guarded) finish() {
	g.f.Lock() // excused: last-act
	g.n++
}

type Turn struct {
	mu   sync.Mutex
	open bool
}

//verify:ensures result ==> releases(t.mu)
func (t *Turn) Begin() bool {
	t.mu.Lock()
	if t.open {
		return true // excused: ensures-locked
	}
	t.mu.Unlock()
	return false
}
