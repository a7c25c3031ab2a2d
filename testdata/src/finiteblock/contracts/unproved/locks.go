package unproved

import (
	"fmt"
	"sort"
	"sync"
)

type Leaky struct{ mu sync.Mutex }

func (l *Leaky) EarlyReturn(fail bool) {
	l.mu.Lock()
	if fail {
		return // want `\(\*Leaky\)\.EarlyReturn returns while it owes the Unlock of l\.mu`
	}
	l.mu.Unlock()
}

type Nested struct{ mu sync.RWMutex }

func (n *Nested) read() { n.mu.RLock(); n.mu.RUnlock() } // want `the waits have no order: \(\*Nested\)\.read waits for the Unlock of n\.mu while it owes the RUnlock of n\.mu`

func (n *Nested) ReadTwice() {
	n.mu.RLock()
	defer n.mu.RUnlock()
	n.read()
}

type Pair struct{ a, b sync.Mutex }

func (p *Pair) Forward()  { p.a.Lock(); p.b.Lock(); p.b.Unlock(); p.a.Unlock() }
func (p *Pair) Backward() { p.b.Lock(); p.a.Lock(); p.a.Unlock(); p.b.Unlock() } // want `the waits have no order: \(\*Pair\)\.Forward waits for the Unlock of p\.b while it owes the Unlock of p\.a`

type Account struct{ mu sync.Mutex }

func Transfer(from, to *Account) {
	from.mu.Lock()
	to.mu.Lock() // want `the waits have no order: Transfer waits for the Unlock of to\.mu while it owes the Unlock of from\.mu`
	to.mu.Unlock()
	from.mu.Unlock()
}

type Ranked struct {
	id int
	mu sync.Mutex
}

func Upward(a, b *Ranked) {
	if a.id < b.id {
		a.mu.Lock()
		b.mu.Lock()
		b.mu.Unlock()
		a.mu.Unlock()
	}
}

func Downward(a, b *Ranked) {
	if a.id > b.id {
		a.mu.Lock()
		b.mu.Lock() // want `the waits have no order: Downward waits for the Unlock of b\.mu while it owes the Unlock of a\.mu`
		b.mu.Unlock()
		a.mu.Unlock()
	}
}

func SendsUnderLock() {
	var mu sync.Mutex
	c := make(chan int)
	go func() { mu.Lock(); <-c; mu.Unlock() }()
	mu.Lock() // want `the waits have no order: SendsUnderLock\.func1 waits for a send on c while it owes the Unlock of mu`
	c <- 1
	mu.Unlock()
}

func WaitsUnderLock() {
	var mu sync.Mutex
	var wg sync.WaitGroup
	mu.Lock()
	defer mu.Unlock()
	wg.Go(func() { mu.Lock(); mu.Unlock() })
	wg.Wait() // want `the waits have no order: WaitsUnderLock waits for a Done on wg while it owes the Unlock of mu`
}

func DefersInLoop(n int) {
	var mu sync.Mutex
	for range n { // want `the locks that DefersInLoop holds, or the calls that it has deferred, keep changing from one iteration of this loop to`
		mu.Lock()
		defer mu.Unlock()
	}
}

func locked(f func()) {
	var mu sync.Mutex
	mu.Lock()
	go func() { mu.Lock(); mu.Unlock() }()
	f()
	mu.Unlock()
}

func UnsignedNeverNegative(n uint) {
	locked(func() {
		for i := n; i >= 0; i-- { // want `UnsignedNeverNegative\.func1 may loop for ever while it owes the Unlock of mu`
		}
	})
}

func ByteWraps() {
	locked(func() {
		for b := byte(0); b <= 255; b++ { // want `ByteWraps\.func1 may loop for ever while it owes the Unlock of mu`
		}
	})
}

func StepsOverEnd(n int) {
	locked(func() {
		for i := 0; i != n; i += 2 { // want `StepsOverEnd\.func1 may loop for ever while it owes the Unlock of mu`
		}
	})
}

func ZeroStride(n, stride int) {
	locked(func() {
		for i := 0; i < n; i += stride { // want `ZeroStride\.func1 may loop for ever while it owes the Unlock of mu`
		}
	})
}

func DoublesZero(n int) {
	locked(func() {
		for i := 0; i < n; i *= 2 { // want `DoublesZero\.func1 may loop for ever while it owes the Unlock of mu`
		}
	})
}

func ContinueSkipsStep(xs []int) {
	locked(func() {
		for i := 0; i < len(xs); { // want `ContinueSkipsStep\.func1 may loop for ever while it owes the Unlock of mu`
			if xs[i] == 0 {
				continue
			}
			i++
		}
	})
}

func QueueGrows(q []int) {
	locked(func() {
		for i := 0; i < len(q); i++ { // want `QueueGrows\.func1 may loop for ever while it owes the Unlock of mu`
			q = append(q, i)
		}
	})
}

