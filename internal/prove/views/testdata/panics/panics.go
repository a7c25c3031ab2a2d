// Package panics holds locks with code that panics, recovers or ends its goroutine.
// A type whose name starts with Bad lets two goroutines in.
package panics

import (
	"iter"
	"log"
	"runtime"
	"sync/atomic"
)

//verify:mutex Lock Unlock
type BadHelper struct {
	n      atomic.Int32
	paused atomic.Bool
}

func (l *BadHelper) Lock() {
	must(!l.paused.Load())
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadHelper) Unlock() { l.n.Store(0) }

func must(ok bool) {
	if !ok {
		panic("paused")
	}
}

func (l *BadHelper) Pause() { l.paused.Store(true) }
func (l *BadHelper) Touch() { defer l.Unlock(); l.Lock() }

//verify:mutex Lock Unlock
type BadIndex struct {
	n     atomic.Int32
	stats []int
}

func (l *BadIndex) Lock() {
	l.stats[0]++
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadIndex) Unlock() { l.n.Store(0) }

func (l *BadIndex) Set(s []int) { l.stats = s }
func (l *BadIndex) Touch()      { defer l.Unlock(); l.Lock() }

//verify:mutex Lock Unlock
type BadLog struct {
	n      atomic.Int32
	paused atomic.Bool
}

func (l *BadLog) Lock() {
	if l.paused.Load() {
		log.Panic("paused")
	}
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadLog) Unlock() { l.n.Store(0) }

func (l *BadLog) Pause() { l.paused.Store(true) }
func (l *BadLog) Touch() { defer l.Unlock(); l.Lock() }

//verify:mutex Lock Unlock
type BadGoexit struct {
	n      atomic.Int32
	paused atomic.Bool
}

func (l *BadGoexit) Lock() {
	if l.paused.Load() {
		runtime.Goexit()
	}
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGoexit) Unlock() { l.n.Store(0) }

func (l *BadGoexit) Pause() { l.paused.Store(true) }
func (l *BadGoexit) Touch() { defer l.Unlock(); l.Lock() }

//verify:mutex Lock Unlock
type Calm struct{ n atomic.Int32 }

func (l *Calm) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Calm) Unlock() { l.n.Store(0) }

func (l *Calm) Touch() { defer l.Unlock(); l.Lock() }

//verify:mutex Lock Unlock
type BadRecoversInLock struct{ n atomic.Int32 }

func (l *BadRecoversInLock) Lock() {
	defer quiet()
	Hook()
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadRecoversInLock) Unlock() { l.n.Store(0) }

var Hook func()

func quiet() { _ = recover() }

//verify:mutex Lock Unlock
type BadDynamicRecover struct{ n atomic.Int32 }

func (l *BadDynamicRecover) Lock() {
	defer Handler()
	Hook()
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadDynamicRecover) Unlock() { l.n.Store(0) }

var Handler func()

//verify:mutex Lock Unlock
type Cleans struct{ n atomic.Int32 }

func (l *Cleans) Lock() {
	defer tidy()
	Hook()
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Cleans) Unlock() { l.n.Store(0) }

func tidy() {}

//verify:mutex Lock Unlock
type BadDeferredPanic struct{ n atomic.Int32 }

func (l *BadDeferredPanic) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadDeferredPanic) Unlock() { l.n.Store(0) }

func (l *BadDeferredPanic) prepare(f func()) { defer f() }

func (l *BadDeferredPanic) Do(f func()) {
	defer l.Unlock()
	l.prepare(f)
	l.Lock()
}

//verify:mutex Lock Unlock
type BadExitIsNoPanic struct{ n atomic.Int32 }

func (l *BadExitIsNoPanic) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadExitIsNoPanic) Unlock() { l.n.Store(0) }

func (l *BadExitIsNoPanic) Do(f func()) {
	defer func() {
		if recover() == nil {
			l.Unlock()
		}
	}()
	f()
	l.Lock()
}

//verify:mutex Lock Unlock
type BadRecoversForCaller struct{ n atomic.Int32 }

func (l *BadRecoversForCaller) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadRecoversForCaller) Unlock() { l.n.Store(0) }

func (l *BadRecoversForCaller) Cleanup() {
	if recover() != nil {
		l.n.Store(0)
	}
}

//verify:mutex Lock Unlock
type DefersInRange struct{ n atomic.Int32 }

func (l *DefersInRange) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *DefersInRange) Unlock() { l.n.Store(0) }

func once() iter.Seq[int] { return func(yield func(int) bool) { yield(0) } }

func (l *DefersInRange) Do(f func()) {
	for range once() {
		l.Lock()
		defer l.Unlock()
	}
	f()
}

//verify:view held()
//verify:constraint held() ==> n == 1
//verify:constraint held() * held() ==> false
type Keeps struct{ n atomic.Int32 }

//verify:ensures held()
func (l *Keeps) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}

//verify:requires held()
func (l *Keeps) Unlock() { l.n.Store(0) }

//verify:requires held()
//verify:ensures held()
func (l *Keeps) visit(f func()) {
	f()
}

func (l *Keeps) Do(f func()) {
	l.Lock()
	defer l.Unlock()
	l.visit(f)
}

//verify:view held()
//verify:constraint held() ==> n == 1
//verify:constraint held() * held() ==> false
type BadLetsGo struct{ n atomic.Int32 }

//verify:ensures held()
func (l *BadLetsGo) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}

//verify:requires held()
func (l *BadLetsGo) Unlock() { l.n.Store(0) }

//verify:requires held()
//verify:ensures held()
func (l *BadLetsGo) visit(f func()) {
	l.Unlock()
	f()
	l.Lock()
}

func (l *BadLetsGo) Do(f func()) {
	l.Lock()
	defer l.Unlock()
	l.visit(f)
}
