package atlas

import (
	"sync"
	"sync/atomic"

	"finiteblock/blocking/atlas/fixed/keep"
)

type Atlas struct {
	mu      sync.RWMutex
	edition int
	keeper  keep.Policy
	live    atomic.Int64
}

type Tile struct {
	X, Y    int
	edition int
	atlas   *Atlas
}

func New(resident int) *Atlas {
	return &Atlas{keeper: keep.Newest(resident)}
}

func (t *Tile) Discard() {
	t.atlas.mu.RLock()
	defer t.atlas.mu.RUnlock()
	if t.edition == t.atlas.edition {
		t.atlas.live.Add(-1)
	}
}

func (a *Atlas) Tile(x, y int) *Tile {
	a.mu.RLock()
	t := &Tile{X: x, Y: y, edition: a.edition, atlas: a}
	a.live.Add(1)
	a.mu.RUnlock()
	a.keeper.Admit(t)
	return t
}

func (a *Atlas) Revise() {
	a.mu.Lock()
	a.edition++
	a.live.Store(0)
	a.mu.Unlock()
}
