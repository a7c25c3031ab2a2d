// Package choices has types that are wrong only for some order, start or argument.
package choices

import (
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
)

type seqQueue struct{ items []int }

func (q *seqQueue) Push(v int) { q.items = append(q.items, v) }

func (q *seqQueue) Pop() int {
	if len(q.items) == 0 {
		return -1
	}
	v := q.items[0]
	q.items = q.items[1:]
	return v
}

//verify:linearizable seqQueue // want `is refuted`
type MapOrder struct {
	mu    sync.Mutex
	items map[int]int
	next  int
}

func NewMapOrder() *MapOrder { return &MapOrder{items: map[int]int{}} }

func (q *MapOrder) Push(v int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items[q.next] = v
	q.next++
}

func (q *MapOrder) Pop() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	for k, v := range maps.All(q.items) {
		delete(q.items, k)
		return v
	}
	return -1
}

//verify:linearizable seqQueue // want `is refuted`
type SyncMapOrder struct {
	mu    sync.Mutex
	items sync.Map
	next  int
}

func (q *SyncMapOrder) Push(v int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items.Store(q.next, v)
	q.next++
}

func (q *SyncMapOrder) Pop() (first int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	first = -1
	q.items.Range(func(k, v any) bool {
		q.items.Delete(k)
		first = v.(int)
		return false
	})
	return first
}

// Bag may give any element, and so may its specification.
//
//verify:linearizable seqBag
type Bag struct {
	mu    sync.Mutex
	items seqQueue
}

func (b *Bag) Add(v int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Contains(b.items.items, v) {
		b.items.items = slices.Insert(b.items.items, 0, v)
	}
}

func (b *Bag) Take() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.items.Pop()
}

type seqBag map[int]bool

func newSeqBag() seqBag { return seqBag{} }

func (b seqBag) Add(v int) { b[v] = true }

func (b seqBag) Take() int {
	for v := range b {
		delete(b, v)
		return v
	}
	return -1
}

type seqOne struct{}

func (seqOne) Get() int { return 1 }

//verify:linearizable seqOne // want `Get\(\) returns 2`
type AddedInRange struct{}

func (AddedInRange) Get() (n int) {
	m := map[int]bool{1: true}
	for range m {
		m[2] = true
		n++
	}
	return n
}

//verify:linearizable seqOne // want `Get\(\) returns 2`
type MovedInRange struct{}

func (MovedInRange) Get() (n int) {
	m := map[int]bool{1: true}
	for k := range m {
		if n++; n == 1 {
			delete(m, k)
			m[k] = false
		}
	}
	return n
}

//verify:linearizable seqOne // want `Get\(\) returns 2`
type ConstructorOrder struct{ first int }

func NewConstructorOrder() *ConstructorOrder {
	for k := range map[int]bool{1: true, 2: true} {
		return &ConstructorOrder{k}
	}
	return nil
}

func (c *ConstructorOrder) Get() int { return c.first }

var setting, one = 1, 1

func init() {
	if os.Getenv("TWO") == "yes" {
		setting = 2
	}
}

//verify:linearizable seqOne // want `is not proved`
type FromEnvironment struct{}

func (FromEnvironment) Get() int { return setting }

//verify:linearizable seqOne
type BesideEnvironment struct{}

func (BesideEnvironment) Get() int { return one }

//verify:linearizable seqOne // want `Get\(\) returns 2`
type SpareCapacity struct{}

func (SpareCapacity) Get() int {
	base := append([]int8(nil), 0)
	a, _ := append(base, 1), append(base, 2)
	return int(a[1])
}

//verify:linearizable seqOne // want `is not proved.*NaN`
type NaNKey struct{}

func (NaNKey) Get() int {
	m, nan := map[float64]bool{}, math.Float64frombits(0x7ff8000000000001)
	m[nan] = true
	m[nan] = true
	return len(m)
}

//verify:linearizable seqOne // want `is refuted|is not proved.*panic with nil`
type NilPanic struct{}

