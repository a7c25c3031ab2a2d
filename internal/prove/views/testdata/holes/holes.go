// Package holes holds correct spin locks, each beside code that can break it.
package holes

import (
	"encoding/binary"
	"io"
	"sync/atomic"
	"time"
	"unsafe"
)

//verify:mutex Lock Unlock
type BadReset struct{ n int32 }

func (l *BadReset) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadReset) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadReset) Reset() { l.n = 0 }

//verify:mutex Lock Unlock
type BadUnheldUnlock struct{ n int32 }

func (l *BadUnheldUnlock) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadUnheldUnlock) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadUnheldUnlock) Reset() { l.Unlock() }

//verify:mutex Lock Unlock
type BadDoubleUnlock struct{ n int32 }

func (l *BadDoubleUnlock) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadDoubleUnlock) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadDoubleUnlock) Do(f func() bool) {
	l.Lock()
	defer l.Unlock()
	if f() {
		l.Unlock()
	}
}

//verify:mutex Lock Unlock
type BadFunction struct{ n int32 }

func (l *BadFunction) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadFunction) Unlock() { atomic.StoreInt32(&l.n, 0) }

func Break(ls []*BadFunction) { ls[0].n = 0 }

//verify:mutex Lock Unlock
type BadOverwrite struct{ n int32 }

func (l *BadOverwrite) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadOverwrite) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadOverwrite) Reset() { *l = BadOverwrite{} }

//verify:mutex Lock Unlock
type BadContainer struct{ n int32 }

func (l *BadContainer) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadContainer) Unlock() { atomic.StoreInt32(&l.n, 0) }

type Shelf struct{ Locks [2]BadContainer }

func (s *Shelf) Reset() { *s = Shelf{} }

//verify:mutex Lock Unlock
type BadCopy struct{ n int32 }

func (l *BadCopy) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadCopy) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadCopy) Clone() *BadCopy { c := *l; return &c }

//verify:mutex Lock Unlock
type BadAppend struct{ n int32 }

func (l *BadAppend) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadAppend) Unlock() { atomic.StoreInt32(&l.n, 0) }

func Grow(ls []BadAppend) []BadAppend { return append(ls, BadAppend{}) }

//verify:mutex Lock Unlock
type BadClear struct{ n int32 }

func (l *BadClear) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadClear) Unlock() { atomic.StoreInt32(&l.n, 0) }

func Clear(ls []BadClear) { clear(ls) }

//verify:mutex Lock Unlock
type BadGeneric struct{ n int32 }

func (l *BadGeneric) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadGeneric) Unlock() { atomic.StoreInt32(&l.n, 0) }

func zero[T any](p *T) { var z T; *p = z }

func (l *BadGeneric) Reset() { zero(l) }

//verify:mutex Lock Unlock
type BadConverted struct{ n int32 }

func (l *BadConverted) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadConverted) Unlock() { atomic.StoreInt32(&l.n, 0) }

type twin BadConverted

func (l *BadConverted) Twin() *twin { return (*twin)(l) }
func (t *twin) Reset()              { t.n = 0 }

//verify:mutex Lock Unlock
type BadUnsafe struct{ n int32 }

func (l *BadUnsafe) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadUnsafe) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadUnsafe) Reset() { *(*int32)(unsafe.Pointer(l)) = 0 }

//verify:mutex Lock Unlock
type BadNeighbour struct {
	n   int32
	pad int32
}

func (l *BadNeighbour) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadNeighbour) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadNeighbour) Reset() { *(*int32)(unsafe.Add(unsafe.Pointer(&l.pad), -4)) = 0 }

//verify:mutex Lock Unlock
type BadSecond struct{ n int32 }

func (l *BadSecond) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadSecond) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadSecond) Steal(other *BadSecond) {
	l.Lock()
	atomic.StoreInt32(&other.n, 0)
}

//verify:mutex Lock Unlock
type BadLinked struct {
	n    int32
	next *BadLinked
}

func (l *BadLinked) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadLinked) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadLinked) Link(next *BadLinked) { l.next = next }
func (l *BadLinked) Wake()                { atomic.StoreInt32(&l.next.n, 0) }

