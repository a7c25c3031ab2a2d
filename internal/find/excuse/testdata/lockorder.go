package lockorder

import "sync"

type Account struct {
	mu sync.Mutex
	id int
}

type Bank struct{ mu sync.Mutex }

func (b *Bank) Open() *Account {
	a := new(Account)
	b.mu.Lock()
	a.mu.Lock() // excused: new-object
	a.mu.Unlock()
	b.mu.Unlock()
	return a
}

func Ranked(a, b *Account, bank *Bank) {
	if a.id < b.id {
		a.mu.Lock()
		b.mu.Lock()    // excused: ranked-operands
		bank.mu.Lock() // excused: nested-instances
		bank.mu.Unlock()
		b.mu.Unlock()
		a.mu.Unlock()
	}
}

func move(a, b *Account) {
	a.mu.Lock()
	b.mu.Lock() // excused: never-swapped
	b.mu.Unlock()
	a.mu.Unlock()
}

type Solo struct{ a, b sync.Mutex }

func (s *Solo) Start() { go s.run() }

func (s *Solo) run() {
	s.a.Lock()
	s.b.Lock() // excused: one-goroutine
	s.a.Unlock()
	s.a.Lock()
	s.a.Unlock()
	s.b.Unlock()
}

type Gated struct{ gate, a, b sync.Mutex }

func (g *Gated) Both() {
	g.gate.Lock()
	defer g.gate.Unlock()
	g.a.Lock()
	g.b.Lock() // excused: gate-lock
	g.a.Unlock()
	g.a.Lock()
	g.a.Unlock()
	g.b.Unlock()
}

type Hooked struct {
	a, b         sync.Mutex
	takeA, takeB func()
}

func NewHooked(other *Hooked) *Hooked {
	h := new(Hooked)
	h.takeA = func() { other.a.Lock(); other.a.Unlock() }
	h.takeB = func() { other.b.Lock(); other.b.Unlock() }
	return h
}

func (h *Hooked) AB() { h.a.Lock(); h.takeB(); h.a.Unlock() } // excused: two-guesses
func (h *Hooked) BA() { h.b.Lock(); h.takeA(); h.b.Unlock() }

type Keyed struct {
	mu    sync.Mutex
	locks map[string]*sync.Mutex
}

func (k *Keyed) In() {
	k.locks["in"].Lock()
	k.mu.Lock() // excused: other-owner
	k.mu.Unlock()
	k.locks["in"].Unlock()
}

func (k *Keyed) Out() { k.mu.Lock(); k.locks["out"].Lock(); k.locks["out"].Unlock(); k.mu.Unlock() }

type base struct {
	mu sync.Mutex
	n  int
}

type (
	Car  struct{ base }
	Boat struct{ base }
)

var registry sync.Mutex

func Park(c *Car)   { c.mu.Lock(); registry.Lock(); registry.Unlock(); c.mu.Unlock() } // excused: common-type
func Moor(b *Boat)  { b.mu.Lock(); b.mu.Unlock() }
func Count(b *base) { registry.Lock(); b.mu.Lock(); b.mu.Unlock(); registry.Unlock() }

type Ring struct {
	a, b sync.Mutex
	c    sync.RWMutex
}

func (r *Ring) AB() { r.a.Lock(); r.b.Lock(); r.b.Unlock(); r.a.Unlock() } // excused: long-read-cycle
func (r *Ring) BC() { r.b.Lock(); r.c.RLock(); r.c.RUnlock(); r.b.Unlock() }
func (r *Ring) CA() { r.c.RLock(); r.a.Lock(); r.a.Unlock(); r.c.RUnlock() }
func (r *Ring) C()  { r.c.Lock(); r.c.Unlock() }
