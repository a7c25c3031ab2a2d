package correct

import "sync"

//verify:linearizable seqCell
type Cell struct {
	mu sync.Mutex
	v  int
}

func (c *Cell) Get() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.v
}

func (c *Cell) CompareAndSet(old, v int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.v != old {
		return false
	}
	c.v = v // bug: c.mu.Unlock(); c.mu.Lock(); c.v = v
	return true
}

type seqCell struct{ v int }

func (c *seqCell) Get() int { return c.v }

func (c *seqCell) CompareAndSet(old, v int) bool {
	if c.v != old {
		return false
	}
	c.v = v
	return true
}
