// Package aliases holds locks that can be reached, made or overwritten under another type.
// A type whose name starts with Bad lets two goroutines in.
package aliases

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"
)

//verify:mutex Lock Unlock
type BadDefined struct{ n atomic.Int32 }

func (l *BadDefined) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadDefined) Unlock() { l.n.Store(0) }

type Admin BadDefined

func (a *Admin) Break() { a.n.Store(0) }

//verify:mutex Lock Unlock
type BadDefinedTwice struct{ n atomic.Int32 }

func (l *BadDefinedTwice) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadDefinedTwice) Unlock() { l.n.Store(0) }

type middle BadDefinedTwice

type Inspector middle

func Clear(i *Inspector) { *i = Inspector{} }

//verify:mutex Lock Unlock
type Defined struct{ n atomic.Int32 }

func (l *Defined) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Defined) Unlock() { l.n.Store(0) }

type Monitor Defined

func (m *Monitor) IsHeld() bool { return m.n.Load() == 1 }

//verify:mutex Lock Unlock
type Converted struct{ n atomic.Int32 }

func (l *Converted) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Converted) Unlock() { l.n.Store(0) }

type view Converted

func (l *Converted) TryLock() bool { return (*view)(l).n.CompareAndSwap(0, 1) }

type flag struct{ up atomic.Bool }

func (f *flag) Lower() { f.up.Store(false) }

//verify:mutex Lock Unlock
type BadShadowed struct{ flag }

func (l *BadShadowed) Lock() {
	for l.up.Swap(true) {
	}
}
func (l *BadShadowed) Unlock() { l.up.Store(false) }
func (l *BadShadowed) Lower()  {}

// Unshadowed has the promoted method again.
type Unshadowed BadShadowed

//verify:mutex Lock Unlock
type BadVariadic struct{ n atomic.Int32 }

func (l *BadVariadic) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadVariadic) Unlock() { l.n.Store(0) }

func zeroAll[T any](ps ...*T) {
	for _, p := range ps {
		var z T
		*p = z
	}
}

func (l *BadVariadic) Reset() { zeroAll(l) }

//verify:mutex Lock Unlock
type BadGenericHolder struct{ n atomic.Int32 }

func (l *BadGenericHolder) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGenericHolder) Unlock() { l.n.Store(0) }

type slot[T any] struct{ p *T }

func (s *slot[T]) wipe() { *s.p = *new(T) }

var current slot[BadGenericHolder]

func (l *BadGenericHolder) Select() { current.p = l }
func Wipe()                         { current.wipe() }

//verify:mutex Lock Unlock
type BadAsserted struct{ n atomic.Int32 }

func (l *BadAsserted) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadAsserted) Unlock() { l.n.Store(0) }

func wipeAs[T any](x any) { *x.(*T) = *new(T) }

func (l *BadAsserted) Reset() { wipeAs[BadAsserted](l) }

//verify:mutex Lock Unlock
type BadGenericContainer struct{ n atomic.Int32 }

func (l *BadGenericContainer) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGenericContainer) Unlock() { l.n.Store(0) }

type Account struct{ Mu BadGenericContainer }

func (a *Account) Reset() { zeroAll(a) }

//verify:mutex Lock Unlock
type BadGenericSlice struct{ n atomic.Int32 }

func (l *BadGenericSlice) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGenericSlice) Unlock() { l.n.Store(0) }

func wipeSlice[S ~[]E, E any](s S) { clear(s) }

func WipeAll(ls []BadGenericSlice) { wipeSlice(ls) }

//verify:mutex Lock Unlock
type BadReversed struct{ n atomic.Int32 }

func (l *BadReversed) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadReversed) Unlock() { l.n.Store(0) }

func Reverse(ls []BadReversed) { slices.Reverse(ls) }

//verify:mutex Lock Unlock
type BadGenericCast struct{ n atomic.Int32 }

func (l *BadGenericCast) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGenericCast) Unlock() { l.n.Store(0) }

func cast[U, T any](p *T) *U { return (*U)(unsafe.Pointer(p)) }

type lookalike struct{ n atomic.Int32 }

func Break(l *BadGenericCast) { cast[lookalike](l).n.Store(0) }