//verify:mutex Lock Unlock
type BadAddress struct{ n int32 }

func (l *BadAddress) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadAddress) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadAddress) Word() *int32 { return &l.n }

//verify:mutex Lock Unlock
type BadStored struct{ n int32 }

func (l *BadStored) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadStored) Unlock() { atomic.StoreInt32(&l.n, 0) }

var word *int32

func NewBadStored() *BadStored { l := new(BadStored); word = &l.n; return l }
func ClearWord()               { *word = 0 }

//verify:mutex Lock Unlock
type BadDecoded struct{ n int32 }

func (l *BadDecoded) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadDecoded) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadDecoded) Decode(r io.Reader) error { return binary.Read(r, binary.BigEndian, &l.n) }

//verify:mutex Lock Unlock
type BadTimer struct{ n int32 }

func (l *BadTimer) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadTimer) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadTimer) Lease() {
	l.Lock()
	time.AfterFunc(time.Second, func() { atomic.StoreInt32(&l.n, 0) })
}

//verify:mutex Lock Unlock
type BadReleaser struct{ n int32 }

func (l *BadReleaser) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadReleaser) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadReleaser) Hold() func() {
	l.Lock()
	return func() { atomic.StoreInt32(&l.n, 0) }
}

//verify:mutex Lock Unlock
type BadGoroutine struct{ n int32 }

func (l *BadGoroutine) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadGoroutine) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadGoroutine) Watch() { go l.clear() }
func (l *BadGoroutine) clear() { atomic.StoreInt32(&l.n, 0) }

//verify:mutex Lock Unlock
type BadInterface struct{ n int32 }

func (l *BadInterface) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadInterface) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadInterface) open() { l.n = 0 }
func (l *BadInterface) Cycle() {
	l.Lock()
	l.open()
}

func Open(x any) { x.(interface{ open() }).open() }

//verify:mutex Lock Unlock
type BadGlobal struct{ n int32 }

func (l *BadGlobal) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadGlobal) Unlock() { atomic.StoreInt32(&l.n, 0) }

var Shared BadGlobal

func wipe() { Shared.n = 0 }
func Wipe() { wipe() }

//verify:mutex Lock Unlock
type BadPanic struct{ n int32 }

func (l *BadPanic) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadPanic) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadPanic) Do(f func()) {
	done := false
	defer func() {
		if !done {
			l.n = 0
		}
	}()
	f()
	done = true
}

//verify:mutex Lock Unlock
type BadRecovered struct{ n int32 }

func (l *BadRecovered) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadRecovered) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadRecovered) Try(xs []int) {
	func() {
		defer func() { recover() }()
		_ = xs[0]
		l.Lock()
	}()
	l.Unlock()
}

//verify:mutex Lock Unlock
type BadThenSpins struct{ n int32 }

func (l *BadThenSpins) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadThenSpins) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadThenSpins) Quit() {
	l.n = 0
	for {
	}
}

//verify:mutex Lock Unlock
type BadThenBlocks struct{ n int32 }

func (l *BadThenBlocks) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadThenBlocks) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadThenBlocks) Quit() {
	l.n = 0
	select {}
}

//verify:mutex Lock Unlock
type BadLateRound struct{ n int32 }

func (l *BadLateRound) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadLateRound) Unlock() { atomic.StoreInt32(&l.n, 0) }

func (l *BadLateRound) Count(n int) {
	for i := 0; i < n; i++ {
		if i == 1000 {
			l.n = 0
		}
	}
}

//verify:mutex Lock Unlock
type BadPublished struct{ n int32 }

func (l *BadPublished) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadPublished) Unlock() { atomic.StoreInt32(&l.n, 0) }

func NewBadPublished(out chan<- *BadPublished) {
	l := new(BadPublished)
	out <- l
	l.n = 0
}

//verify:mutex Lock Unlock
type BadPublishedWhole struct{ n int32 }

func (l *BadPublishedWhole) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadPublishedWhole) Unlock() { atomic.StoreInt32(&l.n, 0) }

