// Package snapshots has copy-on-write values, double collects and stored functions.
package snapshots

import (
	"maps"
	"slices"
	"sync/atomic"
)

func update[T any](p *atomic.Pointer[T], f func(*T) *T) {
	for {
		old := p.Load()
		if p.CompareAndSwap(old, f(old)) {
			return
		}
	}
}

func filter[T any](xs []T, keep func(T) bool) (out []T) {
	for _, x := range xs {
		if keep(x) {
			out = append(out, x)
		}
	}
	return out
}

func appended[S ~[]E, E any](xs S, x E) S {
	out := make(S, len(xs), len(xs)+1)
	copy(out, xs)
	return append(out, x)
}

func cloned[S ~[]E, E any](xs S) (out S) {
	for i := 0; i < len(xs); i++ {
		out = append(out, xs[i])
	}
	return out
}

type Roster struct{ names atomic.Pointer[[]string] }

//verify:lockfree
func (r *Roster) Add(name string) {
	update(&r.names, func(old *[]string) *[]string {
		next := appended(cloned(*old), name)
		return &next
	})
}

//verify:lockfree
func (r *Roster) Remove(name string) {
	update(&r.names, func(old *[]string) *[]string {
		next := filter(*old, func(s string) bool { return s != name })
		return &next
	})
}

//verify:lockfree
func (r *Roster) Insert(name string) {
	for {
		old := r.names.Load()
		if slices.Contains(*old, name) {
			return
		}
		next := slices.DeleteFunc(slices.Clone(*old), func(s string) bool { return s == "" })
		next = slices.Insert(next, 0, name)
		slices.Sort(next)
		if r.names.CompareAndSwap(old, &next) {
			return
		}
	}
}

type Set[T comparable] struct {
	items atomic.Pointer[[]T]
	index atomic.Pointer[map[T]int]
}

//verify:lockfree
func (s *Set[T]) Add(x T) {
	for {
		old := s.items.Load()
		next := append(slices.Clone(*old), x)
		if s.items.CompareAndSwap(old, &next) {
			return
		}
	}
}

//verify:lockfree
func (s *Set[T]) Remove(x T) {
	for {
		old := s.items.Load()
		i := slices.IndexFunc(*old, func(y T) bool { return x == y })
		if i < 0 {
			return
		}
		next := slices.Concat((*old)[:i], (*old)[i+1:])
		if s.items.CompareAndSwap(old, &next) {
			return
		}
	}
}

//verify:lockfree
func (s *Set[T]) Put(x T, n int) {
	update(&s.index, func(old *map[T]int) *map[T]int {
		next := maps.Clone(*old)
		next[x] = n
		return &next
	})
}

//verify:lockfree
func (s *Set[T]) Drop(x T) {
	update(&s.index, func(old *map[T]int) *map[T]int {
		next := make(map[T]int)
		for k, v := range *old {
			if k != x {
				next[k] = v
			}
		}
		return &next
	})
}

type Point struct{ x, y atomic.Int64 }

func (p *Point) MoveX() { p.x.Add(1) }
func (p *Point) MoveY() { p.y.Add(1) }

//verify:lockfree
//verify:waitfree // FALSE
func (p *Point) Read() (int64, int64) {
	for {
		x, y := p.x.Load(), p.y.Load()
		if p.x.Load() == x && p.y.Load() == y {
			return x, y
		}
	}
}

type both struct{ x, y int64 }

func (p *Point) collect() both { return both{p.x.Load(), p.y.Load()} }

//verify:lockfree
func (p *Point) Both() (int64, int64) {
	for last := p.collect(); ; {
		next := p.collect()
		if next == last {
			return next.x, next.y
		}
		last = next
	}
}

//verify:lockfree // FALSE
func (p *Point) Stale() {
	for last := p.collect(); p.collect() != last; {
	}
}

type Board struct{ cells [4]atomic.Uint64 }

func (b *Board) Bump(i int) { b.cells[i].Add(1) }

func (b *Board) collect() (view [4]uint64) {
	for i := range b.cells {
		view[i] = b.cells[i].Load()
	}
	return view
}

//verify:lockfree
//verify:waitfree // FALSE
func (b *Board) Scan() [4]uint64 {
	for {
		if first, second := b.collect(), b.collect(); first == second {
			return first
		}
	}
}

//verify:lockfree
func (b *Board) Rescan() [4]uint64 {
	last := b.collect()
	for {
		next := b.collect()
		if next == last {
			return next
		}
		last = next
	}
}

//verify:lockfree // FALSE
func (b *Board) Stale() {
	for last := b.collect(); b.collect() != last; {
	}
}

type Strip struct{ cells []atomic.Uint64 }

func NewStrip(n int) *Strip { return &Strip{make([]atomic.Uint64, n)} }

