package reentry

import "sync"

// A branch hands itself to its own core, which registers it with another core.
type stopper interface{ stop() }

type core struct {
	mu       sync.Mutex
	children map[stopper]bool
}

func (c *core) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for child := range c.children {
		child.stop()
	}
}

func (c *core) attach(parent *core, child stopper) {
	if parent == nil {
		child.stop()
		return
	}
	parent.mu.Lock()
	defer parent.mu.Unlock()
	parent.children[child] = true
}

type branch struct {
	core
	once sync.Once
}

func (b *branch) stop() { b.core.stop() }

func Branch(parent *core) {
	b := &branch{}
	b.core.attach(parent, b)
}