func NewBadPublishedWhole(out chan<- *BadPublishedWhole) {
	l := new(BadPublishedWhole)
	out <- l
	*l = BadPublishedWhole{}
}

//verify:mutex Lock Unlock
type BadExported struct{ N atomic.Int32 }

func (l *BadExported) Lock() {
	for !l.N.CompareAndSwap(0, 1) {
	}
}
func (l *BadExported) Unlock() { l.N.Store(0) }

//verify:mutex Lock Unlock
type BadEmbedded struct{ atomic.Bool }

func (l *BadEmbedded) Lock() {
	for l.Swap(true) {
	}
}
func (l *BadEmbedded) Unlock() { l.Store(false) }

type flag struct{ up atomic.Bool }

func (f *flag) Lower() { f.up.Store(false) }

//verify:mutex Lock Unlock
type BadPromoted struct{ flag }

func (l *BadPromoted) Lock() {
	for l.up.Swap(true) {
	}
}
func (l *BadPromoted) Unlock() { l.Lower() }

//verify:mutex Lock Unlock
type BadValueReceiver struct{ n int32 }

func (l BadValueReceiver) Lock() {
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadValueReceiver) Unlock() { atomic.StoreInt32(&l.n, 0) }

//verify:mutex Lock Unlock
type BadFreshLock struct{ n int32 }

func (l *BadFreshLock) Lock() {
	l = new(BadFreshLock)
	for !atomic.CompareAndSwapInt32(&l.n, 0, 1) {
	}
}
func (l *BadFreshLock) Unlock() { atomic.StoreInt32(&l.n, 0) }

//verify:mutex Lock Unlock
type BadWord uint32

func (w *BadWord) Lock() {
	for !atomic.CompareAndSwapUint32((*uint32)(w), 0, 1) {
	}
}
func (w *BadWord) Unlock() { atomic.StoreUint32((*uint32)(w), 0) }
func Zero(w *BadWord)      { *w = 0 }

//verify:mutex Lock Unlock
type BadConstructor struct{ n int32 }

func (l *BadConstructor) Lock() {
	for {
		if n := atomic.LoadInt32(&l.n); n < 1 && atomic.CompareAndSwapInt32(&l.n, n, n+1) {
			return
		}
	}
}
func (l *BadConstructor) Unlock() { atomic.AddInt32(&l.n, -1) }

func NewBadConstructor() *BadConstructor { return &BadConstructor{n: -1} }

//verify:mutex Lock Unlock
type BadInitialiser struct{ n int32 }

func (l *BadInitialiser) Lock() {
	for {
		if n := atomic.LoadInt32(&l.n); n < 1 && atomic.CompareAndSwapInt32(&l.n, n, n+1) {
			return
		}
	}
}
func (l *BadInitialiser) Unlock() { atomic.AddInt32(&l.n, -1) }

var Early = BadInitialiser{n: -1}

//verify:mutex Lock Unlock
type BadInContainer struct{ n int32 }

func (l *BadInContainer) Lock() {
	for {
		if n := atomic.LoadInt32(&l.n); n < 1 && atomic.CompareAndSwapInt32(&l.n, n, n+1) {
			return
		}
	}
}
func (l *BadInContainer) Unlock() { atomic.AddInt32(&l.n, -1) }

type holder struct{ l BadInContainer }

func newHolder(n int32) *holder { h := new(holder); h.l.n = n; return h }

//verify:mutex Lock Unlock
type BadByValue struct{ n int32 }

func (l *BadByValue) Lock() {
	for {
		if n := atomic.LoadInt32(&l.n); n < 1 && atomic.CompareAndSwapInt32(&l.n, n, n+1) {
			return
		}
	}
}
func (l *BadByValue) Unlock() { atomic.AddInt32(&l.n, -1) }

func MakeBadByValue() BadByValue { return BadByValue{n: -1} }

//verify:mutex Lock Unlock
type BadGenericPromoted[T any] struct{ flag }

func (l *BadGenericPromoted[T]) Lock() {
	for l.up.Swap(true) {
	}
}
func (l *BadGenericPromoted[T]) Unlock() { l.up.Store(false) }
