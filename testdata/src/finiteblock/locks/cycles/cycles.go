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

// A Keyed needs its own lock to release that of a key, and waits for a key under it.
type Keyed struct {
	mu   sync.Mutex
	keys map[string]*sync.Mutex
}

func (k *Keyed) enter(key string) {
	k.mu.Lock()
	k.keys[key].Lock() // want `waits for Keyed.keys\[\] while it holds Keyed.mu`
	k.mu.Unlock()
}

func (k *Keyed) leave(key string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if l, ok := k.keys[key]; ok {
		l.Unlock()
	}
}

func (k *Keyed) With(key string, f func()) {
	k.enter(key)
	defer k.leave(key)
	f()
}
