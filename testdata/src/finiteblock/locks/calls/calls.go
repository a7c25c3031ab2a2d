// Package calls makes calls under a lock that do, or do not, come back to it.
package calls

import (
	"iter"
	"log"
	"sort"
	"strconv"
	"sync"
	"sync/atomic"
)

type T struct {
	mu     sync.Mutex
	n      int
	xs     []int
	seen   sync.Map
	closed atomic.Bool
}

func (t *T) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.xs)
}

func (t *T) String() string { return strconv.Itoa(t.Len()) }

func (t *T) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		t.mu.Lock()
		defer t.mu.Unlock()
		for _, x := range t.xs {
			if !yield(x) {
				return
			}
		}
	}
}

func (t *T) Range() {
	for range t.All() { // want `self-deadlock`
		t.Len()
	}
}

func (t *T) Sort() {
	t.mu.Lock()
	defer t.mu.Unlock()
	sort.Slice(t.xs, func(i, j int) bool { return i < t.Len() }) // want `self-deadlock`
}

func (t *T) Visit() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seen.Range(func(_, _ any) bool { return t.Len() > 0 }) // want `self-deadlock`
}

func debugf(format string, args ...any) { log.Printf(format, args...) }

func (t *T) Log() {
	t.mu.Lock()
	defer t.mu.Unlock()
	debugf("at %p", t)
	debugf("now %v", t) // want `self-deadlock`
}

type options struct{ locked bool }

func (t *T) ifEither(a, b bool) {
	if a || b {
		t.Len()
	}
}
func (t *T) ifNeither() { t.ifEither(false, false) }
func (t *T) ifUnlocked(o options) {
	if !o.locked {
		t.Len()
	}
}
func (t *T) ifLarge(n int) {
	if n > 3 {
		t.Len()
	}
}
func (t *T) ifFlag(flags int) {
	if flags&2 != 0 {
		t.Len()
	}
}
func (t *T) ifRunning() {
	if t.n != 9 {
		t.Len()
	}
}
func (t *T) ifAny(xs ...int) {
	for range xs {
		t.Len()
	}
}
func (t *T) ifText(x any) {
	if _, ok := x.(string); ok {
		t.Len()
	}
}

func (t *T) RuledOut() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ifNeither()
	t.ifUnlocked(options{locked: true})
	t.ifLarge(2)
	t.ifFlag(5)
	t.ifAny()
	t.ifText(1)
	t.n = 9
	t.ifRunning()
}

func (t *T) NotRuledOut(which int) {
	switch which {
	case 0:
		t.mu.Lock()
		t.ifEither(false, true) // want `self-deadlock`
	case 1:
		t.mu.Lock()
		t.ifUnlocked(options{}) // want `self-deadlock`
	case 2:
		t.mu.Lock()
		t.ifLarge(4) // want `self-deadlock`
	case 3:
		t.mu.Lock()
		t.ifFlag(6) // want `self-deadlock`
	case 4:
		t.mu.Lock()
		t.ifAny(1) // want `self-deadlock`
	default:
		t.mu.Lock()
		t.ifText("") // want `self-deadlock`
	}
	t.mu.Unlock()
}

// The flag turns the second Close away.
func (t *T) Close() {
	if !t.closed.CompareAndSwap(false, true) {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Close()
}

func (t *T) Abort() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Close() // want `self-deadlock`
}

// A guard releases its lock at most once.
type guard struct {
	t    *T
	done bool
}

func (t *T) guard() *guard {
	t.mu.Lock()
	return &guard{t: t}
}

func (g *guard) release() {
	if !g.done {
		g.done = true
		g.t.mu.Unlock()
	}
}

func (t *T) Guarded() {
	g := t.guard()
	defer g.release()
	g.release()
	t.Len()
}

func (t *T) Submit(queue chan *T) {
	t.mu.Lock()
	if t.n == 0 {
		t.mu.Unlock()
		return
	}
	queue <- t
}

func Serve(queue chan *T) {
	for t := range queue {
		t.mu.Unlock()
	}
}

type Table struct {
	mu   sync.RWMutex
	turn sync.Mutex
	rows map[int]*T
}

func (t *Table) Mode(write bool) {
	mode := 2
	if write {
		mode = 1
		t.mu.Lock()
	} else {
		t.mu.RLock()
	}
	switch mode {
	case 1:
		t.mu.Unlock()
	case 2:
		t.mu.RUnlock()
	}
}

func (t *Table) await(ready bool) (held *sync.Mutex) {
	t.turn.Lock()
	if !ready {
		t.turn.Unlock()
		return nil
	}
	return &t.turn
}

func (t *Table) Move(from, to int) {
	x, ok := t.rows[from]
	if !ok {
		return
	}
	y := t.rows[to]
	x.mu.Lock()
	defer x.mu.Unlock()
	y.mu.Lock() // want `operands swapped`
	defer y.mu.Unlock()
}

// Scan keeps its lock until the next call, and notes that in a flag.
type Rows struct {
	mu   sync.RWMutex
	held bool
}

func (r *Rows) Scan(scan func() error) error {
	r.mu.RLock()
	err := scan()
	if err == nil && scan() == nil {
		r.held = true
	} else {
		r.mu.RUnlock()
	}
	return err
}

func (r *Rows) release() {
	if r.held {
		r.held = false
		r.mu.RUnlock()
	}
}

func (r *Rows) Next() { r.release() }

func (r *Rows) Pile(more func() bool) {
	n := 0
	for ; more(); n++ {
		r.mu.RLock()
	}
	for ; n > 0; n-- {
		r.mu.RUnlock()
	}
}

// Post looks up the account only if it is given no key, but the client has one.
type Client struct {
	mu  sync.Mutex
	key *int
}

func (c *Client) Post(key *int) {
	if key == nil && c.key != nil {
		c.account()
	}
}

func (c *Client) account() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Post(c.key)
}
