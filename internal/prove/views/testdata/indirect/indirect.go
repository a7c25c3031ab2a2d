// Package indirect has types whose state or views are reached in a roundabout way.
package indirect

import (
	"encoding/json"
	"io"
	"sync"
	"sync/atomic"
)

type spin struct{ state atomic.Int32 }

func (s *spin) take() {
	for !s.state.CompareAndSwap(0, 1) {
	}
}

func (s *spin) free() { s.state.Store(0) }

//verify:mutex Lock Unlock
//verify:mutex LockSlow Unlock
type TwoWays struct{ s spin }

func (l *TwoWays) Lock()     { l.s.take() }
func (l *TwoWays) LockSlow() { l.s.take() }
func (l *TwoWays) Unlock()   { l.s.free() }

//verify:mutex Lock Unlock
//verify:mutex LockSlow Unlock
type BadTwoWays struct{ s spin }

func (l *BadTwoWays) Lock()     { l.s.take() }
func (l *BadTwoWays) LockSlow() { l.s.take() }
func (l *BadTwoWays) Unlock()   { l.s.free(); l.s.free() }

// No caller of Lock can also hold mine().
//
//verify:view mine()
//verify:constraint mine() ==> ?
//verify:mutex Lock Unlock
type BadDemand struct{ s spin }

func (l *BadDemand) Lock() { l.s.take() }

//verify:ensures mine()
func (l *BadDemand) Claim() { l.s.take() }

//verify:requires mine()
func (l *BadDemand) Unlock() { l.s.free(); l.s.free() }

// A nil interface panics at the statement, before the lock is taken.
//
//verify:mutex Lock Unlock
type BadDefer struct{ s spin }

func (l *BadDefer) Lock(c io.Closer) {
	defer func() { recover() }()
	defer c.Close()
	l.s.take()
}
func (l *BadDefer) Unlock() { l.s.free() }

//verify:mutex Lock Unlock
type BadGo struct{ s spin }

func (l *BadGo) Lock(c io.Closer) {
	defer func() { recover() }()
	go c.Close()
	l.s.take()
}
func (l *BadGo) Unlock() { l.s.free() }

func get[T any](p *T) T { return *p }

//verify:mutex Lock Unlock
type BadGetter struct{ slot chan int }

func NewBadGetter() *BadGetter { return &BadGetter{make(chan int, 1)} }
func (l *BadGetter) Lock()     { l.slot <- 1 }
func (l *BadGetter) Unlock()   { <-l.slot }
func (l *BadGetter) Drain()    { <-get(&l.slot) }

//verify:mutex Lock Unlock
type ByValue struct{ slot chan int }

func MakeByValue() ByValue { return ByValue{make(chan int, 1)} }
func (l *ByValue) Lock()   { l.slot <- 1 }
func (l *ByValue) Unlock() { <-l.slot }

// Each of the pair puts a token in the channel that they share.
//
//verify:mutex Lock Unlock
type BadPair struct {
	tokens chan int
	primed int32
}

func NewBadPair() (*BadPair, *BadPair) {
	template := BadPair{tokens: make(chan int, 2)}
	a, b := template, template
	return &a, &b
}

func (l *BadPair) Lock() {
	if atomic.CompareAndSwapInt32(&l.primed, 0, 1) {
		l.tokens <- 1
	}
	<-l.tokens
}
func (l *BadPair) Unlock() { l.tokens <- 1 }

//verify:mutex Lock Unlock
type BadTemplates struct {
	tokens chan int
	primed int32
}

var templates = map[string]BadTemplates{"small": {tokens: make(chan int, 2)}}

func NewBadTemplates(kind string) *BadTemplates {
	l := templates[kind]
	return &l
}

func (l *BadTemplates) Lock() {
	if atomic.CompareAndSwapInt32(&l.primed, 0, 1) {
		l.tokens <- 1
	}
	<-l.tokens
}
func (l *BadTemplates) Unlock() { l.tokens <- 1 }

//verify:mutex Lock Unlock
type BadFactory struct {
	tokens chan int
	primed int32
}

func Factory() func() *BadFactory {
	template := BadFactory{tokens: make(chan int, 2)}
	return func() *BadFactory { l := template; return &l }
}

func (l *BadFactory) Lock() {
	if atomic.CompareAndSwapInt32(&l.primed, 0, 1) {
		l.tokens <- 1
	}
	<-l.tokens
}
func (l *BadFactory) Unlock() { l.tokens <- 1 }

//verify:mutex Lock Unlock
type BadTwice struct {
	tokens chan int
	primed int32
}

