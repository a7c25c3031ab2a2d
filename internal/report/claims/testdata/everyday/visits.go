// Package visits has recursion that leaves work to do.
package visits

import (
	"cmp"
	"sync"
	"sync/atomic"
)

// A tree under a lock.

type sizedNode struct {
	k    int
	l, r *sizedNode
}

type Sized struct {
	mu   sync.Mutex
	root *sizedNode
}

func (t *Sized) Add(k int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := &t.root
	for *p != nil {
		if k < (*p).k {
			p = &(*p).l
		} else {
			p = &(*p).r
		}
	}
	*p = &sizedNode{k: k}
}

func (n *sizedNode) size() int {
	if n == nil {
		return 0
	}
	return 1 + n.l.size() + n.r.size()
}

//verify:starvationfree
func (t *Sized) Size() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.root.size()
}

// The second call gets no deeper.

type againNode struct {
	k    int
	l, r *againNode
}

type Again struct {
	mu   sync.Mutex
	root *againNode
}

func (t *Again) Add(k int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := &t.root
	for *p != nil {
		if k < (*p).k {
			p = &(*p).l
		} else {
			p = &(*p).r
		}
	}
	*p = &againNode{k: k}
}

func (n *againNode) size() int {
	if n == nil {
		return 0
	}
	return 1 + n.l.size() + n.size()
}

//verify:starvationfree // FALSE
func (t *Again) Size() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.root.size()
}

// A literal visits a tree that grows meanwhile.

type sortedNode[K cmp.Ordered] struct {
	k    K
	l, r atomic.Pointer[sortedNode[K]]
}

type Sorted[K cmp.Ordered] struct {
	root atomic.Pointer[sortedNode[K]]
	seen atomic.Int64
}

func (t *Sorted[K]) Add(k K) {
	for p := &t.root; ; {
		n := p.Load()
		if n == nil {
			if p.CompareAndSwap(nil, &sortedNode[K]{k: k}) {
				return
			}
		} else if k < n.k {
			p = &n.l
		} else {
			p = &n.r
		}
	}
}

//verify:lockfree
func (t *Sorted[K]) Keys() (out []K) {
	var visit func(n *sortedNode[K])
	visit = func(n *sortedNode[K]) {
		if n == nil {
			return
		}
		visit(n.l.Load())
		out = append(out, n.k)
		visit(n.r.Load())
	}
	visit(t.root.Load())
	return
}

// It waits between the two calls.

type waitingNode[K cmp.Ordered] struct {
	k    K
	l, r atomic.Pointer[waitingNode[K]]
}

type Waiting[K cmp.Ordered] struct {
	root atomic.Pointer[waitingNode[K]]
	seen atomic.Int64
}

func (t *Waiting[K]) Add(k K) {
	for p := &t.root; ; {
		n := p.Load()
		if n == nil {
			if p.CompareAndSwap(nil, &waitingNode[K]{k: k}) {
				return
			}
		} else if k < n.k {
			p = &n.l
		} else {
			p = &n.r
		}
	}
}

//verify:lockfree // FALSE
func (t *Waiting[K]) Keys() (out []K) {
	var visit func(n *waitingNode[K])
	visit = func(n *waitingNode[K]) {
		if n == nil {
			return
		}
		visit(n.l.Load())
		out = append(out, n.k)
		for t.seen.Load() == 0 {
		}
		visit(n.r.Load())
	}
	visit(t.root.Load())
	return
}

// It adds the node that it visits next.

type feedingNode[K cmp.Ordered] struct {
	k    K
	l, r atomic.Pointer[feedingNode[K]]
}

type Feeding[K cmp.Ordered] struct {
	root atomic.Pointer[feedingNode[K]]
	seen atomic.Int64
}

func (t *Feeding[K]) Add(k K) {
	for p := &t.root; ; {
		n := p.Load()
		if n == nil {
			if p.CompareAndSwap(nil, &feedingNode[K]{k: k}) {
				return
			}
		} else if k < n.k {
			p = &n.l
		} else {
			p = &n.r
		}
	}
}

//verify:lockfree // FALSE
func (t *Feeding[K]) Keys() (out []K) {
	var visit func(n *feedingNode[K])
	visit = func(n *feedingNode[K]) {
		if n == nil {
			return
		}
		visit(n.l.Load())
		out = append(out, n.k)
		n.r.CompareAndSwap(nil, &feedingNode[K]{})
		visit(n.r.Load())
	}
	visit(t.root.Load())
	return
}

// One path through the calls is not all of them.

type uncountedNode struct{ l, r *uncountedNode }

type Uncounted struct {
	mu   sync.Mutex
	root *uncountedNode
	n    atomic.Int64
}

func (t *Uncounted) bump(d int) {
	if d <= 0 {
		return
	}
	t.bump(d - 1)
	t.n.Add(1)
	t.bump(d - 1)
}

//verify:bound d // FALSE
func (t *Uncounted) Bump(d int) { t.bump(d) }

func (t *Uncounted) Mul() {
	for {
		o := t.n.Load()
		if t.n.CompareAndSwap(o, o*2) {
			return
		}
	}
}

// The children are an array.

type indexedNode[K cmp.Ordered] struct {
	key  K
	kids [2]atomic.Pointer[indexedNode[K]]
}

type Indexed[K cmp.Ordered] struct {
	root atomic.Pointer[indexedNode[K]]
}

//verify:lockfree
func (t *Indexed[K]) Insert(k K) bool {
	n := &indexedNode[K]{key: k}
	for p := &t.root; ; {
		cur := p.Load()
		if cur == nil {
			if p.CompareAndSwap(nil, n) {
				return true
			}
			continue
		}
		switch c := cmp.Compare(k, cur.key); {
		case c == 0:
			return false
		case c < 0:
			p = &cur.kids[0]
		default:
			p = &cur.kids[1]
		}
	}
}