func (s *Strip) Bump(i int) { s.cells[i].Add(1) }

func (s *Strip) collect() []uint64 {
	view := make([]uint64, len(s.cells))
	for i := range s.cells {
		view[i] = s.cells[i].Load()
	}
	return view
}

//verify:lockfree
func (s *Strip) Scan() []uint64 {
	for {
		if first, second := s.collect(), s.collect(); slices.Equal(first, second) {
			return first
		}
	}
}

type Folder struct {
	word atomic.Int64
	fold func(a, b int64) int64
}

func NewSum() *Folder { return &Folder{fold: func(a, b int64) int64 { return a + b }} }

func NewScaled(k int64) *Folder { return &Folder{fold: func(a, b int64) int64 { return a*k + b }} }

//verify:lockfree
func (f *Folder) Put(x int64) {
	for {
		old := f.word.Load()
		if f.word.CompareAndSwap(old, f.fold(old, x)) {
			return
		}
	}
}

var rules = map[string]func(int64) int64{
	"a": func(x int64) int64 { return x + 1 }, "b": func(x int64) int64 { return x + 2 },
	"c": func(x int64) int64 { return x + 3 }, "d": func(x int64) int64 { return x + 4 },
	"e": func(x int64) int64 { return x + 5 }, "f": func(x int64) int64 { return x + 6 },
	"g": func(x int64) int64 { return x + 7 }, "h": func(x int64) int64 { return x + 8 },
	"i": func(x int64) int64 { return x + 9 },
}

//verify:lockfree
func (f *Folder) Apply(rule string) {
	for {
		old := f.word.Load()
		if f.word.CompareAndSwap(old, rules[rule](old)) {
			return
		}
	}
}

// A Hooked keeps a closure that has captured it.
type Hooked struct {
	word atomic.Int64
	try  func() bool
}

func NewHooked() *Hooked {
	h := &Hooked{}
	h.try = func() bool {
		old := h.word.Load()
		return h.word.CompareAndSwap(old, old*2+1)
	}
	return h
}

//verify:lockfree
func (h *Hooked) Double() {
	for !h.try() {
	}
}

type Measured struct{ word atomic.Uint64 }

type reading struct{ value float64 }

//verify:obstructionfree // FALSE
func (m *Measured) Settle(r reading) {
	for last := r; last != r; {
		m.word.Load()
	}
}

// One of the many steps of a Meddled writes its word.
type Meddled struct{ word atomic.Int64 }

var steps = []func(*Meddled){
	func(*Meddled) {}, func(*Meddled) {}, func(*Meddled) {}, func(*Meddled) {}, func(*Meddled) {},
	func(*Meddled) {}, func(*Meddled) {}, func(*Meddled) {}, func(m *Meddled) { m.word.Add(1) },
}

//verify:obstructionfree // FALSE
func (m *Meddled) Apply(step int) {
	for {
		old := m.word.Load()
		if steps[step](m); m.word.CompareAndSwap(old, old*2) {
			return
		}
	}
}

//verify:lockfree
func (s *Strip) Compare() {
	for last := s.collect(); ; {
		next, same := s.collect(), true
		for i := range next {
			same = same && next[i] == last[i]
		}
		if last = next; same {
			return
		}
	}
}

//verify:obstructionfree // FALSE
func (s *Strip) Edited() {
	for {
		first := s.collect()
		first[0]++
		if slices.Equal(first, s.collect()) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
func (s *Strip) Reversed() {
	for {
		first, second := s.collect(), s.collect()
		if slices.Reverse(second); slices.Equal(first, second) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
func (s *Strip) Against(t *Strip) {
	for !slices.Equal(s.collect(), t.collect()) {
	}
}

//verify:obstructionfree // FALSE
func (b *Board) Edited() {
	for {
		first, second := b.collect(), b.collect()
		if first[1]++; first == second {
			return
		}
	}
}

type Stirred struct {
	cells [4]atomic.Uint64
	round uint64
}

func (s *Stirred) collect() (view [4]uint64) {
	for i := range s.cells {
		view[i] = s.cells[i].Load()
	}
	return view
}

func (s *Stirred) stamped() (view [4]uint64) {
	for i := range s.cells {
		view[i] = s.cells[i].Load() + s.round
	}
	return view
}

//verify:obstructionfree // FALSE
func (s *Stirred) Scan() {
	for {
		first := s.collect()
		if s.cells[2].Add(1); first == s.collect() {
			return
		}
	}
}

//verify:obstructionfree // FALSE
func (s *Stirred) Stamp() {
	for {
		first := s.stamped()
		if s.round++; first == s.stamped() {
			return
		}
	}
}

//verify:lockfree // FALSE
//verify:obstructionfree
func (s *Stirred) Watch() {
	for s.collect() != s.collect() {
	}
}
