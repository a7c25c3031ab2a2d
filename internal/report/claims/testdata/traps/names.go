// Package names has claims that hold only if two things of one name are confused.
package names

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

type node struct{ next *node }

type Stack struct{ head atomic.Pointer[node] }

func (s *Stack) Push() {
	for n := new(node); ; {
		if n.next = s.head.Load(); s.head.CompareAndSwap(n.next, n) {
			return
		}
	}
}

//verify:bound len(list) // FALSE
//verify:bound O(len(list)) // FALSE
func (s *Stack) Count(list []int) (steps int) {
	for n := s.head.Load(); n != nil; n = n.next {
		steps++
	}
	return steps
}

//verify:bound len(list)
func Sum(list []int) (sum int) {
	for _, x := range list {
		sum += x
	}
	return sum
}

func Shadowed(n int) (rounds int) {
	total := n
	add := func(n int) {
		//verify:bound n // FALSE
		for range total {
			rounds += n
		}
	}
	add(1)
	return rounds
}

func ShadowedSlice(xs []int) (rounds int) {
	all := xs
	func(xs []int) {
		func() {
			//verify:bound len(xs) // FALSE
			for range all {
				rounds += len(xs)
			}
		}()
	}(nil)
	return rounds
}

func Captured(n int) (rounds int) {
	func(step int) {
		//verify:bound n
		for i := 0; i < n; i++ {
			rounds += step
		}
	}(1)
	return rounds
}

//verify:bound 10-n
//verify:trusted it counts up to ten
func upToTen(n int) {
	for ; n < 10; n++ {
	}
}

//verify:bound 5 // FALSE
func Falling(n int) {
	if 0 <= n && n <= 5 {
		upToTen(n)
	}
}

var ready, phase atomic.Int32

func Ready() { ready.Store(1) }
func Pause() { phase.Store(2) }

//verify:waitfree
func checkReady(p *atomic.Int32) {
	for p.Load() > 1 {
		runtime.Gosched()
	}
}

//verify:waitfree // FALSE
func checkPhase(p *atomic.Int32) {
	for p.Load() > 1 {
		runtime.Gosched()
	}
}

func Check() { checkReady(&ready); checkPhase(&phase) }

type Pair struct{ kept, leaked sync.Mutex }

//verify:starvationfree
func useKept(mu *sync.Mutex) { mu.Lock(); mu.Unlock() }

//verify:starvationfree // FALSE
func useLeaked(mu *sync.Mutex) { mu.Lock(); mu.Unlock() }

func (p *Pair) Use()  { useKept(&p.kept); useLeaked(&p.leaked) }
func (p *Pair) Hold() { p.leaked.Lock() }

//verify:waitfree // FALSE
type Source interface{ Get() int }

type One struct{}

func (One) Get() int { return 1 }

type Chan[T any] struct{ c chan T }

func (c Chan[T]) Get() T { return <-c.c }

func NewSource(c chan int) Source { return Chan[int]{c} }

//verify:waitfree // FALSE
type Taker interface{ Take() int }

func (One) Take() int { return 1 }

// Feed implements Taker only in the packages that instantiate it.
type Feed[T any] struct{ c chan T }

func (f Feed[T]) Take() T { return <-f.c }

//verify:waitfree // FALSE
type Waiter interface{ Wait() }

func (One) Wait() {}

func NewWaiter(wg *sync.WaitGroup) Waiter {
	type group struct{ *sync.WaitGroup }
	return group{wg}
}

//verify:waitfree // FALSE
type Locker interface{ Lock() }

func (One) Lock() {}

func NewLocker() Locker { return new(sync.Mutex) }

//verify:waitfree // FALSE
type Reader interface{ RLock() }

func (One) RLock() {}

func NewReaders() (Reader, any) { return One{}, &struct{ sync.RWMutex }{} }

//verify:waitfree
type Sizer interface{ Size() int }

type Fixed[T any] struct{ xs []T }

func (f Fixed[T]) Size() int { return len(f.xs) }

func NewSizer() Sizer {
	type local struct{ Fixed[int] }
	return local{}
}

//verify:waitfree // FALSE
type Inbox[T any] struct{ Feed[T] }

//verify:waitfree // FALSE
type Joiner interface{ Do(func()) }

func (One) Do(func()) {}

func asJoiner[T Joiner](v T) Joiner { return v }

func NewJoiner() Joiner {
	type lazy struct{ *sync.Once }
	return asJoiner(lazy{new(sync.Once)})
}

type Cast struct{ word int32 }

func (c *Cast) Mark() { atomic.StoreInt32(&c.word, -1) }

//verify:waitfree
func (c *Cast) Signed() {
	for atomic.LoadInt32(&c.word) > 0 {
	}
}

//verify:waitfree // FALSE
func (c *Cast) Unsigned() {
	for atomic.LoadUint32((*uint32)(unsafe.Pointer(&c.word))) > 0 {
	}
}