func (NilPanic) Get() (n int) {
	defer func() {
		if recover() == nil {
			n = 1
		}
	}()
	panic(nil)
}

type seqCounter struct{ n int }

func (c *seqCounter) Inc()      { c.n++ }
func (c *seqCounter) Load() int { return c.n }

// RandomFirst makes a choice before its first step, and must still be seen to come last.
//
//verify:linearizable seqCounter // want `Inc\(\) returns; then Load\(\) returns 0`
type RandomFirst struct{ cells [2]atomic.Int32 }

func (c *RandomFirst) Inc()      { c.cells[0].Add(1) }
func (c *RandomFirst) Load() int { return int(c.cells[rand.IntN(2)].Load()) }

type seqCell struct {
	v   int
	set bool
}

func (c *seqCell) Set(v int)        { c.v, c.set = v, true }
func (c *seqCell) Get() (int, bool) { return c.v, c.set }

//verify:linearizable seqCell // want `Set\(0\) returns; then Get\(\) returns \(0, false\)`
type ZeroIsEmpty struct{ v atomic.Int64 }

func (c *ZeroIsEmpty) Set(v int) { c.v.Store(int64(v)) }

func (c *ZeroIsEmpty) Get() (int, bool) {
	v := c.v.Load()
	return int(v), v != 0
}

//verify:linearizable seqCell // want `is not proved.*races with`
type Torn struct{ cell seqCell }

func (c *Torn) Set(v int) { c.cell = seqCell{v, true}.copied() }

func (c *Torn) Get() (int, bool) {
	cell := c.cell.copied()
	return cell.v, cell.set
}

func (c seqCell) copied() seqCell { return c }

type seqTable map[string]string

func newSeqTable() seqTable { return seqTable{} }

func (t seqTable) Put(k, v string) { t[k] = v }

func (t seqTable) Has(k string) bool {
	_, ok := t[k]
	return ok
}

//verify:linearizable seqTable // want `Put\("a", ""\) returns; then Has\("a"\) returns false`
type EmptyValue struct{ m sync.Map }

func (t *EmptyValue) Put(k, v string) { t.m.Store(k, v) }

func (t *EmptyValue) Has(k string) bool {
	v, ok := t.m.Load(k)
	return ok && v != ""
}

//verify:linearizable seqTable // want `is not proved.*races with`
type UnlockedMap struct{ seqTable }

func NewUnlockedMap() *UnlockedMap { return &UnlockedMap{seqTable{}} }

type seqLog struct{ n int }

func (l *seqLog) Add(int) int { l.n++; return l.n }

//verify:linearizable seqLog // want `Add\(1\) returns 1; then Add\(1\) returns 1`
type DropsRepeats struct {
	mu      sync.Mutex
	last, n int
}

func (l *DropsRepeats) Add(v int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.n == 0 || v != l.last {
		l.n++
	}
	l.last = v
	return l.n
}

type seqStack []int

func (s *seqStack) Push()    { *s = append(*s, 1) }
func (s *seqStack) Top() int { return (*s)[0] }

//verify:linearizable seqStack // want `Push\(\) returns; then Top\(\) panics`
type AlwaysPanics struct{}

func (AlwaysPanics) Push()    {}
func (AlwaysPanics) Top() int { return new(seqStack).Top() }

type entry struct{ key, value int }

type seqAccept struct{}

func (seqAccept) Offer(*entry) bool { return true }

//verify:linearizable seqAccept // want `Offer\(nil\) returns false`
type NilIsEmpty struct{}

func (NilIsEmpty) Offer(e *entry) bool { return e != nil }

//verify:linearizable seqAccept // want `Offer\(&\{1, 0\}\) returns false`
type ZeroField struct{}

func (ZeroField) Offer(e *entry) bool { return e == nil || e.key == 0 || e.value != 0 }

type seqIsText struct{}

func (seqIsText) IsText(any) bool { return false }

//verify:linearizable seqIsText // want `is not proved.*another type than int`
type OtherType struct{}

func (OtherType) IsText(v any) bool {
	_, ok := v.(string)
	return ok
}
