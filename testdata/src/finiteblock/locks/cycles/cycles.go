// Package cycles has goroutines that wait for each other.
package cycles

import "sync"

var a, b, c sync.Mutex

func nest(outer, inner *sync.Mutex) {
	outer.Lock()
	defer outer.Unlock()
	under(inner)
}

func under(l *sync.Mutex) { l.Lock(); l.Unlock() }

func AB() { a.Lock(); under(&b); a.Unlock() } // want `AB waits for b while it holds a, and BC .*, and CA .* \(wait-cycle\)`
func BC() { b.Lock(); under(&c); b.Unlock() }
func CA() { nest(&c, &a) }

type Account struct {
	mu      sync.Mutex
	balance int
}

func Transfer(from, to *Account) {
	from.mu.Lock()
	defer from.mu.Unlock()
	to.mu.Lock() // want `operands swapped`
	defer to.mu.Unlock()
	from.balance, to.balance = 0, to.balance+from.balance
}
