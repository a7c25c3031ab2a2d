// Package endlessspin has loops that wait for what they cannot see, and similar
// loops that are right.
package endlessspin

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

func plainLocal() {
	done := false
	go func() { done = true }()
	for !done { // want `plainLocal loops until done changes, but reads it without synchronisation, .* \(endless-spin\)`
	}
}

var ready bool

func plainGlobal() {
	for spins := 0; ; spins++ { // want `until ready changes`
		if ready {
			return
		}
		if spins > 100 {
			runtime.Gosched()
		}
	}
}

type worker struct {
	stop    bool
	forever bool
	left    int
	count   int
	sum     int
	queue   []int
}

func (w *worker) Start()        { go w.run() }
func (w *worker) Stop()         { w.stop = true }
func (w *worker) stopped() bool { return w.stop }
func (w *worker) step()         { w.left-- }

func (w *worker) run() {
	for !w.stop { // want `until w.stop changes, but reads it without`
		w.count++
		w.sum++
		fmt.Println("working")
	}
}

func (w *worker) byGetter() {
	for !w.stopped() { // want `until w.stop changes, but reads it without`
		time.Sleep(time.Millisecond)
	}
}

func (w *worker) byLength() {
	for len(w.queue) == 0 { // want `until w.queue changes`
	}
}

func (w worker) byCopy() {
	for !w.stop { // want `reads its own copy`
		runtime.Gosched()
	}
}

func (w *worker) countsDown() {
	for w.left > 0 {
		w.step()
	}
}

func (w *worker) bySetting() {
	for w.forever {
		w.count++
	}
}

func (w *worker) logsBySetting() {
	for w.forever {
		fmt.Println("alive")
		time.Sleep(time.Second)
	}
}

func (w *worker) withLimit() {
	for i := 0; i < 100 && !w.stop; i++ {
	}
}

func (w *worker) eitherWay() {
	for i := 0; ; i++ {
		if i > 10 && w.stop || i > 20 && !w.stop {
			return
		}
	}
}

func (w *worker) throughPointer() {
	for p := &w.sum; w.sum < 10; {
		*p++
	}
}

func (w *worker) byCallback(f func()) {
	for !w.stop {
		f()
	}
}

func (w *worker) byChannel(c chan int) {
	for !w.stop {
		<-c
	}
}

type list struct{ next *list }

func last(l *list) *list {
	for l.next != nil {
		l = l.next
	}
	return l
}

func park(forever bool) {
	for forever {
		time.Sleep(time.Hour)
	}
}

type gate struct {
	open    atomic.Bool  // never written
	paused  atomic.Bool  // never written
	busy    atomic.Bool  // never released
	held    atomic.Bool  // released
	state   int32        // never 2
	users   atomic.Int32 // never decremented
	epoch   atomic.Int32
	raised  atomic.Bool
	lent    int32
	Outside atomic.Bool

	mu     sync.Mutex
	loaded bool // never written
	saved  bool
}

func (g *gate) await() {
	for !g.open.Load() { // want `await loops until g.open changes, but nothing writes it`
		runtime.Gosched()
	}
}

func (g *gate) readOnce() {
	held := g.held.Load()
	for held { // want `until g.held changes, but loads it only once`
		runtime.Gosched()
	}
}

func (g *gate) neverReleased() {
	for !g.busy.CompareAndSwap(false, true) { // want `nothing writes a value that ends the loop`
	}
}

func (g *gate) start() { atomic.StoreInt32(&g.state, 1) }

func (g *gate) awaitState() {
	for atomic.LoadInt32(&g.state) != 2 { // want `nothing writes a value that ends the loop`
	}
}

func (g *gate) enter() { g.users.Add(1) }

func (g *gate) drain() {
	for g.users.Load() > 0 { // want `nothing writes a value that ends the loop`
	}
}

func (g *gate) isLoaded() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.loaded
}

func (g *gate) awaitLoaded() {
	for !g.isLoaded() { // want `until g.loaded changes, but nothing writes it`
		time.Sleep(time.Millisecond)
	}
}

func forgotten() {
	var done atomic.Bool
	go func() { _ = done.Load() }()
	for !done.Load() { // want `until done changes, but nothing writes it`
	}
}

func remembered() {
	var done atomic.Bool
	go func() { defer done.Store(true) }()
	for !done.Load() {
	}
}

func (g *gate) neverPaused() {
	for g.paused.Load() {
	}
}

func (g *gate) lock() {
	for g.held.Swap(true) {
	}
	defer g.held.Store(false)
}

func (g *gate) awaitThree() {
	for g.users.Load() < 3 {
	}
}

func (g *gate) advance() { g.epoch.Store(1) }

func (g *gate) awaitChange() {
	for old := g.epoch.Load(); g.epoch.Load() == old; {
	}
}

func (g *gate) raise() { g.raised.Store(true) }
func (g *gate) lower() { g.raised.Store(false) }

func (g *gate) awaitOther(other *gate) {
	for g.raised.Load() || !other.raised.Load() {
	}
}

func NewGate() *gate { return new(gate) }

func (g *gate) Lend() *int32 { return &g.lent }

func (g *gate) awaitLent() {
	for atomic.LoadInt32(&g.lent) == 0 {
	}
}

func (g *gate) awaitOutside() {
	for !g.Outside.Load() {
	}
}

func (g *gate) withDeadline(deadline time.Time) {
	for !g.open.Load() && time.Now().Before(deadline) {
	}
}

func (g *gate) serve(w *worker) {
	for !g.open.Load() {
		w.count++
	}
}

func (g *gate) save() {
	g.mu.Lock()
	g.saved = true
	g.mu.Unlock()
}

func (g *gate) awaitSaved() {
	for {
		g.mu.Lock()
		saved := g.saved
		g.mu.Unlock()
		if saved {
			return
		}
	}
}

// These loops move on until they come to a flag that nothing has set yet.

type entry struct {
	ready atomic.Bool
	next  *entry
}

func (e *entry) follow() {
	e.next = &entry{}
	e.ready.Store(true)
}

func (e *entry) last() *entry {
	for e.ready.Load() {
		e = e.next
	}
	return e
}

type seat struct{ taken atomic.Bool }

func (s *seat) take() { s.taken.Store(true) }

func firstFree(seats []seat) (i int) {
	for seats[i].taken.Load() {
		i++
	}
	return i
}
