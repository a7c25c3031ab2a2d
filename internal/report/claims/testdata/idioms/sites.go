// Package sites puts claims on types and interfaces, and trusts some.
package sites

import (
	"sync"
	"sync/atomic"
)

//verify:lockfree
//verify:bound N-1
//verify:bound N*(N-1)/2
//verify:bound (N-1)/2 // FALSE
//verify:waitfree // FALSE
type Counter struct{ n atomic.Int64 }

func (c *Counter) Inc() {
	for {
		if old := c.n.Load(); c.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

func (c *Counter) Get() int64 { return c.n.Load() }

//verify:waitfree
type Promoted struct{ atomic.Int64 }

//verify:waitfree // FALSE
type Inherits struct{ Counter }

//verify:deadlockfree // FALSE
type Locker struct{ sync.Mutex }

type Source interface {
	//verify:lockfree
	//verify:waitfree // FALSE
	Inc()
	//verify:waitfree
	Get() int64
}

type Summer interface {
	//verify:bound n
	//verify:bound m // FALSE
	Sum(n, m int) int
}

type summer struct{}

func (summer) Sum(m, n int) (sum int) {
	for range m {
		sum++
	}
	return sum
}

//verify:lockfree // FALSE
type Unimplemented interface{ Nothing() }

//verify:lockfree
type Incrementer interface{ Inc() }

type Clock interface {
	//verify:trusted it reads a register
	//verify:waitfree
	//verify:bound 0
	Now() int64
}

//verify:waitfree
//verify:bound O(1)
func Read(c Clock) int64 { return c.Now() }

// Another package can supply a Source.
//
//verify:lockfree // FALSE
func Use(s Source) { s.Inc() }

//verify:trusted the hook returns at once
//verify:waitfree
func hook(f func()) { f() }

//verify:waitfree
//verify:bound O(1) // FALSE
func Hooked(f func()) { hook(f) }