func SearchSticks(xs []int, x int) {
	locked(func() {
		for lo, hi := 0, len(xs); lo < hi; { // want `SearchSticks\.func1 may loop for ever while it owes the Unlock of mu`
			if mid := (lo + hi) / 2; xs[mid] < x {
				lo = mid
			} else {
				hi = mid
			}
		}
	})
}

func TakesTurns(a, b int) {
	locked(func() {
		for a > 0 && b > 0 { // want `TakesTurns\.func1 may loop for ever while it owes the Unlock of mu`
			if a > b {
				a, b = a-1, b+1
			} else {
				a, b = a+1, b-1
			}
		}
	})
}

func ThroughAlias(i, j *int) {
	locked(func() {
		for *i < 10 { // want `ThroughAlias\.func1 may loop for ever while it owes the Unlock of mu`
			*i++
			*j = 0
		}
	})
}

type link struct{ next *link }

func (l *link) length() (n int) {
	for ; l != nil; l = l.next { // want `\(\*link\)\.length may loop for ever while it owes the Unlock of mu`
		n++
	}
	return n
}

func CyclicList() {
	l := new(link)
	l.next = l
	locked(func() { l.length() })
}

func even(n int) bool { return n == 0 || odd(n-1) } // want `even calls odd with no falling measure, and so may do so for ever, while it owes the Unlock of mu`
func odd(n int) bool  { return n != 0 && even(n+1) }

func MutualRecursion(n int) { locked(func() { even(n) }) }

type Printer struct{ mu sync.Mutex }

func (p *Printer) String() string { p.mu.Lock(); defer p.mu.Unlock(); return "" } // want `the waits have no order: \(\*Printer\)\.String waits for the Unlock of p\.mu while it owes the Unlock of p\.mu`

func (p *Printer) Log() {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Println(p)
}

func LessLocks(xs []int) {
	var mu sync.Mutex
	mu.Lock()
	sort.Slice(xs, func(i, j int) bool { mu.Lock(); defer mu.Unlock(); return i < j }) // want `the waits have no order: LessLocks\.func1 waits for the Unlock of mu while it owes the Unlock of mu`
	mu.Unlock()
}

func CopiesLock() {
	var a struct{ mu sync.Mutex }
	a.mu.Lock()
	b := a // want `b\.mu is a copy of a Mutex, which may be in use`
	a.mu.Unlock()
	b.mu.Lock()
	b.mu.Unlock()
}

type Guarded struct{ mu sync.Mutex }

func (g *Guarded) Recovers(xs []int) int {
	defer func() { _ = recover() }()
	g.mu.Lock()
	x := xs[3]
	g.mu.Unlock()
	return x
} // want `\(\*Guarded\)\.Recovers returns while it owes the Unlock of g\.mu`

func OnceTwice() {
	var once sync.Once
	once.Do(func() { once.Do(func() {}) }) // want `the waits have no order: OnceTwice\.func1 waits for the end of once\.Do while it owes the end of once\.Do`
}

func OnceUsedUp() {
	done := make(chan struct{})
	var once sync.Once // want `done is closed under once, which another call of Do may use up first`
	once.Do(func() {})
	once.Do(func() { close(done) })
	<-done
}

func LostWakeUp() {
	cond := sync.NewCond(new(sync.Mutex))
	go cond.Broadcast()
	cond.L.Lock()
	cond.Wait() // want `LostWakeUp waits on cond for a condition that is no flag, counter or queue of its own, so nothing is obliged to signal it`
	cond.L.Unlock()
}

func SignalsOneOfMany(n int) {
	cond, ready := sync.NewCond(new(sync.Mutex)), false // want `ready is announced with Signal, which may not wake every waiter`
	for range n {
		go func() {
			cond.L.Lock()
			for !ready {
				cond.Wait()
			}
			cond.L.Unlock()
		}()
	}
	cond.L.Lock()
	ready = true
	cond.L.Unlock()
	cond.Signal()
}

func SetsWithoutLock() {
	cond, ready := sync.NewCond(new(sync.Mutex)), false // want `ready is set without the lock of its condition variable, so the wake-up may be lost`
	go func() {
		ready = true
		cond.Broadcast()
	}()
	cond.L.Lock()
	for !ready {
		cond.Wait()
	}
	cond.L.Unlock()
}

func ResetsFlag() {
	cond, ready := sync.NewCond(new(sync.Mutex)), false
	go func() {
		cond.L.Lock()
		ready = true
		cond.Broadcast()
		ready = false // want `ResetsFlag\.func1 may reset ready, and a waiter may never see it set`
		cond.L.Unlock()
	}()
	cond.L.Lock()
	for !ready {
		cond.Wait()
	}
	cond.L.Unlock()
}

func BroadcastsFirst() {
	cond, ready := sync.NewCond(new(sync.Mutex)), false
	go func() {
		cond.Broadcast()
		cond.L.Lock()
		ready = true
		cond.L.Unlock()
	}()
	cond.L.Lock()
	for !ready {
		cond.Wait() // want `BroadcastsFirst waits on cond, but nothing is obliged to set ready and then broadcast`
	}
	cond.L.Unlock()
}
