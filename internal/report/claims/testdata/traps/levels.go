// Package levels has skip lists whose writers trust a cell too early.
package levels

import (
	"sync/atomic"
)

// It reads the successor of a node that it has found on the level.

type timelyNode struct{ next [2]atomic.Pointer[timelyNode] }

type Timely struct{ head *timelyNode }

func NewTimely() *Timely { return &Timely{head: new(timelyNode)} }

func (s *Timely) Add() {
	n := new(timelyNode)
	n.next[0].Store(s.head.next[0].Load())
	s.head.next[0].Store(n)
	first := s.head.next[1].Load()
	if first == nil {
		n.next[1].Store(nil)
		s.head.next[1].Store(n)
		return
	}
	n.next[1].Store(first)
	n.next[1].Store(first.next[1].Load())
	first.next[1].Store(n)
}

func (s *Timely) Remove() {
	victim, pred := s.head.next[0].Load(), s.head.next[1].Load()
	if victim == nil || pred == nil {
		return
	}
	if pred.next[1].Load() == victim {
		pred.next[1].CompareAndSwap(victim, victim.next[1].Load())
	}
}

//verify:lockfree
func (s *Timely) Walk(l int) {
	for x := s.head; x != nil; x = x.next[l].Load() {
	}
}

// It reads the successor before the node is on the level, where that may yet change.

type staleNode struct{ next [2]atomic.Pointer[staleNode] }

type Stale struct{ head *staleNode }

func NewStale() *Stale { return &Stale{head: new(staleNode)} }

func (s *Stale) Add() {
	n := new(staleNode)
	n.next[0].Store(s.head.next[0].Load())
	s.head.next[0].Store(n)
	first := s.head.next[1].Load()
	if first == nil {
		n.next[1].Store(nil)
		s.head.next[1].Store(n)
		return
	}
	n.next[1].Store(first)
	n.next[1].Store(first.next[1].Load())
	first.next[1].Store(n)
}

func (s *Stale) Remove() {
	victim, pred := s.head.next[0].Load(), s.head.next[1].Load()
	if victim == nil || pred == nil {
		return
	}
	succ := victim.next[1].Load()
	if pred.next[1].Load() == victim {
		pred.next[1].CompareAndSwap(victim, succ)
	}
}

//verify:lockfree // FALSE
func (s *Stale) Walk(l int) {
	for x := s.head; x != nil; x = x.next[l].Load() {
	}
}

// A new node has the tower of the head.

type sharedNode struct{ next []atomic.Pointer[sharedNode] }

type Shared struct{ head *sharedNode }

func NewShared() *Shared {
	return &Shared{head: &sharedNode{next: make([]atomic.Pointer[sharedNode], 2)}}
}

func (s *Shared) Add() {
	t := s.head.next
	n := &sharedNode{next: t}
	n.next[0].Store(s.head.next[0].Load())
	s.head.next[0].Store(n)
}

//verify:lockfree // FALSE
func (s *Shared) Walk(l int) {
	for x := s.head; x != nil; x = x.next[l].Load() {
	}
}
