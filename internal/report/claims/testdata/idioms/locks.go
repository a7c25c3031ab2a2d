// Package locks has locks that wait, in many spellings.
package locks

import (
	"runtime"
	"sync"
	"sync/atomic"
)

type spinLock uint32

func (l *spinLock) Lock() {
	for backoff := 1; !atomic.CompareAndSwapUint32((*uint32)(l), 0, 1); {
		for i := 0; i < backoff; i++ {
			runtime.Gosched()
		}
		if backoff < 16 {
			backoff <<= 1
		}
	}
}

func (l *spinLock) Unlock() { atomic.StoreUint32((*uint32)(l), 0) }

type Backoff struct {
	mu spinLock
	n  int
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (b *Backoff) Inc() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.n++
}

type Swapped struct {
	busy  atomic.Bool
	items map[string]int
}

func (s *Swapped) locked(f func()) {
	for s.busy.Swap(true) {
		for s.busy.Load() {
		}
	}
	defer s.busy.Store(false)
	f()
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Swapped) Put(k string) { s.locked(func() { s.items[k]++ }) }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Swapped) Total() (n int) {
	s.locked(func() {
		for _, v := range s.items {
			n += v
		}
	})
	return n
}

const lockBit = 1

type Bit struct{ state atomic.Uint32 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:bound cas O(N)
func (b *Bit) Inc() {
	for {
		s := b.state.Load()
		if s&lockBit == 0 && b.state.CompareAndSwap(s, s|lockBit) {
			break
		}
	}
	b.state.Add(2)
	b.state.And(^uint32(lockBit))
}

type OrBit struct{ state atomic.Uint32 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (b *OrBit) Do() {
	for b.state.Or(4)&4 != 0 {
	}
	b.state.And(^uint32(4))
}

type Released struct {
	held atomic.Int32
	n    int
}

func (r *Released) acquire() func() {
spin:
	if !r.held.CompareAndSwap(0, 1) {
		goto spin
	}
	return func() { r.held.CompareAndSwap(1, 0) }
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (r *Released) Inc() {
	defer r.acquire()()
	r.n++
}

type Decrement struct{ held atomic.Int32 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (d *Decrement) Do() {
	for !d.held.CompareAndSwap(0, 1) {
	}
	d.held.Add(-1)
}

type Ticket struct {
	next, serving atomic.Uint32
	n             int
}

//verify:starvationfree
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (t *Ticket) Inc() {
	mine := t.next.Add(1) - 1
	for t.serving.Load() != mine {
		runtime.Gosched()
	}
	t.n++
	t.serving.Store(mine + 1)
}

type Sharded struct {
	shards [4]struct {
		mu sync.RWMutex
		m  map[int]int
	}
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (s *Sharded) Get(k int) int {
	shard := &s.shards[k&3]
	shard.mu.RLock()
	defer shard.mu.RUnlock()
	return shard.m[k]
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (s *Sharded) Clear() {
	for i := range s.shards {
		s.shards[i].mu.Lock()
		clear(s.shards[i].m)
		s.shards[i].mu.Unlock()
	}
}

type SpinShards struct{ locks [4]atomic.Bool }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *SpinShards) Do(k uint) {
	l := &s.locks[k%4]
	for !l.CompareAndSwap(false, true) {
	}
	l.Store(false)
}

type node struct{ next *node }

type TwoLock struct {
	headMu, tailMu sync.Mutex
	head, tail     *node
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (q *TwoLock) Put() {
	q.tailMu.Lock()
	n := new(node)
	q.tail.next, q.tail = n, n
	q.tailMu.Unlock()
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (q *TwoLock) Empty() bool {
	q.headMu.Lock()
	defer q.headMu.Unlock()
	q.tailMu.Lock()
	defer q.tailMu.Unlock()
	return q.head == q.tail
}

type guarded struct {
	sync.Mutex
	n int
}

type Hidden struct{ g guarded }

//verify:starvationfree
//verify:obstructionfree // FALSE
func (h *Hidden) Inc() {
	h.g.Lock()
	h.g.n++
	h.g.Unlock()
}

type Pointer struct {
	mu *sync.Mutex
	n  int
}

func NewPointer() *Pointer { return &Pointer{mu: &sync.Mutex{}} }

func with(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (p *Pointer) Inc() { with(p.mu, func() { p.n++ }) }

type Trying struct{ mu sync.Mutex }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (t *Trying) Spin() {
	for !t.mu.TryLock() {
		runtime.Gosched()
	}
	t.mu.Unlock()
}

//verify:waitfree
//verify:bound O(1)
func (t *Trying) Try() {
	if t.mu.TryLock() {
		t.mu.Unlock()
	}
}

type Semaphore struct {
	slot chan struct{}
	n    int
}

func NewSemaphore() *Semaphore { return &Semaphore{slot: make(chan struct{}, 1)} }

//verify:starvationfree
//verify:obstructionfree // FALSE
func (s *Semaphore) Inc() {
	s.slot <- struct{}{}
	defer func() { <-s.slot }()
	s.n++
}

type Lazy struct {
	once sync.Once
	v    []int
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (l *Lazy) Get() []int {
	l.once.Do(func() { l.v = make([]int, 8) })
	return l.v
}

type Sequence struct{ seq, x atomic.Uint64 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Sequence) Write(x uint64) {
	var v uint64
	for {
		if v = s.seq.Load(); v&1 == 0 && s.seq.CompareAndSwap(v, v+1) {
			break
		}
	}
	s.x.Store(x)
	s.seq.Store(v + 2)
}

func (s *Sequence) begin() uint64 {
	for {
		if v := s.seq.Load(); v&1 == 0 {
			return v
		}
		runtime.Gosched()
	}
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Sequence) Read() uint64 {
	for {
		v := s.begin()
		if x := s.x.Load(); s.seq.Load() == v {
			return x
		}
	}
}

type Stamped struct {
	mu     sync.Mutex
	seq, x atomic.Uint32
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (s *Stamped) Write(x uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seq.Add(1)
	defer s.seq.Add(1)
	s.x.Store(x)
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Stamped) Read() uint32 {
	for {
		before := s.seq.Load()
		x := s.x.Load()
		if after := s.seq.Load(); before == after && before%2 == 0 {
			return x
		}
	}
}

type ReadWrite struct {
	state atomic.Int32
	n     int
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (l *ReadWrite) Read() int {
	for {
		if s := l.state.Load(); s >= 0 && l.state.CompareAndSwap(s, s+1) {
			break
		}
	}
	defer l.state.Add(-1)
	return l.n
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (l *ReadWrite) Write() {
	for !l.state.CompareAndSwap(0, -1) {
	}
	l.n++
	l.state.Store(0)
}

type Fallback struct {
	n     atomic.Int64
	mu    sync.Mutex
	extra int64
}

//verify:starvationfree
//verify:obstructionfree // FALSE
//verify:bound O(1)
func (f *Fallback) Inc() {
	for range 2 {
		if old := f.n.Load(); f.n.CompareAndSwap(old, old+1) {
			return
		}
	}
	f.mu.Lock()
	f.extra++
	f.mu.Unlock()
}

type token struct{ _ int }

type Owned struct{ owner atomic.Pointer[token] }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (o *Owned) Do() {
	me := new(token)
	for !o.owner.CompareAndSwap(nil, me) {
	}
	o.owner.Store(nil)
}

var (
	busy  atomic.Bool
	mu    sync.Mutex
	total int
)

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func Spin() {
	for !busy.CompareAndSwap(false, true) {
	}
	total++
	busy.Store(false)
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func Wait() {
	mu.Lock()
	defer mu.Unlock()
}

const (
	idle = iota
	starting
	ready
)

type Starter struct{ state atomic.Int32 }

//verify:deadlockfree
//verify:obstructionfree // FALSE
func (s *Starter) Start() {
	if s.state.CompareAndSwap(idle, starting) {
		s.state.Store(ready)
		return
	}
	for s.state.Load() != ready {
		runtime.Gosched()
	}
}

type Inverted struct{ free atomic.Bool }

func NewInverted() *Inverted {
	l := new(Inverted)
	l.free.Store(true)
	return l
}

// The zero value is locked for ever.
//
//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (l *Inverted) Do() {
	for !l.free.CompareAndSwap(true, false) {
	}
	l.free.Store(true)
}
