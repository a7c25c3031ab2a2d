// Package delegates holds locks whose own code has Unlock called later or elsewhere.
// A type whose name starts with Bad lets two goroutines in.
package delegates

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

//verify:mutex Lock Unlock
type BadMethodValue struct{ n atomic.Int32 }

func (l *BadMethodValue) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	time.AfterFunc(time.Second, l.Unlock)
}
func (l *BadMethodValue) Unlock() { l.n.Store(0) }

//verify:mutex Lock Unlock
type BadLiteral struct{ n atomic.Int32 }

func (l *BadLiteral) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	time.AfterFunc(time.Second, func() { l.Unlock() })
}
func (l *BadLiteral) Unlock() { l.n.Store(0) }

//verify:mutex Lock Unlock
type BadContext struct {
	n   atomic.Int32
	ctx context.Context
}

func (l *BadContext) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	context.AfterFunc(l.ctx, l.Unlock)
}
func (l *BadContext) Unlock() { l.n.Store(0) }

//verify:mutex Lock Unlock
type BadGo struct{ n atomic.Int32 }

func (l *BadGo) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	go func() {
		time.Sleep(time.Second)
		l.Unlock()
	}()
}
func (l *BadGo) Unlock() { l.n.Store(0) }

//verify:mutex Lock Unlock
type BadGoFunction struct{ n atomic.Int32 }

func (l *BadGoFunction) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	go expire(l)
}
func (l *BadGoFunction) Unlock() { l.n.Store(0) }

func expire(l sync.Locker) {
	time.Sleep(time.Second)
	l.Unlock()
}

//verify:mutex Lock Unlock
type BadHelper struct{ n atomic.Int32 }

func (l *BadHelper) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	later(l.Unlock)
}
func (l *BadHelper) Unlock() { l.n.Store(0) }

func later(f func()) { time.AfterFunc(time.Second, f) }

//verify:mutex Lock Unlock
type BadGuard struct{ n atomic.Int32 }

func (l *BadGuard) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	go (&guard{l}).expire()
}
func (l *BadGuard) Unlock() { l.n.Store(0) }

type guard struct{ l *BadGuard }

func (g *guard) expire() { g.l.Unlock() }

//verify:mutex Lock Unlock
type BadStored struct {
	n       atomic.Int32
	release func()
}

func (l *BadStored) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	l.release = l.Unlock
}
func (l *BadStored) Unlock() { l.n.Store(0) }

func (l *BadStored) Expire() { l.release() }

//verify:mutex Lock Unlock
type BadSelf struct {
	n    atomic.Int32
	self *BadSelf
}

func (l *BadSelf) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadSelf) Unlock() { l.n.Store(0) }

func (l *BadSelf) Link()   { l.self = l }
func (l *BadSelf) Expire() { l.self.Unlock() }

//verify:mutex Lock Unlock
type BadLocker struct {
	n    atomic.Int32
	self sync.Locker
}

func (l *BadLocker) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadLocker) Unlock() { l.n.Store(0) }

func (l *BadLocker) Link()   { l.self = l }
func (l *BadLocker) Expire() { l.self.Unlock() }

//verify:mutex Lock Unlock
type BadOnce struct {
	n    atomic.Int32
	once sync.Once
}

func (l *BadOnce) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadOnce) Unlock() { l.n.Store(0) }

func (l *BadOnce) Close() { l.once.Do(l.Unlock) }

//verify:mutex Lock Unlock
type BadFinalizer struct{ n atomic.Int32 }

func (l *BadFinalizer) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadFinalizer) Unlock() { l.n.Store(0) }

type token struct{ l *BadFinalizer }

func (l *BadFinalizer) Watch() { runtime.SetFinalizer(&token{l}, func(t *token) { t.l.Unlock() }) }

//verify:mutex Lock Unlock
type BadWatchdog struct{ n atomic.Int32 }

func (l *BadWatchdog) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadWatchdog) Unlock() { l.n.Store(0) }

func NewBadWatchdog() *BadWatchdog {
	l := new(BadWatchdog)
	go func() {
		for range time.Tick(time.Second) {
			l.Unlock()
		}
	}()
	return l
}

//verify:mutex Lock Unlock
type BadReaper struct{ n atomic.Int32 }

func (l *BadReaper) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	leases <- l
}
func (l *BadReaper) Unlock() { l.n.Store(0) }

var leases = make(chan *BadReaper, 8)

func init() {
	go func() {
		for l := range leases {
			l.Unlock()
		}
	}()
}

