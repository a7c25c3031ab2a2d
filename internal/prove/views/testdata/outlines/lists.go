package outlines

import (
	"sync"
	"sync/atomic"
)

type item struct {
	key  int
	next *item
	mu   sync.Mutex
}

// A Coupled list is walked hand over hand.
//
//verify:view holds(n *item)
//verify:constraint holds(a) * holds(b) ==> a != b
type Coupled struct{ head *item }

func NewCoupled() *Coupled { return &Coupled{head: &item{next: &item{key: 1 << 30}}} }

//verify:ensures holds(result)
func (l *Coupled) First() *item {
	l.head.mu.Lock()
	return l.head
}

//verify:requires holds(n)
//verify:ensures (result != nil ==> holds(result))
func (l *Coupled) Next(n *item) *item {
	next := n.next
	if next != nil {
		next.mu.Lock()
	}
	n.mu.Unlock()
	return next
}

//verify:requires holds(n)
func (l *Coupled) Insert(n *item, key int) {
	n.next = &item{key: key, next: n.next}
	//verify:assert holds(n)
	n.mu.Unlock()
}

type looseItem struct {
	next *looseItem
	mu   sync.Mutex
}

//verify:view holds(n *looseItem)
//verify:constraint holds(a) * holds(b) ==> a != b
type BadCoupled struct{ head *looseItem }

func NewBadCoupled() *BadCoupled { return &BadCoupled{head: &looseItem{next: new(looseItem)}} }

//verify:ensures holds(result)
func (l *BadCoupled) First() *looseItem {
	l.head.mu.Lock()
	return l.head
}

//verify:requires holds(n)
//verify:ensures (result != nil ==> holds(result))
func (l *BadCoupled) Next(n *looseItem) *looseItem {
	defer n.mu.Unlock()
	return n.next
}

type flagged struct{ locked atomic.Bool }

//verify:view holds(n *flagged)
//verify:constraint holds(n) ==> n != nil && n.locked
//verify:constraint holds(a) * holds(b) ==> a != b
type Flagged struct{ top atomic.Pointer[flagged] }

func (l *Flagged) Renew() { l.top.Store(new(flagged)) }

//verify:ensures holds(result)
func (l *Flagged) Take() *flagged {
	n := l.top.Load()
	for !n.locked.CompareAndSwap(false, true) {
	}
	return n
}

//verify:requires holds(n)
func (l *Flagged) Leave(n *flagged) { n.locked.Store(false) }

type misflagged struct{ locked atomic.Bool }

//verify:view holds(n *misflagged)
//verify:constraint holds(n) ==> n != nil && n.locked
//verify:constraint holds(a) * holds(b) ==> a != b
type BadFlagged struct{ top atomic.Pointer[misflagged] }

func (l *BadFlagged) Renew() { l.top.Store(new(misflagged)) }

//verify:ensures holds(result)
func (l *BadFlagged) Take() *misflagged {
	n := l.top.Load()
	for !n.locked.CompareAndSwap(false, true) {
	}
	return n
}

//verify:requires holds(n)
func (l *BadFlagged) Leave(n *misflagged) { l.top.Load().locked.Store(false) }

type foreign struct{ locked atomic.Bool }

// BadForeign would vouch for a node that another value may hold and release.
//
//verify:view holds(n *foreign)
//verify:constraint holds(n) ==> n.locked
type BadForeign struct{ top atomic.Pointer[foreign] }

//verify:ensures holds(n)
func (l *BadForeign) Claim(n *foreign) {
	for !n.locked.Load() {
	}
}
