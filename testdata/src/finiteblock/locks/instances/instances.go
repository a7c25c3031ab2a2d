// Package instances has locks of one class that are, or are not, the same.
package instances

import (
	"sync"

	"finiteblock/locks/lib"
)

type half struct {
	mu     sync.Mutex
	offset int
}

// Conn takes in, state and out, in that order.
type Conn struct {
	in, out half
	state   sync.Mutex
}

func (h *half) advance() { h.mu.Lock(); h.offset++; h.mu.Unlock() }

func (c *Conn) Read()  { c.in.mu.Lock(); c.state.Lock(); c.state.Unlock(); c.in.mu.Unlock() }
func (c *Conn) Write() { c.state.Lock(); c.out.advance(); c.state.Unlock() }

// Router has two lists, each made for its field.
type Router struct {
	mu         sync.Mutex
	subs, deny *half
}

func newHalf() *half     { return new(half) }
func NewRouter() *Router { return &Router{subs: newHalf(), deny: newHalf()} }

func (r *Router) Match() { r.subs.mu.Lock(); r.mu.Lock(); r.mu.Unlock(); r.subs.mu.Unlock() }
func (r *Router) Deny()  { r.mu.Lock(); r.deny.advance(); r.mu.Unlock() }

// A wrapper of a mutex has the class of the field that holds it.
type checked struct{ m sync.Mutex }

func (c *checked) Lock()   { c.m.Lock() }
func (c *checked) Unlock() { c.m.Unlock() }

type Store struct{ index, log checked }

func (s *Store) Put() {
	s.index.Lock()
	defer s.index.Unlock()
	s.log.Lock() // want `Put waits for Store.log while it holds Store.index`
	s.log.Unlock()
}

func (s *Store) Trim() {
	s.log.Lock()
	defer s.log.Unlock()
	s.index.Lock()
	s.index.Unlock()
}

// So has a struct without a name.
type Swarm struct {
	peers struct {
		sync.Mutex
		n int
	}
	dials struct {
		sync.Mutex
		m int
	}
}

func (s *Swarm) Dial() { s.dials.Lock(); s.peers.Lock(); s.peers.Unlock(); s.dials.Unlock() } // want `Swarm.peers while it holds Swarm.dials`
func (s *Swarm) Drop() { s.peers.Lock(); s.dials.Lock(); s.dials.Unlock(); s.peers.Unlock() }

// Two tables of a library that have nothing to do with each other.
var registry sync.Mutex

func Visit(open func() *lib.Table) {
	open().Each(func() { registry.Lock(); registry.Unlock() })
}

func Register(into *lib.Table) {
	registry.Lock()
	defer registry.Unlock()
	into.Add()
}

// A Cursor closes its child, which is another Cursor.
type Cursor struct {
	mu     sync.Mutex
	cancel func()
}

func (c *Cursor) Adopt(child *Cursor) { c.cancel = func() { child.Close() } }

func (c *Cursor) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancel()
}

// A logged sink wraps another sink, and never itself.
type sink interface{ write() }

type logged struct {
	mu   sync.Mutex
	next sink
}

func (l *logged) write() { l.mu.Lock(); defer l.mu.Unlock(); l.next.write() }

func Wrap(s sink) { (&logged{next: &logged{next: s}}).write() }

// A Batch is gated by a lock that its callers hold, or that keeps out only writers.
type Batch struct {
	tx, a, b sync.Mutex
	list     sync.RWMutex
	c, d     sync.Mutex
}

func (x *Batch) Begin()  { x.tx.Lock() }
func (x *Batch) commit() { x.a.Lock(); x.b.Lock(); x.b.Unlock(); x.a.Unlock() }
func (x *Batch) End()    { x.commit(); x.tx.Unlock() }

func (x *Batch) Compact() {
	x.tx.Lock()
	defer x.tx.Unlock()
	x.b.Lock()
	x.a.Lock()
	x.a.Unlock()
	x.b.Unlock()
}