//verify:mutex Lock Unlock
type BadGlobal struct{ n atomic.Int32 }

func (l *BadGlobal) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGlobal) Unlock() { l.n.Store(0) }

var Global BadGlobal

func reset() { Global.Unlock() }

func (*BadGlobal) Reset() { reset() }

//verify:mutex Lock Unlock
type BadTimerReset struct{ n atomic.Int32 }

func (l *BadTimerReset) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadTimerReset) Unlock() { l.n.Store(0) }

func (l *BadTimerReset) Lease() {
	l.Lock()
	t := time.AfterFunc(0, l.Unlock)
	time.Sleep(time.Second)
	t.Reset(0)
}

//verify:mutex Lock Unlock
type BadRange struct{ n atomic.Int32 }

func (l *BadRange) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadRange) Unlock() { l.n.Store(0) }

func (l *BadRange) Each(seq func(func() bool)) {
	l.Lock()
	for range seq {
		l.Unlock()
	}
}

//verify:mutex Lock Unlock
type BadHandedTwice struct{ n atomic.Int32 }

func (l *BadHandedTwice) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadHandedTwice) Unlock() { l.n.Store(0) }

func (l *BadHandedTwice) Async(f func()) {
	l.Lock()
	defer l.Unlock()
	go func() {
		defer l.Unlock()
		f()
	}()
}

//verify:mutex Lock Unlock
type Handed struct{ n atomic.Int32 }

func (l *Handed) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Handed) Unlock() { l.n.Store(0) }

func (l *Handed) Async(f func()) {
	l.Lock()
	go func() {
		defer l.Unlock()
		f()
	}()
}

func (l *Handed) Background(f func()) {
	go func() {
		l.Lock()
		defer l.Unlock()
		f()
	}()
}

func (l *Handed) For(d time.Duration) {
	l.Lock()
	time.AfterFunc(d, l.Unlock)
}

func (l *Handed) Hold() func() {
	l.Lock()
	return sync.OnceFunc(l.Unlock)
}

func (l *Handed) With(f func(release func())) {
	l.Lock()
	f(l.Unlock)
}

//verify:mutex Lock Unlock
type Chained struct {
	n    atomic.Int32
	next *Chained
}

func (l *Chained) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Chained) Unlock() { l.n.Store(0) }

func (l *Chained) Next(f func()) {
	next := l.next
	next.Lock()
	defer next.Unlock()
	f()
}

type Service struct{ mu *Chained }

func (s *Service) Start(f func()) {
	s.mu.Lock()
	go func() {
		f()
		s.mu.Unlock()
	}()
}

//verify:mutex Lock Unlock
type BadSwept struct{ n atomic.Int32 }

func (l *BadSwept) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	taken.Store(l, true)
}
func (l *BadSwept) Unlock() { l.n.Store(0) }

var taken sync.Map

func Sweep() {
	taken.Range(func(l, _ any) bool {
		l.(*BadSwept).Unlock()
		return true
	})
}

//verify:mutex Lock Unlock
type BadListed struct{ n atomic.Int32 }

func (l *BadListed) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
	listed = append(listed, l)
}
func (l *BadListed) Unlock() { l.n.Store(0) }

var listed []*BadListed

func UnlockAll() {
	for _, l := range listed {
		l.Unlock()
	}
}

//verify:mutex Lock Unlock
type BadReturnsUnlocked struct{ n atomic.Int32 }

func (l *BadReturnsUnlocked) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadReturnsUnlocked) Unlock() { l.n.Store(0) }

func (l *BadReturnsUnlocked) Hold() (release func()) {
	l.Lock()
	defer l.Unlock()
	return l.Unlock
}

//verify:mutex Lock Unlock
type Wrapped struct{ n atomic.Int32 }

func (l *Wrapped) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Wrapped) Unlock() { l.n.Store(0) }

var big Wrapped

func Enter() { big.Lock() }
func Leave() { big.Unlock() }

func (l *Wrapped) Unlocker() func() { return l.Unlock }

//verify:mutex Lock Unlock
type BadSweptByHelpers struct{ n atomic.Int32 }

func (l *BadSweptByHelpers) Lock() {
	defer remember(&holders, l)
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadSweptByHelpers) Unlock() { l.n.Store(0) }

var holders sync.Map

func remember(m *sync.Map, key any)                  { m.Store(key, true) }
func visit(m *sync.Map, f func(key, value any) bool) { m.Range(f) }

func SweepHolders() {
	visit(&holders, func(l, _ any) bool {
		l.(*BadSweptByHelpers).Unlock()
		return true
	})
}
