// Package lru takes no lock, and calls the code that it was given.
package lru

type Cache struct {
	keys           []string
	onEvict, onAdd func(key string)
	watchers       []Watcher
}

type Watcher interface{ Cleared() }

type Config struct{ OnEvict, OnAdd func(key string) }

type Option func(*Cache)

func WithEviction(f func(string)) Option { return func(c *Cache) { c.onEvict = f } }

func New(onEvict, onAdd func(string)) *Cache { return &Cache{onEvict: onEvict, onAdd: onAdd} }

func From(cfg Config) *Cache { return &Cache{onEvict: cfg.OnEvict, onAdd: cfg.OnAdd} }

func With(options ...Option) *Cache {
	c := new(Cache)
	for _, o := range options {
		o(c)
	}
	return c
}

func (c *Cache) Watch(w Watcher) { c.watchers = append(c.watchers, w) }

func (c *Cache) Add(key string) { c.keys = append(c.keys, key); c.onAdd(key) }

func (c *Cache) Trim() {
	if len(c.keys) > 8 {
		c.evict()
	}
}

func (c *Cache) evict() { c.onEvict(c.keys[0]); c.keys = c.keys[1:] }

func (c *Cache) Clear() {
	for _, w := range c.watchers {
		w.Cleared()
	}
}
