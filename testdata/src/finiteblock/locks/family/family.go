// Package family locks several objects of one type.
package family

import "sync"

type Dir struct {
	mu       sync.Mutex
	parent   *Dir
	children map[string]*Dir
	size     int
}

func (d *Dir) Add(name string) *Dir {
	child := &Dir{parent: d}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.children[name] = child
	return child
}

func (d *Dir) Size() (n int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, child := range d.children {
		n += child.Size()
	}
	return n + d.size
}

func (d *Dir) Grow() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.parent.mu.Lock() // want `Grow waits for Dir.parent.mu while it holds Dir.mu, and \(\*Dir\).Size`
	d.parent.size++
	d.parent.mu.Unlock()
}

// A Scope is always locked from the top down.
type Scope struct {
	mu       sync.Mutex
	parent   *Scope
	children []*Scope
	n        int
}

func (s *Scope) Adopt(child *Scope) { child.parent, s.children = s, append(s.children, child) }

func (s *Scope) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, child := range s.children {
		child.Reset()
	}
}

func (s *Scope) Hoist() {
	s.parent.mu.Lock()
	defer s.parent.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parent.n += s.n
}

func (s *Scope) leave(tell bool) {
	if tell {
		s.parent.mu.Lock()
		s.parent.n--
		s.parent.mu.Unlock()
	}
}

func (s *Scope) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, child := range s.children {
		child.leave(false)
	}
	for _, child := range s.children {
		child.leave(true) // want `self-deadlock`
	}
}

type Peer struct {
	mu  sync.RWMutex
	old bool
}

func (p *Peer) clear() { p.mu.Lock(); p.old = false; p.mu.Unlock() }

type Mesh struct {
	peers  map[int]*Peer
	shards [4]Peer
	list   []*Peer
}

func (m *Mesh) Rekey() {
	for _, p := range m.peers {
		p.mu.RLock()
	}
	for _, p := range m.peers {
		if p.old {
			p.clear() // want `self-deadlock`
		}
	}
	for _, p := range m.peers {
		p.mu.RUnlock()
	}
}

func (m *Mesh) Freeze() {
	for i := range m.shards {
		m.shards[i].mu.Lock()
	}
	for i := range m.shards {
		m.shards[i].clear() // want `self-deadlock`
	}
	for i := range m.shards {
		m.shards[i].mu.Unlock()
	}
}

func (m *Mesh) InTurn() {
	for _, p := range m.peers {
		p.mu.RLock()
	}
	for _, p := range m.peers {
		p.mu.RUnlock()
	}
	for _, p := range m.peers {
		p.clear()
	}
}

func (m *Mesh) Halves(k int) {
	for i := 0; i < k; i++ {
		m.list[i].mu.Lock()
	}
	for i := k; i < len(m.list); i++ {
		m.list[i].clear()
	}
	for i := 0; i < k; i++ {
		m.list[i].mu.Unlock()
	}
}

func (m *Mesh) AllBut(k int) {
	for i, p := range m.list {
		if i != k {
			p.mu.Lock()
		}
	}
	m.list[k].clear()
	for i, p := range m.list {
		if i != k {
			p.mu.Unlock()
		}
	}
}
