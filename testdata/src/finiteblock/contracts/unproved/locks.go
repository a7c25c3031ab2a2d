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
		return
	}
	l.mu.Unlock()
}

type Nested struct{ mu sync.RWMutex }

func (n *Nested) read() { n.mu.RLock(); n.mu.RUnlock() }

func (n *Nested) ReadTwice() {
	n.mu.RLock()
	defer n.mu.RUnlock()
	n.read()
}

type Pair struct{ a, b sync.Mutex }

func (p *Pair) Forward()  { p.a.Lock(); p.b.Lock(); p.b.Unlock(); p.a.Unlock() }
func (p *Pair) Backward() { p.b.Lock(); p.a.Lock(); p.a.Unlock(); p.b.Unlock() }

type Account struct{ mu sync.Mutex }

func Transfer(from, to *Account) {
	from.mu.Lock()
	to.mu.Lock()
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
		b.mu.Lock()
		b.mu.Unlock()
		a.mu.Unlock()
	}
}

func SendsUnderLock() {
	var mu sync.Mutex
	c := make(chan int)
	go func() { mu.Lock(); <-c; mu.Unlock() }()
	mu.Lock()
	c <- 1
	mu.Unlock()
}

func WaitsUnderLock() {
	var mu sync.Mutex
	var wg sync.WaitGroup
	mu.Lock()
	defer mu.Unlock()
	wg.Go(func() { mu.Lock(); mu.Unlock() })
	wg.Wait()
}

func DefersInLoop(n int) {
	var mu sync.Mutex
	for range n {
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
		for i := n; i >= 0; i-- {
		}
	})
}

func ByteWraps() {
	locked(func() {
		for b := byte(0); b <= 255; b++ {
		}
	})
}

func StepsOverEnd(n int) {
	locked(func() {
		for i := 0; i != n; i += 2 {
		}
	})
}

func ZeroStride(n, stride int) {
	locked(func() {
		for i := 0; i < n; i += stride {
		}
	})
}

func DoublesZero(n int) {
	locked(func() {
		for i := 0; i < n; i *= 2 {
		}
	})
}

func ContinueSkipsStep(xs []int) {
	locked(func() {
		for i := 0; i < len(xs); {
			if xs[i] == 0 {
				continue
			}
			i++
		}
	})
}

func QueueGrows(q []int) {
	locked(func() {
		for i := 0; i < len(q); i++ {
			q = append(q, i)
		}
	})
}

func SearchSticks(xs []int, x int) {
	locked(func() {
		for lo, hi := 0, len(xs); lo < hi; {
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
		for a > 0 && b > 0 {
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
		for *i < 10 {
			*i++
			*j = 0
		}
	})
}

type link struct{ next *link }

func (l *link) length() (n int) {
	for ; l != nil; l = l.next {
		n++
	}
	return n
}

func CyclicList() {
	l := new(link)
	l.next = l
	locked(func() { l.length() })
}

func even(n int) bool { return n == 0 || odd(n-1) }
func odd(n int) bool  { return n != 0 && even(n+1) }

func MutualRecursion(n int) { locked(func() { even(n) }) }

type Printer struct{ mu sync.Mutex }

func (p *Printer) String() string { p.mu.Lock(); defer p.mu.Unlock(); return "" }

func (p *Printer) Log() {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Println(p)
}

func LessLocks(xs []int) {
	var mu sync.Mutex
	mu.Lock()
	sort.Slice(xs, func(i, j int) bool { mu.Lock(); defer mu.Unlock(); return i < j })
	mu.Unlock()
}

func CopiesLock() {
	var a struct{ mu sync.Mutex }
	a.mu.Lock()
	b := a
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
}

func OnceTwice() {
	var once sync.Once
	once.Do(func() { once.Do(func() {}) })
}

func OnceUsedUp() {
	done := make(chan struct{})
	var once sync.Once
	once.Do(func() {})
	once.Do(func() { close(done) })
	<-done
}

func LostWakeUp() {
	cond := sync.NewCond(new(sync.Mutex))
	go cond.Broadcast()
	cond.L.Lock()
	cond.Wait()
	cond.L.Unlock()
}

func SignalsOneOfMany(n int) {
	cond, ready := sync.NewCond(new(sync.Mutex)), false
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
	cond, ready := sync.NewCond(new(sync.Mutex)), false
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
		ready = false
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
		cond.Wait()
	}
	cond.L.Unlock()
}
