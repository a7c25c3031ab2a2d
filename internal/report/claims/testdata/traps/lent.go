package traps

import (
	"sync"
	"sync/atomic"
)

// Each callback is lent a way to keep the loop around it going.

type Version struct{ n atomic.Int64 }

func (v *Version) bump() { v.n.Add(1) }

//verify:requires returns(edit)
//verify:obstructionfree // FALSE
func (v *Version) ByMethod(edit func(bump func())) {
	for {
		old := v.n.Load()
		edit(v.bump)
		if v.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Editor struct{ Bump func() }

//verify:requires returns(edit)
//verify:obstructionfree // FALSE
func (v *Version) ByField(edit func(*Editor)) {
	for {
		old := v.n.Load()
		edit(&Editor{Bump: func() { v.bump() }})
		if v.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:requires returns(edit)
//verify:obstructionfree
func (v *Version) ReadOnly(edit func(peek func() int64)) {
	for {
		old := v.n.Load()
		edit(func() int64 { return old })
		if v.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Crawler struct {
	mu   sync.Mutex
	seen map[string]bool
}

func NewCrawler() *Crawler { return &Crawler{seen: map[string]bool{"/": true}} }

func (c *Crawler) add(page string) { c.seen[page] = true }

//verify:requires returns(visit)
//verify:starvationfree // FALSE
func (c *Crawler) Each(visit func(page string, add func(string))) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for page := range c.seen {
		visit(page, c.add)
	}
}

type Journal struct {
	mu    sync.Mutex
	lines []string
}

// A JournalTx does not take the journal's lock, since its caller has that.
type JournalTx struct {
	mu sync.Mutex
	j  *Journal
}

func (tx *JournalTx) Append(line string) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	tx.j.lines = append(tx.j.lines, line)
}

//verify:requires returns(replay)
//verify:starvationfree // FALSE
func (j *Journal) Replay(replay func(*JournalTx, string)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for i := 0; i < len(j.lines); i++ {
		replay(&JournalTx{j: j}, j.lines[i])
	}
}
