package values

import "sync"

type relocked struct {
	mu sync.Mutex
	n  int
}

// The second Unlock follows a Lock that run makes.
func (r *relocked) Twice(run func(func())) {
	r.mu.Lock()
	r.n++
	r.mu.Unlock()
	lockBy(run, r.mu.Lock)
	r.n++
	r.mu.Unlock()
}

func lockBy(run func(func()), lock func()) { run(lock) }
