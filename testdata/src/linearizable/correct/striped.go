package correct

import (
	"sync"
	"sync/atomic"
)

//verify:linearizable seqCounter
type Striped struct {
	mu      sync.RWMutex
	stripes [2]atomic.Int64
}

func (c *Striped) Add(d int64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	c.stripes[d%2].Add(d)
}

func (c *Striped) Value() int64 {
	c.mu.Lock()
	defer c.mu.Unlock() // bug: c.mu.Unlock()
	return c.stripes[0].Load() + c.stripes[1].Load()
}