//verify:mutex Lock Unlock
type InGenericList struct{ n atomic.Int32 }

func (l *InGenericList) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *InGenericList) Unlock() { l.n.Store(0) }

type list[T any] struct{ items []T }

func (l *list[T]) add(v T) { l.items = append(l.items, v) }

var all list[*InGenericList]

func (l *InGenericList) Register() { all.add(l) }

//verify:mutex lock unlock
type BadDecoded struct{ decoded }

type decoded struct{ N int32 }

func (l *BadDecoded) lock() {
	for !atomic.CompareAndSwapInt32(&l.N, 0, 1) {
	}
}
func (l *BadDecoded) unlock()                { atomic.StoreInt32(&l.N, 0) }
func (l *BadDecoded) Load(data []byte) error { return json.Unmarshal(data, l) }

//verify:mutex Lock Unlock
type hidden struct{ Mu sync.Mutex }

func (l *hidden) Lock()   { l.Mu.Lock() }
func (l *hidden) Unlock() { l.Mu.Unlock() }

type bit int32

func (b *bit) Lock() {
	for !atomic.CompareAndSwapInt32((*int32)(b), 0, 1) {
	}
}
func (b *bit) Unlock() { atomic.StoreInt32((*int32)(b), 0) }

//verify:mutex Lock Unlock
type EmbeddedWord struct{ bit }

//verify:mutex Lock Unlock
type BadMade int32

func (s *BadMade) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadMade) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func Make(permits int32) BadMade { return BadMade(1 - permits) }

//verify:mutex Lock Unlock
type BadConstant int32

func (s *BadConstant) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadConstant) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func Two() (BadConstant, error) { return -1, nil }

//verify:mutex Lock Unlock
type BadInMap int32

func (s *BadInMap) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadInMap) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func Table() map[string]BadInMap { return map[string]BadInMap{"": -1} }

//verify:mutex Lock Unlock
type BadBoxed int32

func (s *BadBoxed) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadBoxed) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func Boxed() any { return BadBoxed(-1) }

//verify:mutex Lock Unlock
type BadPointedTo int32

func (s *BadPointedTo) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadPointedTo) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func to[T any](v T) *T { return &v }

func NewTwo() *BadPointedTo { return to(BadPointedTo(-1)) }

//verify:mutex Lock Unlock
type BadWordVariable int32

func (s *BadWordVariable) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadWordVariable) Unlock() { atomic.AddInt32((*int32)(s), -1) }

var Default BadWordVariable = -1

//verify:mutex Lock Unlock
type BadWordReset int32

func (s *BadWordReset) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadWordReset) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func (s *BadWordReset) Reset() { zeroAll(s) }

//verify:mutex Lock Unlock
type BadWordDefined int32

func (s *BadWordDefined) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *BadWordDefined) Unlock() { atomic.AddInt32((*int32)(s), -1) }

type Raw BadWordDefined

func (r *Raw) Clear() { atomic.StoreInt32((*int32)(r), 0) }

//verify:mutex Lock Unlock
type MadeHeld int32

func (s *MadeHeld) Lock() {
	for {
		if v := atomic.LoadInt32((*int32)(s)); v < 1 && atomic.CompareAndSwapInt32((*int32)(s), v, v+1) {
			return
		}
	}
}
func (s *MadeHeld) Unlock() { atomic.AddInt32((*int32)(s), -1) }

func Held() MadeHeld { return 1 }

//verify:mutex Lock Unlock
type Holders struct{ n atomic.Int32 }

func (l *Holders) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Holders) Unlock() { l.n.Store(0) }

func (l *Holders) TryLock() bool {
	inStruct := struct{ l *Holders }{l}
	inArray := [1]*Holders{inStruct.l}
	copied := inArray
	inSlice := []*Holders{copied[0]}
	self := func() *Holders { return any(inSlice[0]).(*Holders) }
	return self().n.CompareAndSwap(0, 1)
}

//verify:mutex Lock Unlock
type BadHolders struct{ n atomic.Int32 }

func (l *BadHolders) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadHolders) Unlock() { l.n.Store(0) }

func (l *BadHolders) TryLock(other *BadHolders) bool {
	both := struct{ a, b *BadHolders }{l, other}
	both.a, both.b = both.b, both.a
	copied := both
	return copied.a.n.CompareAndSwap(0, 1)
}

