// Package client misuses the locks of another package.
package client

import "finiteblock/locks/lib"

func Reenter(t *lib.Table) {
	t.Each(t.Add) // want `self-deadlock`
}

func Backwards() {
	lib.Second.Lock()
	lib.First.Lock() // want `against the order declared at lib.go:3`
	lib.First.Unlock()
	lib.Second.Unlock()
}

var spin lib.Spin

func Leak(early bool) {
	spin.Acquire()
	if early {
		return // want `lock-leak`
	}
	spin.Release()
}

func Twice() {
	spin.Acquire()
	defer spin.Release()
	Leak(false) // want `self-deadlock`
}

type Pair struct{ left, right lib.Spin }

func (p *Pair) Forth() { p.left.Acquire(); p.right.Acquire(); p.right.Release(); p.left.Release() } // want `wait-cycle`
func (p *Pair) Back()  { p.right.Acquire(); p.left.Acquire(); p.left.Release(); p.right.Release() }