func twice[T any](v T) (*T, *T) { a, b := v, v; return &a, &b }

func NewBadTwice() (*BadTwice, *BadTwice) { return twice(BadTwice{tokens: make(chan int, 2)}) }

func (l *BadTwice) Lock() {
	if atomic.CompareAndSwapInt32(&l.primed, 0, 1) {
		l.tokens <- 1
	}
	<-l.tokens
}
func (l *BadTwice) Unlock() { l.tokens <- 1 }

//verify:mutex Lock Unlock
type BadReplaced struct{ slots chan int }

func NewBadReplaced() *BadReplaced {
	l := &BadReplaced{make(chan int, 2)}
	old := l.slots
	l.slots = make(chan int, 2)
	old <- 1
	return l
}
func (l *BadReplaced) Lock()   { l.slots <- 1 }
func (l *BadReplaced) Unlock() { <-l.slots }

//verify:mutex Lock Unlock
type BadLockerAddress struct {
	mu   sync.Mutex
	cond sync.Cond
}

var lockers []*sync.Locker

func NewBadLockerAddress() *BadLockerAddress {
	l := new(BadLockerAddress)
	l.cond.L = &l.mu
	lockers = append(lockers, &l.cond.L)
	return l
}
func (l *BadLockerAddress) Lock()   { l.mu.Lock() }
func (l *BadLockerAddress) Unlock() { l.mu.Unlock() }
func Kick()                         { (*lockers[0]).Unlock() }

type lazy sync.Mutex

func (m *lazy) Lock()   {}
func (m *lazy) Unlock() { (*sync.Mutex)(m).Unlock() }

//verify:mutex Lock Unlock
type BadLocker struct {
	mu   lazy
	cond sync.Cond
}

func NewBadLocker() *BadLocker {
	l := new(BadLocker)
	l.cond.L = &l.mu
	return l
}
func (l *BadLocker) Lock()   { (*sync.Mutex)(&l.mu).Lock(); l.cond.Wait() }
func (l *BadLocker) Wake()   { l.cond.Broadcast() }
func (l *BadLocker) Unlock() { l.mu.Unlock() }

//verify:mutex Lock Unlock
type BadUnderflow struct{ state atomic.Uint32 }

func before(n uint32) uint32 { return n - 1 }

func (l *BadUnderflow) Lock() {
	for int32(l.state.Swap(before(0))) > 0 {
	}
}
func (l *BadUnderflow) Unlock() { l.state.Store(0) }

// A short JSON array clears the elements that it lacks.
//
//verify:mutex Lock Unlock
type BadDecoded struct{ s spin }

func (l *BadDecoded) Lock()                       { l.s.take() }
func (l *BadDecoded) Unlock()                     { l.s.free() }
func Decode(data []byte, to *[2]BadDecoded) error { return json.Unmarshal(data, to) }

// The assert holds in Try, but not on the peer.
//
//verify:view held()
//verify:constraint held() * held() ==> false
//verify:constraint held() ==> state == 1
type BadInterface struct {
	state atomic.Int32
	peer  *BadInterface
	count int
}

func (l *BadInterface) Link(peer *BadInterface) { l.peer = peer }

func (l *BadInterface) Try() {
	if l.state.CompareAndSwap(0, 1) {
		l.work()
		l.state.Store(0)
	}
}

func (l *BadInterface) work() {
	//verify:assert held()
	l.count++
}

func (l *BadInterface) Help() { interface{ work() }(l.peer).work() }

// The same, with the assert in a literal.
//
//verify:view held()
//verify:constraint held() * held() ==> false
//verify:constraint held() ==> state == 1
type BadLiteral struct {
	state atomic.Int32
	peer  *BadLiteral
	count int
}

func (l *BadLiteral) Link(peer *BadLiteral) { l.peer = peer }

func (l *BadLiteral) Try() {
	if l.state.CompareAndSwap(0, 1) {
		l.work()
		l.state.Store(0)
	}
}

func (l *BadLiteral) work() {
	func() {
		//verify:assert held()
		l.count++
	}()
}

func (l *BadLiteral) Help() { l.peer.work() }

// Again runs the literal once more, after the release.
//
//verify:view held()
//verify:constraint held() * held() ==> false
//verify:constraint held() ==> state == 1
type BadLate struct {
	state atomic.Int32
	count int
}

func (l *BadLate) work() func() {
	step := func() {
		//verify:assert held()
		l.count++
	}
	step()
	return step
}

func (l *BadLate) Again() {
	if l.state.CompareAndSwap(0, 1) {
		step := l.work()
		l.state.Store(0)
		step()
	}
}
