// Package panics holds a lock around a function of another package that may panic.
package panics

import (
	"sync"

	"progress/parts"
)

type Leaky struct {
	mu  sync.Mutex
	sum int
}

//verify:starvationfree
func (s *Leaky) Set(v [8]int) {
	s.mu.Lock() // want `"starvationfree" of \(\*Leaky\).Set is`
	s.sum = parts.Checksum(v)
	s.mu.Unlock()
}

type Safe struct {
	mu  sync.Mutex
	sum int
}

//verify:starvationfree
func (s *Safe) Set(v [8]int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sum = parts.Checksum(v)
}
