// Package harris has lists whose nodes are marked, and then unlinked by whoever passes.
package harris

import (
	"cmp"
	"strings"
	"sync/atomic"
)

// A link points to an immutable box with the mark.

type boxedRef struct {
	next   *boxedNode
	marked bool
}

type boxedNode struct {
	key  int
	link atomic.Pointer[boxedRef]
}

type Boxed struct{ head *boxedNode }

func NewBoxed() *Boxed {
	h := &boxedNode{}
	h.link.Store(&boxedRef{})
	return &Boxed{h}
}

func (l *Boxed) find(key int) (pred *boxedNode, pl *boxedRef, curr *boxedNode) {
retry:
	for {
		pred = l.head
		pl = pred.link.Load()
		for {
			curr = pl.next
			if curr == nil {
				return
			}
			cl := curr.link.Load()
			if cl.marked {
				nl := &boxedRef{next: cl.next}
				if !pred.link.CompareAndSwap(pl, nl) {
					continue retry
				}
				pl = nl
				continue
			}
			if curr.key >= key {
				return
			}
			pred, pl = curr, cl
		}
	}
}

//verify:lockfree
func (l *Boxed) Insert(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr != nil && curr.key == key {
			return false
		}
		n := &boxedNode{key: key}
		n.link.Store(&boxedRef{next: curr})
		if pred.link.CompareAndSwap(pl, &boxedRef{next: n}) {
			return true
		}
	}
}

//verify:lockfree
func (l *Boxed) Delete(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr == nil || curr.key != key {
			return false
		}
		cl := curr.link.Load()
		if cl.marked {
			continue
		}
		if !curr.link.CompareAndSwap(cl, &boxedRef{cl.next, true}) {
			continue
		}
		pred.link.CompareAndSwap(pl, &boxedRef{next: cl.next})
		return true
	}
}

//verify:lockfree
func (l *Boxed) Contains(key int) bool {
	curr := l.head.link.Load().next
	for curr != nil && curr.key < key {
		curr = curr.link.Load().next
	}
	return curr != nil && curr.key == key && !curr.link.Load().marked
}

// It waits for the deleter to unlink the node.

type unhelpingRef struct {
	next   *unhelpingNode
	marked bool
}

type unhelpingNode struct {
	key  int
	link atomic.Pointer[unhelpingRef]
}

type Unhelping struct{ head *unhelpingNode }

func NewUnhelping() *Unhelping {
	h := &unhelpingNode{}
	h.link.Store(&unhelpingRef{})
	return &Unhelping{h}
}

func (l *Unhelping) find(key int) (pred *unhelpingNode, pl *unhelpingRef, curr *unhelpingNode) {
retry:
	for {
		pred = l.head
		pl = pred.link.Load()
		for {
			curr = pl.next
			if curr == nil {
				return
			}
			cl := curr.link.Load()
			if cl.marked {
				continue retry
				nl := &unhelpingRef{next: cl.next}
				if !pred.link.CompareAndSwap(pl, nl) {
					continue retry
				}
				pl = nl
				continue
			}
			if curr.key >= key {
				return
			}
			pred, pl = curr, cl
		}
	}
}

//verify:lockfree // FALSE
func (l *Unhelping) Insert(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr != nil && curr.key == key {
			return false
		}
		n := &unhelpingNode{key: key}
		n.link.Store(&unhelpingRef{next: curr})
		if pred.link.CompareAndSwap(pl, &unhelpingRef{next: n}) {
			return true
		}
	}
}

func (l *Unhelping) Delete(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr == nil || curr.key != key {
			return false
		}
		cl := curr.link.Load()
		if cl.marked {
			continue
		}
		if !curr.link.CompareAndSwap(cl, &unhelpingRef{cl.next, true}) {
			continue
		}
		pred.link.CompareAndSwap(pl, &unhelpingRef{next: cl.next})
		return true
	}
}

func (l *Unhelping) Contains(key int) bool {
	curr := l.head.link.Load().next
	for curr != nil && curr.key < key {
		curr = curr.link.Load().next
	}
	return curr != nil && curr.key == key && !curr.link.Load().marked
}

// Its helping links the predecessor to itself.

type backwardRef struct {
	next   *backwardNode
	marked bool
}

type backwardNode struct {
	key  int
	link atomic.Pointer[backwardRef]
}

type Backward struct{ head *backwardNode }

func NewBackward() *Backward {
	h := &backwardNode{}
	h.link.Store(&backwardRef{})
	return &Backward{h}
}

func (l *Backward) find(key int) (pred *backwardNode, pl *backwardRef, curr *backwardNode) {
retry:
	for {
		pred = l.head
		pl = pred.link.Load()
		for {
			curr = pl.next
			if curr == nil {
				return
			}
			cl := curr.link.Load()
			if cl.marked {
				nl := &backwardRef{next: pred}
				if !pred.link.CompareAndSwap(pl, nl) {
					continue retry
				}
				pl = nl
				continue
			}
			if curr.key >= key {
				return
			}
			pred, pl = curr, cl
		}
	}
}

func (l *Backward) Insert(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr != nil && curr.key == key {
			return false
		}
		n := &backwardNode{key: key}
		n.link.Store(&backwardRef{next: curr})
		if pred.link.CompareAndSwap(pl, &backwardRef{next: n}) {
			return true
		}
	}
}

func (l *Backward) Delete(key int) bool {
	for {
		pred, pl, curr := l.find(key)
		if curr == nil || curr.key != key {
			return false
		}
		cl := curr.link.Load()
		if cl.marked {
			continue
		}
		if !curr.link.CompareAndSwap(cl, &backwardRef{cl.next, true}) {
			continue
		}
		pred.link.CompareAndSwap(pl, &backwardRef{next: cl.next})
		return true
	}
}

