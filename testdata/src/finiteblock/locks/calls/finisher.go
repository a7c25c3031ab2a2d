package calls

import "sync"

type finisher interface{ finish() }

// A Lease is finished through a method value of an interface.
type Lease struct {
	closing, mu sync.Mutex
	registry    *Registry
}

type Registry struct{ waiting map[finisher]bool }

func (r *Registry) take(f finisher) func() {
	if !r.waiting[f] {
		return func() {}
	}
	return f.finish
}

func (l *Lease) finish() {
	l.mu.Lock()
	l.mu.Unlock()
}

func (l *Lease) Close() {
	l.closing.Lock()
	defer l.closing.Unlock()
	l.registry.take(l)()
}

func (l *Lease) Renew() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closing.Lock() // want `Close at finisher.go:30 waits for Lease.mu while it holds Lease.closing`
	l.closing.Unlock()
}
