package correct

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
)

//verify:linearizable seqCounter
type Scattered struct {
	mu    sync.RWMutex
	cells [2]atomic.Int64
}

func (c *Scattered) Add(d int64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	c.cells[rand.IntN(len(c.cells))].Add(d)
}

func (c *Scattered) Value() int64 {
	c.mu.Lock()
	defer c.mu.Unlock() // bug: c.mu.Unlock()
	return c.cells[0].Load() + c.cells[1].Load()
}
