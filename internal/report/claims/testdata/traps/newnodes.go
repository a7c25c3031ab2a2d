package traps

import (
	"sync"
	"sync/atomic"
)

// A new node hides its link, since it is made as another type.

type castNode struct{ next *castNode }

type castTwin struct{ next *castNode }

type Cast struct {
	mu   sync.Mutex
	head *castNode
}

func NewCast() *Cast { return &Cast{head: &castNode{}} }

func (l *Cast) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.head.next = (*castNode)(&castTwin{next: l.head})
}

//verify:starvationfree // FALSE
func (l *Cast) Walk() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for n := l.head; n != nil; n = n.next {
	}
}

// A new node hides its link, since it is made as a type parameter.

func addressOf[T any](v T) *T { return &v }

type genericNode struct{ next *genericNode }

type Generic struct {
	mu   sync.Mutex
	head *genericNode
}

func NewGeneric() *Generic { return &Generic{head: &genericNode{}} }

func (l *Generic) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.head.next = addressOf(genericNode{next: l.head})
}

//verify:starvationfree // FALSE
func (l *Generic) Walk() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for n := l.head; n != nil; n = n.next {
	}
}

// The root was reached from the new node before that was put below it.

type clearedNode struct{ kids [2]*clearedNode }

type Cleared struct {
	mu   sync.Mutex
	root *clearedNode
}

func NewCleared() *Cleared { return &Cleared{root: &clearedNode{}} }

func (t *Cleared) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := &clearedNode{}
	n.kids[0] = t.root
	old := n.kids[0]
	*n = clearedNode{}
	t.root.kids[0] = n
	n.kids[0] = old
}

//verify:starvationfree // FALSE
func (t *Cleared) Walk() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for n := t.root; n != nil; n = n.kids[0] {
	}
}

// A node and its copy have one slice of children.

type clonedNode struct {
	kids  []*clonedNode
	clone *clonedNode
}

type Cloned struct {
	mu   sync.Mutex
	root *clonedNode
}

func NewCloned() *Cloned {
	root := &clonedNode{kids: make([]*clonedNode, 1)}
	clone := *root
	root.clone = &clone
	return &Cloned{root: root}
}

func (t *Cloned) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.root.kids[0] = t.root.clone
}

//verify:starvationfree // FALSE
func (t *Cloned) Walk() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for n := t.root; n != nil; n = n.kids[0] {
	}
}

// The reader's lock does not keep the writers out, who hand each node over by a flag.

type feedNode struct {
	ready atomic.Bool
	next  *feedNode
}

type Feed struct {
	readers, writers sync.Mutex
	head, tail       *feedNode
}

func NewFeed() *Feed {
	n := &feedNode{}
	return &Feed{head: n, tail: n}
}

func (f *Feed) Add() {
	f.writers.Lock()
	defer f.writers.Unlock()
	last := f.tail
	last.next = &feedNode{}
	f.tail = last.next
	last.ready.Store(true)
}

//verify:starvationfree // FALSE
func (f *Feed) Drain() {
	f.readers.Lock()
	defer f.readers.Unlock()
	n := f.head
	for n.ready.Load() {
		n = n.next
	}
	f.head = n
}

// Here the lock does keep them out, so that it does no harm to read atomic words.

type tallyNode struct {
	hits atomic.Int64
	next *tallyNode
}

type Tallies struct {
	mu   sync.RWMutex
	head *tallyNode
}

func (t *Tallies) Add() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.head.next = &tallyNode{next: t.head.next}
}

//verify:starvationfree
func (t *Tallies) Sum() (sum int64) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for n := t.head; n != nil; n = n.next {
		sum += n.hits.Load()
	}
	return sum
}

// Two new nodes form a ring, and one of them is made as another type.

type ringedNode struct{ next *ringedNode }

type ringedTwin struct{ next *ringedNode }

type Ringed struct {
	mu   sync.Mutex
	head *ringedNode
}

func (l *Ringed) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := &ringedTwin{}
	first := &ringedNode{next: (*ringedNode)(last)}
	last.next = first
	l.head = first
}

//verify:starvationfree // FALSE
func (l *Ringed) Walk() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for n := l.head; n != nil; n = n.next {
	}
}

// The callback is lent a way to raise the limit.

type Worklist struct {
	mu    sync.Mutex
	items []int
}

func (w *Worklist) put(item int) { w.items = append(w.items, item) }

//verify:requires returns(visit)
//verify:starvationfree // FALSE
func (w *Worklist) Each(visit func(item int, put func(int))) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i := 0; i < len(w.items); i++ {
		visit(w.items[i], w.put)
	}
}

// Each handle has a lock of its own, so the reader's does not keep other writers out.

type sharedNode struct {
	ready atomic.Bool
	next  *sharedNode
}

type sharedTail struct {
	mu   sync.Mutex
	last *sharedNode
}

type Handle struct {
	mu   sync.Mutex
	head *sharedNode
	tail *sharedTail
}

func NewHandles() (a, b *Handle) {
	tail := &sharedTail{last: &sharedNode{}}
	return &Handle{head: tail.last, tail: tail}, &Handle{head: tail.last, tail: tail}
}

func (h *Handle) Add() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.tail.mu.Lock()
	defer h.tail.mu.Unlock()
	last := h.tail.last
	last.next = &sharedNode{}
	h.tail.last = last.next
	last.ready.Store(true)
}

//verify:starvationfree // FALSE
func (h *Handle) Drain() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for n := h.head; n.ready.Load(); n = n.next {
	}
}
