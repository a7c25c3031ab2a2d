// Package links has writes that close a cycle, or that undo what a helper has done.
package links

import (
	"sync"
	"sync/atomic"
)

// A node that a reader may hold is linked again.

type reusedNode struct {
	key  int
	next atomic.Pointer[reusedNode]
}

type Reused struct {
	head reusedNode
	free atomic.Pointer[reusedNode]
}

func (l *Reused) alloc() *reusedNode {
	if n := l.free.Swap(nil); n != nil {
		return n
	}
	return new(reusedNode)
}

func (l *Reused) Add() {
	n := l.alloc()
	for {
		o := l.head.next.Load()
		n.next.Store(o)
		if l.head.next.CompareAndSwap(o, n) {
			return
		}
	}
}

func (l *Reused) Del() {
	c := l.head.next.Load()
	if c != nil && l.head.next.CompareAndSwap(c, c.next.Load()) {
		l.free.Store(c)
	}
}

//verify:lockfree // FALSE
func (l *Reused) Len() (n int) {
	for c := l.head.next.Load(); c != nil; c = c.next.Load() {
		n++
	}
	return
}

// The constructor closes a cycle through boxes.

type ringRef struct {
	next   *ringNode
	marked bool
}

type ringNode struct{ link atomic.Pointer[ringRef] }

type Ring struct{ head *ringNode }

func NewRing() *Ring {
	h, g := &ringNode{}, &ringNode{}
	g.link.Store(&ringRef{next: h})
	h.link.Store(&ringRef{next: g})
	return &Ring{h}
}

func (l *Ring) Touch() {
	r := l.head.link.Load()
	if r.next != nil {
		l.head.link.Store(r)
	}
}

//verify:lockfree // FALSE
func (l *Ring) Len() (n int) {
	for r := l.head.link.Load(); r.next != nil; r = r.next.link.Load() {
		n++
	}
	return
}

// Neither link has a cycle by itself.

type crossedNode struct{ a, b atomic.Pointer[crossedNode] }

type Crossed struct{ root crossedNode }

func (t *Crossed) Add() {
	c := t.root.a.Load()
	n := new(crossedNode)
	if c == nil {
		t.root.a.Store(n)
		return
	}
	n.a.Store(c.a.Load())
	n.b.Store(c.b.Load())
	c.a.Store(n)
}

func (t *Crossed) Lift() {
	if c := t.root.a.Load(); c != nil {
		if d := c.a.Load(); d != nil {
			d.b.Store(c)
		}
	}
}

//verify:lockfree // FALSE
func (t *Crossed) Walk(f bool) {
	for c := t.root.a.Load(); c != nil; f = !f {
		if f {
			c = c.a.Load()
		} else {
			c = c.b.Load()
		}
	}
}

// The backward links are not followed.

type doublyNode struct{ next, prev atomic.Pointer[doublyNode] }

type Doubly struct{ head doublyNode }

func (l *Doubly) Add() {
	o := l.head.next.Load()
	n := new(doublyNode)
	n.next.Store(o)
	n.prev.Store(&l.head)
	l.head.next.Store(n)
	if o != nil {
		o.prev.Store(n)
	}
}

func (l *Doubly) Cut() {
	if c := l.head.next.Load(); c != nil {
		if d := c.next.Load(); d != nil {
			c.next.Store(d.next.Load())
		}
	}
}

//verify:lockfree
func (l *Doubly) Len() (n int) {
	for c := l.head.next.Load(); c != nil; c = c.next.Load() {
		n++
	}
	return
}

// A forward link is given a node that a backward one led to.

type reversedNode struct{ next, prev atomic.Pointer[reversedNode] }

type Reversed struct{ head reversedNode }

func (l *Reversed) Add() {
	o := l.head.next.Load()
	n := new(reversedNode)
	n.next.Store(o)
	n.prev.Store(&l.head)
	l.head.next.Store(n)
	if o != nil {
		o.prev.Store(n)
	}
}

