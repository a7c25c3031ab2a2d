// Package gate was changed to keep the lock while it polls, so Open can never
// get in to end the wait.
//
//verify:finiteblock
package gate

import (
	"runtime"
	"sync"
)

// A Gate holds callers back until it is opened.
type Gate struct {
	mu     sync.Mutex
	open   bool
	passed int
}

// Open lets all present and future callers of Pass through.
//
//verify:requires waitlevel << g.mu
func (g *Gate) Open() {
	g.mu.Lock()
	g.open = true
	g.mu.Unlock()
}

// Pass returns once the gate is open.
func (g *Gate) Pass() {
	g.mu.Lock()
	g.await()
	g.passed++
	g.mu.Unlock()
}

//verify:requires releases(g.mu, 1)
//verify:ensures releases(g.mu, 1)
func (g *Gate) await() {
	//verify:invariant releases(g.mu, 1)
	for !g.open { // want `the written measure may not fall, or may be negative, when \(\*Gate\)\.await repeats the loop, while it owes the Unlock of`
		runtime.Gosched()
	}
}
