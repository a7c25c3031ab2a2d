package everyday

import (
	"slices"
	"sync/atomic"
)

type paddedWord struct {
	n atomic.Int64
	_ [56]byte
}

type Mirrored struct {
	hits, misses [8]atomic.Int64
	shards       []paddedWord
}

func NewMirrored(n int) *Mirrored { return &Mirrored{shards: make([]paddedWord, n)} }

func (m *Mirrored) Hit(i int)  { m.hits[i].Add(1) }
func (m *Mirrored) Miss(i int) { m.misses[i].Add(1) }
func (m *Mirrored) Add(i int)  { m.shards[i].n.Add(1) }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
func (m *Mirrored) Recheck() [8]int64 {
retry:
	var seen [8]int64
	for i := range seen {
		seen[i] = m.hits[i].Load()
	}
	for i := range seen {
		if m.hits[i].Load() != seen[i] {
			goto retry
		}
	}
	return seen
}

//verify:lockfree // FALSE
func (m *Mirrored) RecheckOthers() [8]int64 {
retry:
	var seen [8]int64
	for i := range seen {
		seen[i] = m.hits[i].Load()
	}
	for i := range seen {
		if m.misses[i].Load() != seen[i] {
			goto retry
		}
	}
	return seen
}

//verify:lockfree
func (m *Mirrored) Twice() [8]int64 {
	for {
		var first, second [8]int64
		for i := range 8 {
			first[i] = m.hits[i].Load()
		}
		for i := 0; i < 8; i++ {
			second[i] = m.hits[i].Load()
		}
		if first == second {
			return first
		}
	}
}

//verify:lockfree // FALSE
func (m *Mirrored) TwiceButOne() [8]int64 {
	for {
		var first, second [8]int64
		for i := range 8 {
			first[i] = m.hits[i].Load()
		}
		for i := 0; i < 7; i++ {
			second[i] = m.hits[i].Load()
		}
		if first == second {
			return first
		}
	}
}

//verify:lockfree
func (m *Mirrored) Refresh() []int64 {
	seen := make([]int64, len(m.shards))
	for i := range seen {
		seen[i] = m.shards[i].n.Load()
	}
	for dirty := true; dirty; {
		dirty = false
		for i := range seen {
			if n := m.shards[i].n.Load(); n != seen[i] {
				seen[i], dirty = n, true
			}
		}
	}
	return seen
}

//verify:lockfree // FALSE
func (m *Mirrored) NeverRefresh() []int64 {
	seen := make([]int64, len(m.shards))
	for i := range seen {
		seen[i] = m.shards[i].n.Load()
	}
	for dirty := true; dirty; {
		dirty = false
		for i := range seen {
			if m.shards[i].n.Load() != seen[i] {
				dirty = true
			}
		}
	}
	return seen
}

//verify:lockfree
func (m *Mirrored) Roll() []int64 {
	prev := make([]int64, len(m.shards))
	for i := range m.shards {
		prev[i] = m.shards[i].n.Load()
	}
	for {
		cur := make([]int64, len(m.shards))
		for i := range m.shards {
			cur[i] = m.shards[i].n.Load()
		}
		if slices.Equal(prev, cur) {
			return cur
		}
		prev = cur
	}
}

// A helper tells whether the cursor is still in range.

type Claimer struct {
	next  atomic.Int64
	items []int
}

func NewClaimer(items []int) *Claimer { return &Claimer{items: items} }

func (c *Claimer) claim() (int, bool) {
	i := int(c.next.Add(1)) - 1
	return i, i < len(c.items)
}

//verify:waitfree
func (c *Claimer) Sum() (sum int) {
	for i, ok := c.claim(); ok; i, ok = c.claim() {
		sum += c.items[i]
	}
	return sum
}

//verify:waitfree // FALSE
func (c *Claimer) SumOnce() (sum int) {
	for i, ok := c.claim(); ok; i, _ = c.claim() {
		sum += i
	}
	return sum
}
