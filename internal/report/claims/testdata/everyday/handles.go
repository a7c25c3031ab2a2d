// Package handles has words that are reached through pointers and tables.
package handles

import (
	"sync"
	"sync/atomic"
)

type Plaza struct{ takings [8]atomic.Uint64 }

type Lane struct{ cell *atomic.Uint64 }

func (p *Plaza) Lane(i int) *Lane { return &Lane{&p.takings[i&7]} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
func (l *Lane) Double() {
	for {
		old := l.cell.Load()
		if l.cell.CompareAndSwap(old, old*2+1) {
			return
		}
	}
}

//verify:lockfree // FALSE
func (l *Lane) Stale() {
	for old := l.cell.Load(); !l.cell.CompareAndSwap(old, old+1); {
	}
}

// A Stub is a handle that is passed by value, on a word of a slice.
type Stub struct{ word *uint64 }

type Book struct{ words []uint64 }

func NewBook(n int) *Book { return &Book{make([]uint64, n)} }

func (b *Book) Stub(i int) Stub { return Stub{&b.words[i]} }

//verify:lockfree
func (s Stub) Double() {
	for {
		old := atomic.LoadUint64(s.word)
		if atomic.CompareAndSwapUint64(s.word, old, old*2+1) {
			return
		}
	}
}

// A Twin shares a word of its own with its clones.
type Twin struct{ word *atomic.Int64 }

func NewTwin() *Twin { return &Twin{new(atomic.Int64)} }

func (t *Twin) Clone() *Twin { return &Twin{t.word} }

//verify:lockfree
func (t *Twin) Double() { double(t.word) }

func double(w *atomic.Int64) {
	for {
		old := w.Load()
		if w.CompareAndSwap(old, old*2+1) {
			return
		}
	}
}

// A Table keeps its words in a map that never changes.
type Table struct{ words map[string]*atomic.Int64 }

func NewTable(names []string) *Table {
	t := &Table{words: map[string]*atomic.Int64{}}
	for _, name := range names {
		t.words[name] = new(atomic.Int64)
	}
	return t
}

//verify:lockfree
//verify:bound N-1
func (t *Table) Double(name string) { double(t.words[name]) }

type Row struct{ words []*atomic.Int64 }

func NewRow(n int) *Row {
	r := &Row{}
	for range n {
		r.words = append(r.words, new(atomic.Int64))
	}
	return r
}

//verify:lockfree
func (r *Row) Double(i int) {
	for {
		old := r.words[i].Load()
		if r.words[i].CompareAndSwap(old, old*2+1) {
			return
		}
	}
}

type Registry struct {
	mu    sync.Mutex
	words map[string]*atomic.Int64
}

func (r *Registry) word(name string) *atomic.Int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.words == nil {
		r.words = map[string]*atomic.Int64{}
	}
	if r.words[name] == nil {
		r.words[name] = new(atomic.Int64)
	}
	return r.words[name]
}

//verify:deadlockfree
//verify:lockfree // FALSE
func (r *Registry) Double(name string) { double(r.word(name)) }

type Entry struct{ word *atomic.Int64 }

func (r *Registry) Entry(name string) Entry { return Entry{r.word(name)} }

//verify:lockfree
func (e Entry) Double() { double(e.word) }

var levels = map[string]*atomic.Int64{"low": new(atomic.Int64), "high": new(atomic.Int64)}

//verify:lockfree
func DoubleLevel(name string) {
	if w, ok := levels[name]; ok {
		double(w)
	}
}

var slots [16]atomic.Int64

type Slot struct{ word *atomic.Int64 }

func SlotOf(i int) Slot { return Slot{&slots[i%16]} }

//verify:lockfree
func (s Slot) Double() { double(s.word) }

// The owner of a Share's word writes it for ever, by name.
type Mill struct{ word atomic.Int64 }

type Share struct{ word *atomic.Int64 }

func (m *Mill) Share() *Share { return &Share{&m.word} }

func (m *Mill) Grind() {
	for {
		m.word.Add(1)
	}
}

//verify:lockfree // FALSE
//verify:obstructionfree
func (s *Share) Double() { double(s.word) }

// A Leak's word is handed to clients.
type Leak struct{ word *atomic.Int64 }

func NewLeak() *Leak { return &Leak{new(atomic.Int64)} }

func (l *Leak) Clone() *Leak { return &Leak{l.word} }

func (l *Leak) Word() *atomic.Int64 { return l.word }

//verify:lockfree // FALSE
func (l *Leak) Double() { double(l.word) }

// A Loan's word comes from a client.
type Loan struct{ word *atomic.Int64 }

func NewLoan(w *atomic.Int64) *Loan { return &Loan{w} }

//verify:lockfree // FALSE
func (l *Loan) Double() { double(l.word) }

// A second kind of handle writes the word of a Pair twice, and a function does so for ever.
type Pair struct{ word *atomic.Int64 }

type Other struct{ word *atomic.Int64 }

func NewPair() (*Pair, *Other) {
	w := new(atomic.Int64)
	return &Pair{w}, &Other{w}
}

func (o *Other) Twice() {
	o.word.Add(1)
	o.word.Add(1)
}

//verify:bound N-1 // FALSE
//verify:bound 2*(N-1)
func (p *Pair) Double() { double(p.word) }

type Churned struct{ words map[int]*atomic.Int64 }

func NewChurned() *Churned { return &Churned{map[int]*atomic.Int64{0: new(atomic.Int64)}} }

