// Package behaviour prints a trace while it is initialised. Beside places for every
// rewrite it has places where a careless rewrite would change that trace.
package behaviour

import (
	"errors"
	"runtime"
	"sort"
	"sync"
	"sync/atomic"
)

func init() {
	l := newLedger(3)
	println(l.add(1), l.add(-2), l.add(4), l.total, l.calls.Load())
	println(l.survives(1), l.survives(9), l.mu.TryLock())
	l.mu.Unlock()
	l.drain()
	println(l.sum(1, 2, 3), l.sum([]int{4, 5}...))
	loops()
	deferred()
	println(recovers(), recoversByValue(l), exits(), evaluationOrder(l))
	copies()
	names := byLength{"ccc", "a", "bb"}
	sort.Sort(names)
	println(names[0], names[2], errors.Is(wrapped{errEmpty}, errEmpty), shadows(l))
}

type ledger struct {
	mu           sync.Mutex
	total, limit int
	calls        atomic.Int64
	out          chan int
	done         chan struct{}
	slots        [2]int
}

func newLedger(limit int) *ledger {
	return &ledger{limit: limit, out: make(chan int, 4), done: make(chan struct{})}
}

func (l *ledger) add(n int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls.Add(1)
	if n < 0 {
		return -l.total
	}
	l.total += n
	return l.total + l.limit
}

// The lock must be released although the index may panic.
func (l *ledger) touch(i int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.slots[i]++
}

func (l *ledger) survives(i int) (ok bool) {
	defer func() { ok = recover() == nil }()
	l.touch(i)
	return false
}

func (l *ledger) drain() {
	go func() {
		for i := 0; i < l.limit; i++ {
			l.out <- i
		}
		close(l.done)
	}()
	<-l.done
	for {
		select {
		case v := <-l.out:
			println("drained", v)
			continue
		default:
			break
		}
		break
	}
}

func (l *ledger) sum(xs ...int) (total int) {
	for _, x := range xs {
		total += x
	}
	return
}

func loops() {
	var kept []func() int
	for i := 0; i < 3; i++ {
		kept = append(kept, func() int { return i })
	}
	for i := 0; i < 9; i++ {
		switch {
		case i == 1:
			continue
		case i == 2:
			break
		default:
			println("round", i, kept[i%3]())
		}
		if i > 3 {
			break
		}
	}
}

func show(n int) { println("show", n) }

type point struct{ x, y int }

func (p point) show()   { println("point", p.x, p.y) }
func (p *point) shift() { p.x++ }

// The operands of a deferred call are evaluated at once.
func deferred() {
	n, p := 1, &point{1, 2}
	defer p.show()
	defer show(n)
	n++
	p.y = n
}

func swallow() { recover() }

func (l *ledger) swallow() { println("swallowed", recover() != nil) }

func recovers() bool {
	defer swallow()
	panic("up")
}

func recoversByValue(l *ledger) bool {
	defer l.swallow()
	panic("up")
}

func exits() bool {
	var wg sync.WaitGroup
	reached := false
	wg.Add(1)
	go func() {
		defer wg.Done()
		runtime.Goexit()
		reached = true
	}()
	wg.Wait()
	return reached
}

func (l *ledger) bump() int { l.total++; return 0 }

func evaluationOrder(l *ledger) int { return l.total + l.bump() }

func copies() {
	p := point{y: 5}
	q := p
	p.shift()
	q.y = 7
	p.show()
	q.show()
}

type byLength []string

func (b byLength) Len() int           { return len(b) }
func (b byLength) Less(i, j int) bool { return len(b[i]) < len(b[j]) }
func (b byLength) Swap(i, j int)      { b[i], b[j] = b[j], b[i] }

var errEmpty = errors.New("empty")

type wrapped struct{ cause error }

func (w wrapped) Error() string { return "wrapped" }
func (w wrapped) Unwrap() error { return w.cause }

func shadows(l *ledger) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l := l.limit; l > 0 {
		return l
	}
	return 0
}
