// Package walks has loops that follow links.
package walks

import (
	"container/list"
	"sync"
	"sync/atomic"
)

type Shelf struct {
	mu   sync.Mutex
	jars list.List
}

func (s *Shelf) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree
func (s *Shelf) Sum() (sum int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil; e = e.Next() {
		sum += e.Value.(int)
	}
	return sum
}

//verify:starvationfree
func (s *Shelf) Expire(now int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil && e.Value.(int) < now; e = s.jars.Front() {
		s.jars.Remove(e)
	}
}

type tree struct {
	key         int
	left, right atomic.Pointer[tree]
}

type Tree struct{ root atomic.Pointer[tree] }

//verify:lockfree
func (t *Tree) Insert(key int) {
	fresh := &tree{key: key}
	for slot := &t.root; ; {
		n := slot.Load()
		switch {
		case n == nil:
			if slot.CompareAndSwap(nil, fresh) {
				return
			}
		case key < n.key:
			slot = &n.left
		case key > n.key:
			slot = &n.right
		default:
			return
		}
	}
}

//verify:lockfree
//verify:waitfree // FALSE
func (t *Tree) Has(key int) bool {
	for n := t.root.Load(); n != nil; {
		if key == n.key {
			return true
		} else if key < n.key {
			n = n.left.Load()
		} else {
			n = n.right.Load()
		}
	}
	return false
}

type Pruned struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewPruned() *Pruned { return &Pruned{jars: list.New(), spare: list.New()} }

func (s *Pruned) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree
func (s *Pruned) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	var next *list.Element
	for e := s.jars.Front(); e != nil; e = next {
		if next = e.Next(); e.Value == nil {
			s.jars.Remove(e)
		}
	}
	for e := s.jars.Back(); e != nil; {
		prev := e.Prev()
		s.jars.Remove(e)
		e = prev
	}
}

type Trimmed struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewTrimmed() *Trimmed { return &Trimmed{jars: list.New(), spare: list.New()} }

func (s *Trimmed) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree
func (s *Trimmed) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.jars.Len() > 8 {
		s.jars.Remove(s.jars.Back())
	}
}

type Rotated struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewRotated() *Rotated { return &Rotated{jars: list.New(), spare: list.New()} }

func (s *Rotated) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Rotated) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil; {
		next := e.Next()
		s.jars.MoveToBack(e)
		e = next
	}
}

type Requeued struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewRequeued() *Requeued { return &Requeued{jars: list.New(), spare: list.New()} }

func (s *Requeued) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Requeued) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.jars.Len() > 0 {
		s.jars.PushBack(s.jars.Remove(s.jars.Front()))
	}
}

type Misplaced struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewMisplaced() *Misplaced { return &Misplaced{jars: list.New(), spare: list.New()} }

func (s *Misplaced) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Misplaced) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.jars.Len() > 0 {
		s.spare.Remove(s.jars.Front())
	}
}

type Repeated struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewRepeated() *Repeated { return &Repeated{jars: list.New(), spare: list.New()} }

func (s *Repeated) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Repeated) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); s.jars.Len() > 0; {
		s.jars.Remove(e)
	}
}

type Wavering struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewWavering() *Wavering { return &Wavering{jars: list.New(), spare: list.New()} }

func (s *Wavering) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Wavering) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil; {
		if e.Next() != nil {
			e = e.Next()
		} else {
			e = e.Prev()
		}
	}
}

type Restarted struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewRestarted() *Restarted { return &Restarted{jars: list.New(), spare: list.New()} }

func (s *Restarted) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Restarted) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil; {
		if e = e.Next(); e == nil {
			e = s.jars.Front()
		}
	}
}

type Yielding struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewYielding() *Yielding { return &Yielding{jars: list.New(), spare: list.New()} }

func (s *Yielding) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Yielding) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.jars.Len() > 0 {
		s.jars.Remove(s.jars.Front())
		s.mu.Unlock()
		s.mu.Lock()
	}
}

type Doubled struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewDoubled() *Doubled { return &Doubled{jars: list.New(), spare: list.New()} }

func (s *Doubled) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Doubled) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.jars.Front(); e != nil; e = e.Next() {
		s.jars.PushBackList(s.jars)
	}
}

type Copied struct {
	mu          sync.Mutex
	jars, spare *list.List
}

func NewCopied() *Copied { return &Copied{jars: list.New(), spare: list.New()} }

func (s *Copied) Put(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jars.PushBack(n)
}

//verify:starvationfree // FALSE
func (s *Copied) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for jars := *s.jars; jars.Len() > 0; {
		jars.Remove(jars.Front())
	}
}

type threaded struct{ left, right atomic.Pointer[threaded] }

type Threaded struct{ root threaded }

// Each link by itself has no cycle.
func (t *Threaded) Grow() {
	n := new(threaded)
	n.right.Store(&t.root)
	t.root.left.CompareAndSwap(nil, n)
}

//verify:obstructionfree // FALSE
func (t *Threaded) Descend(path uint) {
	for n := t.root.left.Load(); n != nil; path = path>>1 | path<<63 {
		if path&1 == 0 {
			n = n.left.Load()
		} else {
			n = n.right.Load()
		}
	}
}

type turned struct{ left, right atomic.Pointer[turned] }

type Turned struct{ root turned }

func (t *Turned) Grow() { t.root.left.CompareAndSwap(nil, new(turned)) }

func (t *Turned) Turn() { t.root.left.Load().right.Store(&t.root) }

//verify:obstructionfree // FALSE
func (t *Turned) Descend(path uint) {
	for n := t.root.left.Load(); n != nil; path = path>>1 | path<<63 {
		if path&1 == 0 {
			n = n.left.Load()
		} else {
			n = n.right.Load()
		}
	}
}

type paired struct{ left, right atomic.Pointer[paired] }

type Paired struct{ root paired }

func (t *Paired) Grow() {
	a, b := new(paired), new(paired)
	a.left.Store(b)
	b.right.Store(a)
	t.root.left.Store(a)
}

//verify:obstructionfree // FALSE
func (t *Paired) Descend(path uint) {
	for n := t.root.left.Load(); n != nil; path = path>>1 | path<<63 {
		if path&1 == 0 {
			n = n.left.Load()
		} else {
			n = n.right.Load()
		}
	}
}

type plain struct {
	key         int
	left, right *plain
}

type Locked struct {
	mu   sync.Mutex
	root *plain
}

//verify:starvationfree
func (t *Locked) Insert(key int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	slot := &t.root
	for *slot != nil {
		if n := *slot; key < n.key {
			slot = &n.left
		} else {
			slot = &n.right
		}
	}
	*slot = &plain{key: key}
}

//verify:starvationfree
func (t *Locked) Has(key int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.root
	for n != nil && n.key != key {
		if key < n.key {
			n = n.left
		} else {
			n = n.right
		}
	}
	return n != nil
}

type sprig struct{ left, right atomic.Pointer[sprig] }

type Creeper struct{ root atomic.Pointer[sprig] }

//verify:obstructionfree // FALSE
func (c *Creeper) Grow() {
	for slot := &c.root; ; {
		slot.CompareAndSwap(nil, new(sprig))
		slot = &slot.Load().left
	}
}
