// Package lib has locks that its importer misuses.
//
//verify:order First << Second
package lib

import (
	"sync"
	"sync/atomic"
)

var First, Second sync.Mutex

type Table struct {
	mu sync.Mutex
	n  int
}

func (t *Table) Each(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
}

func (t *Table) Add() {
	t.mu.Lock()
	t.n++
	t.mu.Unlock()
}

//verify:mutex Acquire Release
type Spin struct{ held atomic.Bool }

func (s *Spin) Acquire() {
	for !s.held.CompareAndSwap(false, true) {
	}
}

func (s *Spin) Release() { s.held.Store(false) }
