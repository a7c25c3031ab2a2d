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
