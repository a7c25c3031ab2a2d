// Package hangs holds bugs that concvet finds with no annotation.
package hangs

import "sync"

// A Store holds pages, and counts the reads of them.
type Store struct {
	pagesMu sync.Mutex
	pages   map[string]string

	statsMu sync.Mutex
	reads   int
}

// Read takes pagesMu and then statsMu.
func (s *Store) Read(name string) string {
	s.pagesMu.Lock()
	defer s.pagesMu.Unlock()
	s.statsMu.Lock() // finding: wait-cycle
	defer s.statsMu.Unlock()
	s.reads++
	return s.pages[name]
}

// Stats takes the same locks in the other order.
func (s *Store) Stats() (pages, reads int) {
	s.statsMu.Lock()
	defer s.statsMu.Unlock()
	s.pagesMu.Lock()
	defer s.pagesMu.Unlock()
	return len(s.pages), s.reads
}

// A Stock counts items.
type Stock struct {
	mu   sync.Mutex
	left int
}

// Take forgets to unlock on one path. concvet -fix mends it.
func (s *Stock) Take(n int) bool {
	s.mu.Lock()
	if s.left < n {
		return false // finding: lock-leak
	}
	s.left -= n
	s.mu.Unlock()
	return true
}
