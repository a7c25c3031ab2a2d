// Package ways changes the state of an object by ways that its methods do not show.
package ways

import (
	"container/list"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

func inc(p *atomic.Int64) {
	for old := p.Load(); !p.CompareAndSwap(old, old+1); old = p.Load() {
	}
}

type Spin struct{ held atomic.Bool }

func (s *Spin) Lock() {
	for s.held.Swap(true) {
		runtime.Gosched()
	}
}

func (s *Spin) Unlock() { s.held.Store(false) }

type Private struct{ mu Spin }

//verify:deadlockfree
func (p *Private) Do() { p.mu.Lock(); p.mu.Unlock() }

type Launched struct{ mu Spin }

func (p *Launched) Seize() { go p.mu.Lock() }

//verify:deadlockfree // FALSE
func (p *Launched) Do() { p.mu.Lock(); p.mu.Unlock() }

type Lent struct{ mu Spin }

func (p *Lent) Locker() sync.Locker { return &p.mu }

//verify:deadlockfree // FALSE
func (p *Lent) Do() { p.mu.Lock(); p.mu.Unlock() }

type Bound struct{ mu Spin }

func (p *Bound) Seizer() func() { return p.mu.Lock }

//verify:deadlockfree // FALSE
func (p *Bound) Do() { p.mu.Lock(); p.mu.Unlock() }

type Fetched struct{ mu Spin }

func (p *Fetched) lock() *Spin { return &p.mu }

func Seize(p *Fetched) { p.lock().Lock() }

//verify:deadlockfree // FALSE
func (p *Fetched) Do() { p.mu.Lock(); p.mu.Unlock() }

type Sent struct{ mu Spin }

var spins = make(chan *Spin, 1)

func (p *Sent) Send() { spins <- &p.mu }

func SeizeSent() { (<-spins).Lock() }

//verify:deadlockfree // FALSE
func (p *Sent) Do() { p.mu.Lock(); p.mu.Unlock() }

type Listed struct{ mu sync.Mutex }

var all = list.New()

func (p *Listed) Enter() { all.PushBack(&p.mu) }

func SeizeListed() { all.Front().Value.(sync.Locker).Lock() }

//verify:starvationfree // FALSE
func (p *Listed) Do() { p.mu.Lock(); p.mu.Unlock() }

type Valued struct{ mu sync.Mutex }

type key struct{}

func (p *Valued) With(ctx context.Context) context.Context {
	return context.WithValue(ctx, key{}, &p.mu)
}

func SeizeValued(ctx context.Context) { ctx.Value(key{}).(*sync.Mutex).Lock() }

//verify:starvationfree // FALSE
func (p *Valued) Do() { p.mu.Lock(); p.mu.Unlock() }

type Thrown struct{ mu sync.Mutex }

func (p *Thrown) Throw() { panic(&p.mu) }

//verify:starvationfree // FALSE
func (p *Thrown) Do() { p.mu.Lock(); p.mu.Unlock() }

type Yielded struct{ mus [2]sync.Mutex }

func (p *Yielded) All() iter.Seq[*sync.Mutex] {
	return func(yield func(*sync.Mutex) bool) { yield(&p.mus[1]) }
}

//verify:starvationfree // FALSE
func (p *Yielded) Do() { p.mus[1].Lock(); p.mus[1].Unlock() }

type Generic struct{ mu sync.Mutex }

func seize[L sync.Locker](l L) { l.Lock() }

func (p *Generic) Seize() { seize(&p.mu) }

//verify:starvationfree // FALSE
func (p *Generic) Do() { p.mu.Lock(); p.mu.Unlock() }

type Reflected struct{ mu sync.Mutex }

func (p *Reflected) Seize() { reflect.ValueOf(&p.mu).MethodByName("Lock").Call(nil) }

//verify:starvationfree // FALSE
func (p *Reflected) Do() { p.mu.Lock(); p.mu.Unlock() }

type First struct{ mu sync.Mutex }

func (p *First) Seize() { (*sync.Mutex)(unsafe.Pointer(p)).Lock() }

//verify:starvationfree // FALSE
func (p *First) Do() { p.mu.Lock(); p.mu.Unlock() }

type Moved struct{ mu, spare sync.Mutex }

func NewMoved() *Moved {
	var held sync.Mutex
	held.Lock()
	return &Moved{mu: held}
}

//verify:starvationfree // FALSE
func (p *Moved) Do() { p.mu.Lock(); p.mu.Unlock() }

type Mapped struct{ mu sync.Mutex }

var saved = map[int]Mapped{}

func (p *Mapped) Save() { p.mu.Lock(); saved[0] = *p; p.mu.Unlock() }

func Restore() *Mapped { m := saved[0]; return &m }

//verify:starvationfree // FALSE
func (p *Mapped) Do() { p.mu.Lock(); p.mu.Unlock() }

type ByValue struct{ mu sync.Mutex }

func (p *ByValue) Hold() { p.mu.Lock(); runtime.Gosched(); p.mu.Unlock() }

//verify:starvationfree // FALSE
func (p ByValue) Do() { p.mu.Lock(); p.mu.Unlock() }

type Sorted struct {
	mu sync.Mutex
	n  int
}

func Sort(all []Sorted) {
	all[0].mu.Lock()
	sort.Slice(all, func(i, j int) bool { return all[i].n < all[j].n })
	all[0].mu.Unlock()
}

//verify:starvationfree // FALSE
func (p *Sorted) Do() { p.mu.Lock(); p.mu.Unlock() }

type Ranged struct{ mu sync.Mutex }

func Copies(all []Ranged) (out []*Ranged) {
	for _, r := range all {
		out = append(out, &r)
	}
	return out
}

//verify:starvationfree // FALSE
func (p *Ranged) Do() { p.mu.Lock(); p.mu.Unlock() }

type gate struct{ sem chan struct{} }

func (g *gate) enter() { g.sem <- struct{}{} }

type Gated struct{ g gate }

func NewGated() *Gated { return &Gated{gate{make(chan struct{}, 1)}} }

func (p *Gated) Seize() { go p.g.enter() }

//verify:starvationfree // FALSE
func (p *Gated) Do() { p.g.enter(); <-p.g.sem }

type Closed struct{ sem chan struct{} }

func NewClosed() *Closed { return &Closed{make(chan struct{}, 1)} }

func drain[C ~chan E, E any](c C) {
	select {
	case <-c:
	default:
	}
}

func (p *Closed) Reset() { drain(p.sem) }

//verify:starvationfree // FALSE
func (p *Closed) Do() { p.sem <- struct{}{}; <-p.sem }

type Many struct{ sem chan struct{} }

func NewMany() *Many { return &Many{make(chan struct{}, 1)} }

func Several(n int) []Many { return make([]Many, n) }

//verify:starvationfree // FALSE
func (p *Many) Do() { p.sem <- struct{}{}; <-p.sem }

type Perhaps struct{ sem chan struct{} }

func semaphore(n int) chan struct{} {
	if n == 0 {
		return nil
	}
	return make(chan struct{}, 2)
}

func NewPerhaps(n int) *Perhaps { return &Perhaps{semaphore(n)} }

//verify:starvationfree // FALSE
func (p *Perhaps) Do() { p.sem <- struct{}{}; <-p.sem }

type Wiped struct{ sem chan struct{} }

func NewWiped(off bool) *Wiped {
	w := &Wiped{make(chan struct{}, 1)}
	if off {
		*w = Wiped{}
	}
	return w
}

//verify:starvationfree // FALSE
func (p *Wiped) Do() { p.sem <- struct{}{}; <-p.sem }

type Blank struct{ sem chan struct{} }

func NewBlank() *Blank { return &Blank{make(chan struct{}, 1)} }

func zero[T any]() (t T) { return t }

func NoBlank() Blank { return zero[Blank]() }

//verify:starvationfree // FALSE
func (p *Blank) Do() { p.sem <- struct{}{}; <-p.sem }

var lazy chan struct{}

func init() {
	if runtime.NumCPU() > 1 {
		lazy = make(chan struct{}, 1)
	}
}

//verify:starvationfree // FALSE
func Lazy() { lazy <- struct{}{}; <-lazy }

type Decoded struct{ word int32 }

func Decode(r io.Reader) *Decoded {
	d := new(Decoded)
	binary.Read(r, binary.BigEndian, &d.word)
	return d
}

//verify:deadlockfree // FALSE
func (p *Decoded) Do() {
	for !atomic.CompareAndSwapInt32(&p.word, 0, 1) {
	}
	atomic.StoreInt32(&p.word, 0)
}

type Repeated struct{ words []int32 }

func NewRepeated() *Repeated { return &Repeated{slices.Repeat([]int32{1}, 4)} }

//verify:deadlockfree // FALSE
func (p *Repeated) Do() {
	for !atomic.CompareAndSwapInt32(&p.words[0], 0, 1) {
	}
	atomic.StoreInt32(&p.words[0], 0)
}

type Appended struct{ words []int32 }

func NewAppended() *Appended { return &Appended{append([]int32(nil), 1)} }

//verify:deadlockfree // FALSE
//verify:obstructionfree // FALSE
func (p *Appended) Do() {
	for atomic.LoadInt32(&p.words[0]) != 0 {
	}
}

type Runes struct{ words []int32 }

func NewRunes() *Runes { return &Runes{[]rune("z")} }

func (p *Runes) Set() { atomic.StoreInt32(&p.words[0], 1) }

//verify:waitfree // FALSE
func (p *Runes) Do() {
	for atomic.LoadInt32(&p.words[0]) > 1 {
	}
}

var preset = struct{ word int32 }{1}

//verify:deadlockfree // FALSE
func Preset() {
	for !atomic.CompareAndSwapInt32(&preset.word, 0, 1) {
	}
	atomic.StoreInt32(&preset.word, 0)
}

type Drawn struct{ next, serving atomic.Uint32 }

func NewDrawn() *Drawn { d := new(Drawn); d.next.Add(1); return d }

//verify:starvationfree // FALSE
func (p *Drawn) Do() {
	for mine := p.next.Add(1) - 1; p.serving.Load() != mine; {
	}
	p.serving.Add(1)
}

type Printed struct{ n atomic.Int64 }

func (p *Printed) String() string { p.n.Add(1); return "" }

func (p *Printed) Twice() string { return fmt.Sprint(p, p) }

//verify:bound N-1 // FALSE
func (p *Printed) Inc() { inc(&p.n) }

type Shown struct{ mu sync.Mutex }

func (p *Shown) String() string { p.mu.Lock(); defer p.mu.Unlock(); return "" }

func (p *Shown) Dump() { fmt.Println(p) }

//verify:starvationfree
func (p *Shown) Do() { p.mu.Lock(); p.mu.Unlock() }

type Ticked struct{ n atomic.Int64 }

func (p *Ticked) Inc() { inc(&p.n) }

func forever(p *Ticked) {
	for {
		p.Inc()
	}
}

func (p *Ticked) Start() { time.AfterFunc(0, func() { forever(p) }) }

//verify:lockfree // FALSE
func (p *Ticked) Again() { inc(&p.n) }

type Grouped struct{ n atomic.Int64 }

func (p *Grouped) spin() {
	for {
		p.n.Add(1)
	}
}

func (p *Grouped) Start(wg *sync.WaitGroup) { wg.Go(p.spin) }

//verify:lockfree // FALSE
func (p *Grouped) Inc() { inc(&p.n) }

type Swept struct {
	n atomic.Int64
	m sync.Map
}

func (p *Swept) Sweep() { p.m.Range(func(_, _ any) bool { p.n.Add(1); return true }) }

//verify:bound O(N) // FALSE
func (p *Swept) Inc() { inc(&p.n) }

type Recovered struct{ n atomic.Int64 }

func (p *Recovered) try(xs []int) (ok bool) {
	defer func() { recover() }()
	p.n.Add(1)
	return xs[0] >= 0 || true
}

func (p *Recovered) Churn(xs []int) {
	for !p.try(xs) {
	}
}

//verify:lockfree // FALSE
func (p *Recovered) Inc() { inc(&p.n) }

type Exited struct{ mu sync.Mutex }

type quitter struct{}

func (quitter) String() string { runtime.Goexit(); return "" }

//verify:starvationfree // FALSE
func (p *Exited) Do() { p.mu.Lock(); _ = fmt.Sprint(quitter{}); p.mu.Unlock() }

type Mixed struct {
	mu sync.Mutex
	v  atomic.Value
}

//verify:starvationfree // FALSE
func (p *Mixed) Set(x any) { defer func() { recover() }(); p.mu.Lock(); p.v.Store(x); p.mu.Unlock() }

type Divided struct{ held atomic.Bool }

//verify:deadlockfree // FALSE
func (p *Divided) Do(a, b int) (q int) {
	defer func() { recover() }()
	for p.held.Swap(true) {
	}
	q = a / b
	p.held.Store(false)
	return q
}

type Item struct{ Next *Item }

type Items struct{ head *Item }

func Parse(data []byte) (*Items, *Item) {
	first := new(Item)
	json.Unmarshal(data, first)
	return &Items{first}, first
}

//verify:waitfree // FALSE
func (l *Items) Len() (n int) {
	for p := l.head; p != nil; p = p.Next {
		n++
	}
	return n
}

type cell struct{ next *cell }

type Cells struct{ head *cell }

func NewCells() *Cells {
	cells := make([]cell, 1)
	copy(cells, []cell{{&cells[0]}})
	return &Cells{&cells[0]}
}

//verify:waitfree // FALSE
func (l *Cells) Len() (n int) {
	for p := l.head; p != nil; p = p.next {
		n++
	}
	return n
}

type knot struct{ next *knot }

var root knot

func init() { root.next = &root }

//verify:waitfree // FALSE
func Knots() (n int) {
	for p := root.next; p != nil; p = p.next {
		n++
	}
	return n
}

type hop struct{ next *hop }

type Hops struct{ head *hop }

func NewHops() *Hops {
	h := new(hop)
	for _, link := range []**hop{&h.next} {
		*link = h
	}
	return &Hops{h}
}

//verify:waitfree // FALSE
func (l *Hops) Len() (n int) {
	for p := l.head; p != nil; p = p.next {
		n++
	}
	return n
}

type (
	step struct{ next *step }
	twin struct{ next *step }
)

type Steps struct{ head *step }

func NewSteps() *Steps { s := new(step); (*twin)(s).next = s; return &Steps{s} }

//verify:waitfree // FALSE
func (l *Steps) Len() (n int) {
	for p := l.head; p != nil; p = p.next {
		n++
	}
	return n
}

type set map[int]bool

//verify:waitfree // FALSE
func Grow(m map[int]bool) {
	for k := range m {
		set(m)[k+1] = true
	}
}

//verify:waitfree // FALSE
func Merge(m map[int]bool) {
	for k := range m {
		maps.Copy(m, set{k + 1: true})
	}
}

//verify:waitfree // FALSE
func Shrink(xs []int) {
	for i := 0; i < len(xs); i++ {
		xs = append(xs, i)
	}
}

//verify:bound n // FALSE
func Stretch(n int) {
	more := func() { n++ }
	more()
	for i := 0; i < n; i++ {
	}
}

type Limited struct{ limit int }

func NewLimited() *Limited { return new(Limited) }

//verify:waitfree // FALSE
func (l *Limited) Run() {
	p := &l.limit
	for i := 0; i <= l.limit; i++ {
		*p = i + 1
	}
}

var once sync.Once

func again() { once.Do(func() {}) }

//verify:starvationfree // FALSE
func Reenter() { once.Do(again) }

var table struct {
	sync.Once
	n int
}

//verify:starvationfree // FALSE
func Load() {
	before := table.n
	table.Do(func() { table.n = 1 })
	for table.n != before {
	}
}

type Walked struct {
	n atomic.Int64
	m sync.Map
}

func (p *Walked) Walk() {
	var m interface{ Range(func(_, _ any) bool) } = &p.m
	m.Range(func(_, _ any) bool { p.n.Add(1); return true })
}

//verify:bound O(N) // FALSE
func (p *Walked) Inc() { inc(&p.n) }

type Kept struct{ n atomic.Int64 }

var kept atomic.Pointer[atomic.Int64]

func (p *Kept) Keep() { kept.Store(&p.n) }

func ChurnKept() {
	for add := kept.Load().Add; ; {
		add(1)
	}
}

//verify:lockfree // FALSE
func (p *Kept) Inc() { inc(&p.n) }

func addFirst(words ...*atomic.Int64) { words[0].Add(1) }

type Returned struct{ n atomic.Int64 }

func (p *Returned) word() *atomic.Int64 { return &p.n }

func ChurnReturned(p *Returned) {
	w := p.word()
	for {
		addFirst(w)
	}
}

//verify:lockfree // FALSE
func (p *Returned) Inc() { inc(&p.n) }

type Captured struct{ n atomic.Int64 }

var captured atomic.Pointer[atomic.Int64]

func (p *Captured) Keep() { captured.Store(&p.n) }

func addLater(w *atomic.Int64) { defer func() { w.Add(1) }() }

func ChurnCaptured() {
	w := captured.Load()
	for {
		addLater(w)
	}
}

//verify:lockfree // FALSE
func (p *Captured) Inc() { inc(&p.n) }

type Asserted struct{ n atomic.Int64 }

var asserted atomic.Value

func (p *Asserted) Keep() { asserted.Store(&p.n) }

func addTo(v any) { v.(*atomic.Int64).Add(1) }

func ChurnAsserted() {
	v := asserted.Load()
	for {
		addTo(v)
	}
}

//verify:lockfree // FALSE
func (p *Asserted) Inc() { inc(&p.n) }

// The lock of a MovedInside is held before it is copied into a struct within it.
type MovedInside struct{ section }

type section struct{ mu sync.Mutex }

func NewMovedInside() *MovedInside {
	var held sync.Mutex
	held.Lock()
	return &MovedInside{section{mu: held}}
}

//verify:starvationfree // FALSE
func (p *MovedInside) Do() { p.mu.Lock(); p.mu.Unlock() }
