// Package reentry locks an object again through a library, or through one of its parts.
package reentry

import (
	"sync"

	"finiteblock/locks/reentry/lru"
)

type Store struct {
	mu                         sync.Mutex
	n                          int
	plain, made, opted, others *lru.Cache
	bus                        *bus
}

func NewStore() *Store {
	s := &Store{bus: new(bus)}
	s.plain = lru.New(s.evicted, func(string) {})
	s.made = lru.From(lru.Config{OnAdd: func(string) { s.mu.Lock(); s.n++; s.mu.Unlock() }})
	s.opted = lru.With(lru.WithEviction(s.dropped))
	s.others = lru.New(func(string) {}, func(string) {})
	s.plain.Watch(watcher{s})
	s.bus.subscribe(s.heard)
	s.bus.on("reset", s.reset)
	return s
}

func (s *Store) evicted(string) { s.mu.Lock(); s.n--; s.mu.Unlock() }
func (s *Store) dropped(string) { s.mu.Lock(); s.n--; s.mu.Unlock() }
func (s *Store) heard()         { s.mu.Lock(); s.n++; s.mu.Unlock() }
func (s *Store) reset(int)      { s.mu.Lock(); s.n = 0; s.mu.Unlock() }

type watcher struct{ s *Store }

func (w watcher) Cleared() { w.s.mu.Lock(); w.s.n = 0; w.s.mu.Unlock() }

func (s *Store) Put(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.plain.Add(key) // it calls the other callback
	s.others.Trim()  // it has other callbacks
	s.made.Trim()
	s.plain.Trim()  // want `calls \(\*Cache\).Trim, which locks s.mu`
	s.made.Add(key) // want `self-deadlock`
	s.opted.Trim()  // want `self-deadlock`
	s.plain.Clear() // want `self-deadlock`
	s.announce()    // want `self-deadlock`
}

func (s *Store) announce() { s.bus.publish() }

func (s *Store) Move(to *Store) {
	s.mu.Lock()
	s.n++
	s.mu.Unlock()
	s.plain.Trim()
	to.plain.Trim()
}

type bus struct {
	mu     sync.Mutex
	all    []func()
	topics map[string]func(int)
}

func (b *bus) subscribe(f func())           { b.all = append(b.all, f) }
func (b *bus) on(topic string, f func(int)) { b.topics[topic] = f }

func (b *bus) publish() {
	b.mu.Lock()
	all := append([]func(){}, b.all...)
	b.mu.Unlock()
	for _, f := range all {
		f()
	}
}

type closer interface{ Close() }

// A onceCloser wraps what its variable held before.
type onceCloser struct {
	closer
	once sync.Once
}

func (c *onceCloser) Close() { c.once.Do(func() { c.closer.Close() }) }

func Serve(c closer, track func(*closer)) {
	c = &onceCloser{closer: c}
	track(&c)
}

// A Relay's handler calls the one that was there before it.
type Relay struct {
	mu   sync.Mutex
	user func()
}

func (r *Relay) Listen(options *struct{ Handler func() }) {
	r.user = options.Handler
	options.Handler = func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.user()
	}
}
