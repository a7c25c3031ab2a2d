// Package limits has loops that load their limit in each round.
package limits

import (
	"sync"
	"sync/atomic"
)

type Config struct {
	Size  int
	Items []int
	Inner *Config
}

//verify:waitfree
func Fill(c *Config, n *atomic.Int64) []*int {
	out := make([]*int, c.Size)
	for i := 0; i < c.Size; i++ {
		out[i] = new(int)
	}
	n.Add(1)
	return out
}

//verify:waitfree
func Sum(c *Config) (sum int) {
	for i := 0; i < len(c.Items)-1; i++ {
		sum += c.Items[i]
	}
	return sum
}

//verify:bound O(1) // FALSE
func Counted(c *Config) {
	for i := 0; i < c.Size; i++ {
	}
}

//verify:waitfree // FALSE
func Raised(c, other *Config) {
	for i := 0; i < c.Size; i++ {
		other.Size = i + 2
	}
}

//verify:waitfree // FALSE
func ThroughPointer(c *Config, size *int) {
	for i := 0; i < c.Size; i++ {
		*size = i + 2
	}
}

//verify:waitfree // FALSE
func Copied(c *Config) {
	for i := 0; i < c.Size; i++ {
		*c = Config{Size: i + 2}
	}
}

//verify:waitfree // FALSE
func Replaced(c *Config) {
	for i := 0; i < c.Inner.Size; i++ {
		c.Inner = &Config{Size: i + 2}
	}
}

//verify:waitfree // FALSE
func Appended(c *Config) {
	for i := 0; i < len(c.Items); i++ {
		c.add(i)
	}
}

func (c *Config) add(i int) { c.Items = append(c.Items, i) }

//verify:waitfree // FALSE
func Overwritten(sizes []int) {
	for i := 0; i < sizes[0]; i++ {
		copy(sizes, []int{i + 2})
	}
}

//verify:waitfree // FALSE
func Walked(c *Config) {
	for i := 0; i < c.Size; i++ {
		c.Inner.Size = i + 2
		c = c.Inner
	}
}

//verify:starvationfree // FALSE
func Handed(c *Config) {
	for i := 0; i < c.Size; i++ {
		var mu sync.Mutex
		mu.Lock()
		go func() { c.Size++; mu.Unlock() }()
		mu.Lock()
	}
}

// Whoever sees the turn go up may raise the limit, and then says so.
//
//verify:waitfree // FALSE
func InTurn(c *Config, turn *atomic.Int64) {
	for i := 0; i < c.Size; i++ {
		if turn.Store(1); turn.Load() != 2 {
			return
		}
	}
}

type Box[T any] struct{ Value T }

// The receiver of each of these may be the value in the box.
type (
	Field struct{ limit int }
	Whole struct{ limit int }
	Outer struct{ limit int }
)

var guard sync.Mutex

//verify:waitfree // FALSE
func (f *Field) Run(box *Box[Field]) {
	limit := &box.Value.limit
	for i := 0; i < f.limit; i++ {
		*limit = i + 2
	}
}

//verify:starvationfree // FALSE
func (w *Whole) Run(box *Box[Whole]) {
	guard.Lock()
	defer guard.Unlock()
	for i := 0; i < w.limit; i++ {
		box.Value = Whole{i + 2}
	}
}

//verify:waitfree // FALSE
func (o *Outer) Run(box *Box[Outer]) {
	for i := 0; i < o.limit; i++ {
		*box = Box[Outer]{Outer{i + 2}}
	}
}