//verify:lockfree // FALSE
func (l *Backward) Contains(key int) bool {
	curr := l.head.link.Load().next
	for curr != nil && curr.key < key {
		curr = curr.link.Load().next
	}
	return curr != nil && curr.key == key && !curr.link.Load().marked
}

// A generic reference with a mark. Its swap fails on a marked node, which the head never is.

type markablePair[T any] struct {
	ref  *T
	mark bool
}

type markableMarkable[T any] struct {
	p atomic.Pointer[markablePair[T]]
}

func (m *markableMarkable[T]) get() (*T, bool) {
	p := m.p.Load()
	return p.ref, p.mark
}

func (m *markableMarkable[T]) set(r *T, mark bool) { m.p.Store(&markablePair[T]{r, mark}) }

func (m *markableMarkable[T]) cas(old, new *T, om, nm bool) bool {
	p := m.p.Load()
	return p.ref == old && p.mark == om && m.p.CompareAndSwap(p, &markablePair[T]{new, nm})
}

type markableNode[K cmp.Ordered] struct {
	key  K
	next markableMarkable[markableNode[K]]
}

type Markable[K cmp.Ordered] struct{ head *markableNode[K] }

func NewMarkable[K cmp.Ordered]() *Markable[K] {
	h := new(markableNode[K])
	h.next.set(nil, false)
	return &Markable[K]{h}
}

func (s *Markable[K]) find(key K) (pred, curr *markableNode[K]) {
retry:
	pred = s.head
	curr, _ = pred.next.get()
	for curr != nil {
		succ, marked := curr.next.get()
		if marked {
			if !pred.next.cas(curr, succ, false, false) {
				goto retry
			}
			curr = succ
			continue
		}
		if cmp.Compare(curr.key, key) >= 0 {
			break
		}
		pred, curr = curr, succ
	}
	return pred, curr
}

//verify:lockfree
func (s *Markable[K]) Add(key K) bool {
	n := &markableNode[K]{key: key}
	for {
		pred, curr := s.find(key)
		if curr != nil && curr.key == key {
			return false
		}
		n.next.set(curr, false)
		if pred.next.cas(curr, n, false, false) {
			return true
		}
	}
}

func (s *Markable[K]) Remove(key K) bool {
	for {
		pred, curr := s.find(key)
		if curr == nil || curr.key != key {
			return false
		}
		succ, _ := curr.next.get()
		if !curr.next.cas(succ, succ, false, true) {
			continue
		}
		pred.next.cas(curr, succ, false, false)
		return true
	}
}

func (s *Markable[K]) Contains(key K) bool {
	for n, _ := s.head.next.get(); n != nil; {
		next, marked := n.next.get()
		if n.key >= key {
			return n.key == key && !marked
		}
		n = next
	}
	return false
}

// A marker node follows each deleted one.

type markerNode struct {
	key    int
	marker bool
	next   atomic.Pointer[markerNode]
}

type Marker struct{ head *markerNode }

func NewMarker() *Marker { return &Marker{&markerNode{}} }

func (l *Marker) find(key int) (pred, curr *markerNode) {
retry:
	for {
		pred = l.head
		curr = pred.next.Load()
		for curr != nil {
			succ := curr.next.Load()
			if succ != nil && succ.marker {
				after := succ.next.Load()
				if !pred.next.CompareAndSwap(curr, after) {
					continue retry
				}
				curr = after
				continue
			}
			if curr.key >= key {
				break
			}
			pred, curr = curr, succ
		}
		return
	}
}

func (l *Marker) Insert(key int) bool {
	for {
		pred, curr := l.find(key)
		if curr != nil && curr.key == key {
			return false
		}
		n := &markerNode{key: key}
		n.next.Store(curr)
		if pred.next.CompareAndSwap(curr, n) {
			return true
		}
	}
}

//verify:lockfree
func (l *Marker) Delete(key int) bool {
	for {
		pred, curr := l.find(key)
		if curr == nil || curr.key != key {
			return false
		}
		succ := curr.next.Load()
		if succ != nil && succ.marker {
			continue
		}
		m := &markerNode{marker: true}
		m.next.Store(succ)
		if curr.next.CompareAndSwap(succ, m) {
			pred.next.CompareAndSwap(curr, succ)
			return true
		}
	}
}

// A flag marks the node, and the search holds the address of a link.

type flaggedEntry[V any] struct {
	key  string
	val  V
	dead atomic.Bool
	next atomic.Pointer[flaggedEntry[V]]
}

type Flagged[V any] struct {
	buckets [64]atomic.Pointer[flaggedEntry[V]]
}

func (m *Flagged[V]) find(h uint8, key string) (*atomic.Pointer[flaggedEntry[V]], *flaggedEntry[V]) {
restart:
	prev := &m.buckets[h%64]
	for {
		cur := prev.Load()
		if cur == nil {
			return prev, nil
		}
		if cur.dead.Load() {
			if !prev.CompareAndSwap(cur, cur.next.Load()) {
				goto restart
			}
			continue
		}
		if strings.Compare(cur.key, key) >= 0 {
			return prev, cur
		}
		prev = &cur.next
	}
}

//verify:lockfree
func (m *Flagged[V]) Put(h uint8, key string, v V) {
	e := &flaggedEntry[V]{key: key, val: v}
	for {
		prev, cur := m.find(h, key)
		e.next.Store(cur)
		if prev.CompareAndSwap(cur, e) {
			return
		}
	}
}

//verify:lockfree
func (m *Flagged[V]) Delete(h uint8, key string) {
	if _, cur := m.find(h, key); cur != nil && cur.key == key {
		cur.dead.Store(true)
	}
}