func (l *Reversed) Cut() {
	if c := l.head.next.Load(); c != nil {
		if d := c.next.Load(); d != nil {
			c.next.Store(d.prev.Load())
		}
	}
}

//verify:lockfree // FALSE
func (l *Reversed) Len() (n int) {
	for c := l.head.next.Load(); c != nil; c = c.next.Load() {
		n++
	}
	return
}

// It puts back the node that it has unlinked.

type seesawNode struct {
	dead atomic.Bool
	next atomic.Pointer[seesawNode]
}

type Seesaw struct{ head seesawNode }

func (l *Seesaw) Add() {
	for {
		o := l.head.next.Load()
		n := new(seesawNode)
		n.next.Store(o)
		if l.head.next.CompareAndSwap(o, n) {
			return
		}
	}
}

func (l *Seesaw) Kill() {
	if c := l.head.next.Load(); c != nil {
		c.dead.Store(true)
	}
}

//verify:lockfree // FALSE
func (l *Seesaw) Sweep() {
	for {
		c := l.head.next.Load()
		if c == nil || !c.dead.Load() {
			return
		}
		s := c.next.Load()
		l.head.next.CompareAndSwap(c, s)
		l.head.next.CompareAndSwap(s, c)
		_ = s
	}
}

// It links a node for each that it unlinks.

type refilledNode struct {
	dead atomic.Bool
	next atomic.Pointer[refilledNode]
}

type Refilled struct{ head refilledNode }

func (l *Refilled) Add() {
	for {
		o := l.head.next.Load()
		n := new(refilledNode)
		n.next.Store(o)
		if l.head.next.CompareAndSwap(o, n) {
			return
		}
	}
}

func (l *Refilled) Kill() {
	if c := l.head.next.Load(); c != nil {
		c.dead.Store(true)
	}
}

//verify:lockfree // FALSE
func (l *Refilled) Sweep() {
	for {
		c := l.head.next.Load()
		if c == nil || !c.dead.Load() {
			return
		}
		s := c.next.Load()
		l.head.next.CompareAndSwap(c, s)
		n := new(refilledNode)
		n.dead.Store(true)
		n.next.Store(s)
		l.head.next.CompareAndSwap(s, n)
		_ = s
	}
}

// Its swap changes the box, and passes over no node.

type reboxedRef struct {
	next   *reboxedNode
	marked bool
}

type reboxedNode struct{ link atomic.Pointer[reboxedRef] }

type Reboxed struct{ head *reboxedNode }

func NewReboxed() *Reboxed {
	h := new(reboxedNode)
	h.link.Store(&reboxedRef{})
	return &Reboxed{h}
}

func (l *Reboxed) Add() {
	for {
		r := l.head.link.Load()
		n := new(reboxedNode)
		n.link.Store(&reboxedRef{next: r.next})
		if l.head.link.CompareAndSwap(r, &reboxedRef{next: n}) {
			return
		}
	}
}

//verify:lockfree // FALSE
func (l *Reboxed) Clear() {
	for {
		r := l.head.link.Load()
		if r.next == nil {
			return
		}
		s := r.next.link.Load()
		l.head.link.CompareAndSwap(r, &reboxedRef{next: r.next})
		_ = s
	}
}

// Only nodes that a link has led to are marked.

type unmarkedRef struct {
	next   *unmarkedNode
	marked bool
}

type unmarkedNode struct{ link atomic.Pointer[unmarkedRef] }

type Unmarked struct{ head *unmarkedNode }

func NewUnmarked() *Unmarked {
	h := new(unmarkedNode)
	h.link.Store(&unmarkedRef{marked: false})
	return &Unmarked{h}
}

func (l *Unmarked) Mark() {
	n := l.head.link.Load().next
	if n != nil {
		r := n.link.Load()
		n.link.CompareAndSwap(r, &unmarkedRef{r.next, true})
	}
}