//verify:mutex Lock Unlock
type BadGenericLocal struct{ n atomic.Int32 }

func (l *BadGenericLocal) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadGenericLocal) Unlock() { l.n.Store(0) }

type options struct{ force bool }

func assign[T any](p *T, v T) { *p = v }

func (l *BadGenericLocal) Touch() {
	var o options
	assign(&o, options{true})
	if o.force {
		l.n.Store(0)
	}
}

//verify:mutex Lock Unlock
type Dispatched struct{ n atomic.Int32 }

func (l *Dispatched) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *Dispatched) Unlock() { l.n.Store(0) }

type setter interface{ try(*atomic.Int32) bool }

type swapper struct{}

func (swapper) try(n *atomic.Int32) bool { return n.CompareAndSwap(0, 1) }

var agent setter = swapper{}

func (l *Dispatched) TryLock() bool { return agent.try(&l.n) }

//verify:mutex Lock Unlock
type BadNestedLoops struct{ n atomic.Int32 }

func (l *BadNestedLoops) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadNestedLoops) Unlock() { l.n.Store(0) }

func (l *BadNestedLoops) Count() {
	for i := 0; i < 10; i++ {
		for j := 0; j < 3; j++ {
		}
		if i == 5 {
			l.n.Store(0)
		}
	}
}

//verify:mutex Lock Unlock
type BadBoxedCounter struct{ n atomic.Int32 }

func (l *BadBoxedCounter) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadBoxedCounter) Unlock() { l.n.Store(0) }

func (l *BadBoxedCounter) Count() {
	for i := any(0); ; i = i.(int) + 1 {
		if i.(int) == 5 {
			l.n.Store(0)
		}
	}
}

// The proof knows the length of this channel, which is not its value.
//
//verify:constraint emp ==> slot == nil
type BadNilChannel struct{ slot chan int }

func NewBadNilChannel() *BadNilChannel { return &BadNilChannel{make(chan int, 1)} }

//verify:mutex Lock Unlock
type Released struct{ n atomic.Int32 }

func (l *Released) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}

type releaser struct{}

func (releaser) release(l *Released) { l.n.Store(0) }

var byReleaser interface{ release(*Released) } = releaser{}

func (l *Released) Unlock() { byReleaser.release(l) }

//verify:mutex Lock Unlock
type BadReleased struct{ n atomic.Int32 }

func (l *BadReleased) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}

type opener struct{ l *BadReleased }

func (o opener) open() { o.l.n.Store(0) }

var byOpener interface{ open() }

func (l *BadReleased) Unlock() { l.n.Store(0) }
func (l *BadReleased) Choose() { byOpener = opener{l} }
func (*BadReleased) Open()     { defer byOpener.open() }

//verify:mutex Lock Unlock
type BadReflected struct{ n atomic.Int32 }

func (l *BadReflected) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadReflected) Unlock() { l.n.Store(0) }

func (l *BadReflected) Reset() { reflect.ValueOf(l).Elem().SetZero() }

//verify:mutex Lock Unlock
type BadCalledByLibrary struct{ n atomic.Int32 }

func (l *BadCalledByLibrary) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadCalledByLibrary) Unlock() { l.n.Store(0) }

func open(l *BadCalledByLibrary) bool { return l.n.Swap(0) == 0 }

func (l *BadCalledByLibrary) Cycle() {
	l.Lock()
	open(l)
}

func AnyOpen(ls []*BadCalledByLibrary) bool { return slices.ContainsFunc(ls, open) }

//verify:mutex Lock Unlock
type BadScanned uint32

func (w *BadScanned) Lock() {
	for atomic.SwapUint32((*uint32)(w), 1) == 1 {
	}
}
func (w *BadScanned) Unlock()        { atomic.StoreUint32((*uint32)(w), 0) }
func (w *BadScanned) Parse(s string) { fmt.Sscan(s, w) }

//verify:constraint emp ==> level >= 0
type BadGenericLiteral struct{ level int32 }

func below[T ~struct{ level int32 }]() T { return T{level: -1} }

func NewBadGenericLiteral() BadGenericLiteral { return below[BadGenericLiteral]() }
