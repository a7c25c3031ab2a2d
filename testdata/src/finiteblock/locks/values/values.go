// Package values has paths that no value can take, and checks how findings are worded.
package values

import (
	"fmt"
	"iter"
	"sync"
)

type Phase int

const (
	Cold Phase = iota
	Firing
	Cooling
)

type Kiln struct {
	mu    sync.Mutex
	phase Phase
	pots  []int
}

func (k *Kiln) EveryPhase() {
	k.mu.Lock()
	switch k.phase {
	case Cold, Cooling:
		k.mu.Unlock()
	case Firing:
		k.mu.Unlock()
	}
}

func (k *Kiln) SomePhases() {
	k.mu.Lock()
	switch k.phase {
	case Cold:
		k.mu.Unlock()
	case Firing:
		k.mu.Unlock()
	}
} // want `lock-leak`

func (k *Kiln) WithDefault() error {
	k.mu.Lock()
	switch k.phase {
	case Cold, Firing, Cooling:
	default:
		return fmt.Errorf("no phase") // want `lock-leak`
	}
	k.mu.Unlock()
	return nil
}

func (k *Kiln) Load(pot int) { k.load(pot, "") }

func (k *Kiln) load(pot int, why string) {
	if len(why) == 0 {
		k.mu.Lock()
		defer k.mu.Unlock()
	}
	if k.pots = append(k.pots, pot); pot > 9 {
		k.load(pot/2, fmt.Sprintf("half of %d", pot))
		k.load(pot/3, "third of "+why)
	}
}

func (k *Kiln) Returns(n int) {
	k.mu.Lock()
	if n == 1 {
		return // want `it does the same at values.go:74`
	}
	if n == 2 {
		return
	}
	k.mu.Unlock()
}

func (k *Kiln) Stack(n int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if n > 0 {
		k.Stack(n - 1) // want `calls itself recursively, which locks`
	}
}

func (k *Kiln) Pots() iter.Seq[int] {
	return func(yield func(int) bool) {
		k.mu.Lock()
		defer k.mu.Unlock()
		yield(len(k.pots))
	}
}

func (k *Kiln) Sum() (n int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for pot := range k.Pots() { // want `ranges over \(\*Kiln\).Pots, which locks`
		n += pot
	}
	return n
}

// Only the baker calls the capitalised methods of shelves.
type shelves struct{ dough, loaves sync.Mutex }

func (s *shelves) Bake()    { s.dough.Lock(); s.loaves.Lock(); s.loaves.Unlock(); s.dough.Unlock() }
func (s *shelves) Discard() { s.loaves.Lock(); s.dough.Lock(); s.dough.Unlock(); s.loaves.Unlock() }

func (s *shelves) Take(from *shelves) {
	s.dough.Lock()
	from.dough.Lock()
	from.dough.Unlock()
	s.dough.Unlock()
}

type Bakery struct{ shelves, spare shelves }

func NewBakery() *Bakery {
	b := new(Bakery)
	go b.work()
	return b
}

func (b *Bakery) work() { b.shelves.Bake(); b.shelves.Discard(); b.shelves.Take(&b.spare) }

type Index struct{ names, ages sync.RWMutex }

func (x *Index) ByName() {
	x.names.RLock()
	defer x.names.RUnlock()
	x.ages.RLock() // want `behind a writer at values.go:\d+`
	x.ages.RUnlock()
}

func (x *Index) ByAge()  { x.ages.RLock(); x.names.Lock(); x.names.Unlock(); x.ages.RUnlock() }
func (x *Index) SetAge() { x.ages.Lock(); x.ages.Unlock() }