//verify:lockfree
func (l *Unmarked) Push() {
	for {
		r := l.head.link.Load()
		n := new(unmarkedNode)
		n.link.Store(&unmarkedRef{next: r.next})
		if !r.marked && l.head.link.CompareAndSwap(r, &unmarkedRef{next: n}) {
			return
		}
	}
}

// The head is marked.

type markedHeadRef struct {
	next   *markedHeadNode
	marked bool
}

type markedHeadNode struct{ link atomic.Pointer[markedHeadRef] }

type MarkedHead struct{ head *markedHeadNode }

func NewMarkedHead() *MarkedHead {
	h := new(markedHeadNode)
	h.link.Store(&markedHeadRef{marked: false})
	return &MarkedHead{h}
}

func (l *MarkedHead) Mark() {
	n := l.head.link.Load().next
	n = l.head
	if n != nil {
		r := n.link.Load()
		n.link.CompareAndSwap(r, &markedHeadRef{r.next, true})
	}
}

//verify:lockfree // FALSE
func (l *MarkedHead) Push() {
	for {
		r := l.head.link.Load()
		n := new(markedHeadNode)
		n.link.Store(&markedHeadRef{next: r.next})
		if !r.marked && l.head.link.CompareAndSwap(r, &markedHeadRef{next: n}) {
			return
		}
	}
}

// A linked node becomes a head.

type sublistRef struct {
	next   *sublistNode
	marked bool
}

type sublistNode struct{ link atomic.Pointer[sublistRef] }

type Sublist struct{ head *sublistNode }

func NewSublist() *Sublist {
	h := new(sublistNode)
	h.link.Store(&sublistRef{marked: false})
	return &Sublist{h}
}

func (l *Sublist) Mark() {
	n := l.head.link.Load().next
	if n != nil {
		r := n.link.Load()
		n.link.CompareAndSwap(r, &sublistRef{r.next, true})
	}
}

func (l *Sublist) Sub() *Sublist { return &Sublist{l.head.link.Load().next} }

//verify:lockfree // FALSE
func (l *Sublist) Push() {
	for {
		r := l.head.link.Load()
		n := new(sublistNode)
		n.link.Store(&sublistRef{next: r.next})
		if !r.marked && l.head.link.CompareAndSwap(r, &sublistRef{next: n}) {
			return
		}
	}
}

// The new node is an element of a slice.

type arenaNode struct{ next atomic.Pointer[arenaNode] }

type Arena struct{ head arenaNode }

func (l *Arena) Add(k int) {
	a := make([]arenaNode, k)
	a[0].next.Store(&l.head)
	l.head.next.Store(&a[0])
}

//verify:lockfree // FALSE
func (l *Arena) Len() (n int) {
	for c := l.head.next.Load(); c != nil; c = c.next.Load() {
		n++
	}
	return
}

// A new node has the root among its children.

type trieNode struct{ kids []*trieNode }

type Trie struct {
	mu   sync.Mutex
	root *trieNode
}

func NewTrie() *Trie { return &Trie{root: &trieNode{kids: make([]*trieNode, 2)}} }

func (t *Trie) Add(i int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := &trieNode{kids: make([]*trieNode, 2)}
	n.kids[1] = t.root
	t.root.kids[i] = n
}

//verify:starvationfree // FALSE
func (t *Trie) Walk(i int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for n := t.root; n != nil; n = n.kids[i&1] {
		i >>= 1
	}
}

// The walk puts nodes ahead of itself.

type growingNode struct{ next *growingNode }

type Growing struct {
	mu   sync.Mutex
	head growingNode
}

//verify:starvationfree // FALSE
func (l *Growing) Dup() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for n := &l.head; n != nil; n = n.next {
		n.next = &growingNode{n.next}
	}
}

func (l *Growing) Add() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.head.next = &growingNode{l.head.next}
}