func bump(w *atomic.Int64) { w.Add(1) }

func (c *Churned) at(i int) *atomic.Int64 { return c.words[i] }

func Churn(c *Churned) {
	word := c.at(0)
	for {
		bump(word)
	}
}

//verify:lockfree // FALSE
func (c *Churned) Double() { double(c.at(0)) }

// The word of a Detached is written by a goroutine that has captured it.
type Detached struct{ word *atomic.Int64 }

func NewDetached() *Detached {
	var w atomic.Int64
	go func() {
		for {
			w.Add(1)
		}
	}()
	return &Detached{&w}
}

//verify:lockfree // FALSE
func (d *Detached) Double() { double(d.word) }

// The lock of a Door is its building's.
type Building struct {
	mu sync.Mutex
	n  int
}

type Door struct {
	mu *sync.Mutex
	n  *int
}

func (b *Building) Door() *Door { return &Door{&b.mu, &b.n} }

//verify:starvationfree
func (d *Door) Pass() {
	d.mu.Lock()
	defer d.mu.Unlock()
	*d.n++
}

type Vault struct{ mu sync.Mutex }

type Key struct{ mu *sync.Mutex }

func (v *Vault) Key() *Key { return &Key{&v.mu} }

func (v *Vault) Seal() { v.mu.Lock() }

//verify:starvationfree // FALSE
func (k *Key) Turn() {
	k.mu.Lock()
	defer k.mu.Unlock()
}

type cell struct {
	bits atomic.Uint64
	_    [56]byte
}

type Meter interface{ Mark(uint64) }

type meter struct{ *cell }

type Panel struct{ rows [][]cell }

func NewPanel(n int) *Panel {
	p := &Panel{rows: make([][]cell, n)}
	for i := range p.rows {
		p.rows[i] = make([]cell, n)
	}
	return p
}

func (p *Panel) Meter(i, j int) Meter { return meter{&p.rows[i][j]} }

//verify:lockfree
func (m meter) Mark(x uint64) {
	for old := m.bits.Load(); !m.bits.CompareAndSwap(old, old*x); old = m.bits.Load() {
	}
}

type Dial[K comparable] struct {
	key  K
	word *atomic.Int64
}

type Dials[K comparable] struct{ words sync.Map }

func (d *Dials[K]) Dial(key K) *Dial[K] {
	w, _ := d.words.LoadOrStore(key, new(atomic.Int64))
	return &Dial[K]{key, w.(*atomic.Int64)}
}

//verify:lockfree
func (d *Dial[K]) Double() { double(d.word) }

// A Window is a part of a table, and can be moved.
type Window struct{ words []atomic.Int64 }

type Wall struct{ words [64]atomic.Int64 }

func (w *Wall) Window(i int) *Window { return &Window{w.words[i : i+4]} }

func (w *Window) Move(wall *Wall, i int) { w.words = wall.words[i : i+4] }

//verify:lockfree
func (w *Window) Double(i int) {
	for {
		old := w.words[i].Load()
		if w.words[i].CompareAndSwap(old, old*2+1) {
			return
		}
	}
}

type Needle struct{ word *uint32 }

type Compass struct{ north, south uint32 }

func (c *Compass) Needle(north bool) (n Needle) {
	if n.word = &c.south; north {
		n.word = &c.north
	}
	return n
}

func (c *Compass) Reset() { atomic.StoreUint32(&c.north, 0) }

func (n *Needle) Point(c *Compass) { n.word = &c.north }

func (n *Needle) load() uint32 { return atomic.LoadUint32(n.word) }

func (n *Needle) swap(old, next uint32) bool { return atomic.CompareAndSwapUint32(n.word, old, next) }

//verify:lockfree
//verify:bound N-1
func (n *Needle) Double() {
	for {
		if old := n.load(); n.swap(old, old*2+1) {
			return
		}
	}
}

type Current struct{ word atomic.Pointer[atomic.Int64] }

func (c *Current) Rotate() { c.word.Store(new(atomic.Int64)) }

//verify:lockfree
func (c *Current) Double() { double(c.word.Load()) }

type Tap func()

type Tank struct{ levels [4]atomic.Int64 }

func (t *Tank) Tap(i int) Tap {
	w := &t.levels[i]
	return func() {
		//verify:bound N-1
		for old := w.Load(); !w.CompareAndSwap(old, old*2); old = w.Load() {
		}
	}
}

// A Hopper moves to another word between its look and its swap.
type Hopper struct{ word, other *atomic.Int64 }

func NewHopper() *Hopper {
	h := &Hopper{new(atomic.Int64), new(atomic.Int64)}
	h.other.Store(1)
	return h
}

//verify:obstructionfree // FALSE
func (h *Hopper) Double() {
	for {
		old := h.word.Load()
		if h.word, h.other = h.other, h.word; h.word.CompareAndSwap(old, old*2) {
			return
		}
		h.word, h.other = h.other, h.word
	}
}

// The words of a Keyed are keys, which a client is shown.
type Keyed struct {
	word *atomic.Int64
	all  sync.Map
}

func NewKeyed() *Keyed {
	k := &Keyed{word: new(atomic.Int64)}
	k.all.Store(k.word, true)
	return k
}

func (k *Keyed) Each(f func(key, value any) bool) { k.all.Range(f) }

//verify:lockfree // FALSE
func (k *Keyed) Double() { double(k.word) }