func (x *Batch) Scan() {
	x.list.RLock()
	defer x.list.RUnlock()
	x.c.Lock()
	x.d.Lock()
	x.d.Unlock()
	x.c.Unlock()
}

func (x *Batch) Edit() {
	x.list.Lock()
	defer x.list.Unlock()
	x.d.Lock()
	x.c.Lock()
	x.c.Unlock()
	x.d.Unlock()
}

// A Set gets one finding for all its operations on two sets.
type Set struct{ mu sync.RWMutex }

func (s *Set) Equal(t *Set) { s.mu.RLock(); t.mu.RLock(); t.mu.RUnlock(); s.mu.RUnlock() }
func (s *Set) Merge(t *Set) { s.mu.Lock(); t.mu.RLock(); t.mu.RUnlock(); s.mu.Unlock() } // want `operands swapped`
func (s *Set) Take(t *Set)  { s.mu.Lock(); t.mu.Lock(); t.mu.Unlock(); s.mu.Unlock() }

// The cases of a type switch lock different things.
type (
	disk   struct{ mu sync.Mutex }
	memory struct{ mu sync.Mutex }
)

func Pause(store any, f func()) {
	if d, ok := store.(*disk); ok {
		d.mu.Lock()
	} else if m, ok := store.(*memory); ok {
		m.mu.Lock()
	}
	f()
	if d, ok := store.(*disk); ok {
		d.mu.Unlock()
	} else if m, ok := store.(*memory); ok {
		m.mu.Unlock()
	}
}

// A part that points back at its owner reaches the owner's lock, but not its sibling's.
type Owner struct {
	mu, other sync.Mutex
	parts     []*part
}

type part struct{ owner *Owner }

func (o *Owner) Grow()  { o.parts = append(o.parts, &part{o}) }
func (p *part) report() { p.owner.mu.Lock(); p.owner.mu.Unlock() }

func (o *Owner) Flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range o.parts {
		p.report() // want `self-deadlock`
	}
}

func (o *Owner) FlushUnderOther() {
	o.other.Lock()
	defer o.other.Unlock()
	for _, p := range o.parts {
		p.report()
	}
}

// A helper that is made under the lock leads back to its maker.
type (
	doer   interface{ do() }
	asker  interface{ ask() }
	helper struct{ via doer }
	Client struct{ mu sync.Mutex }
)

func newHelper(d doer) asker { return &helper{via: d} }
func (h *helper) ask()       { h.via.do() }
func (c *Client) do()        { c.mu.Lock(); c.mu.Unlock() }

func (c *Client) Sync(other *Client) {
	newHelper(other).ask()
	c.mu.Lock()
	defer c.mu.Unlock()
	newHelper(c).ask() // want `self-deadlock`
}

func (o *Owner) FlushOne(p *part) {
	o.mu.Lock()
	defer o.mu.Unlock()
	p.report() // want `self-deadlock`
}

func (o *Owner) FlushCopy() {
	o.mu.Lock()
	defer o.mu.Unlock()
	var parts []*part
	for _, p := range o.parts {
		parts = append(parts, p)
	}
	for _, p := range parts {
		p.report() // want `self-deadlock`
	}
}

// A Hub lists its gateways, and a leaf, which is none of them, goes before them.
type (
	link struct{ mu sync.Mutex }
	Hub  struct {
		mu       sync.Mutex
		gateways []*link
	}
)

func (h *Hub) Poll() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, g := range h.gateways {
		g.mu.Lock()
		g.mu.Unlock()
	}
}

func (h *Hub) Greet(leaf *link) {
	leaf.mu.Lock()
	defer leaf.mu.Unlock()
	h.mu.Lock()
	gateways := h.gateways
	h.mu.Unlock()
	for _, g := range gateways {
		g.mu.Lock()
		g.mu.Unlock()
	}
}
