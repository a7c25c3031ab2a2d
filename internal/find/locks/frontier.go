package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

const (
	// maxStates bounds the different sets of obligations at one block.
	maxStates = 256

	// maxFineStates bounds the states at one block that a fine walk keeps apart for their
	// conditions alone.
	maxFineStates = 24
)

// overBudget is the panic that ends a walk.
type overBudget struct{}

// A budget is the number of steps that a walk has left.
type budget int

func (b *budget) spend(steps int) {
	if *b -= budget(steps); *b < 0 {
		panic(overBudget{})
	}
}

// A frontier holds the states at the start of each block, and decides which of them merge.
type frontier struct {
	entries [][]*entry // by block
	queue   [][]*entry // by block: the entries that await a visit
	next    int        // no earlier block has any

	// lastUse is set in a fine walk: the last block that depends on each condition.
	lastUse map[term.Term]int
}

// An entry is a state at the start of a block.
type entry struct {
	state
	live   conditions // what keeps it apart from other entries that owe the same
	queued bool
}

func newFrontier(body *model.Body) frontier {
	return frontier{entries: make([][]*entry, len(body.Blocks)), queue: make([][]*entry, len(body.Blocks))}
}

// enter lets s reach b, and queues a visit if that is news.
func (f *frontier) enter(b *model.Block, s state) {
	live := f.liveConditions(b, &s)
	e := f.find(b, &s, live)
	if e == nil && len(live) > 0 && len(f.entries[b.Index]) >= maxFineStates {
		e, live = f.find(b, &s, nil), nil
	}
	if e == nil {
		if len(f.entries[b.Index]) == maxStates {
			panic(overBudget{})
		}
		e = &entry{state: s, live: live}
		f.entries[b.Index] = append(f.entries[b.Index], e)
	} else if known := e.known.shared(s.known); len(known) < len(e.known) {
		e.known = known
	} else {
		return
	}
	if !e.queued {
		e.queued = true
		f.queue[b.Index] = append(f.queue[b.Index], e)
		f.next = min(f.next, b.Index)
	}
}

func (f *frontier) find(b *model.Block, s *state, live conditions) *entry {
	isLive := func(c condition) bool { return slices.Contains(live, c) }
	for _, e := range f.entries[b.Index] {
		if len(e.live) == len(live) && e.owesSame(s) && all(e.live, isLive) {
			return e
		}
	}
	return nil
}

// pop returns the state that awaits a visit at the earliest block.
func (f *frontier) pop() (block int, s state, ok bool) {
	for ; f.next < len(f.queue); f.next++ {
		if queue := f.queue[f.next]; len(queue) > 0 {
			f.queue[f.next], queue[0].queued = queue[1:], false
			return f.next, queue[0].state, true
		}
	}
	return 0, state{}, false
}

// liveConditions returns what s knows that may matter at b or later.
func (f *frontier) liveConditions(b *model.Block, s *state) conditions {
	if f.lastUse == nil {
		return nil
	}
	return without(s.known, func(c condition) bool {
		last, ok := f.lastUse[c.Term.Subject()]
		return !ok || last < b.Index
	})
}

// heldAt returns what the paths that reach b hold.
func (f *frontier) heldAt(b *model.Block) (held []hold) {
	for _, e := range f.entries[b.Index] {
		held = append(held, e.held...)
	}
	return held
}

// reachesUnlocked reports whether some path reaches b with no lock held.
func (f *frontier) reachesUnlocked(b *model.Block) bool {
	return slices.ContainsFunc(f.entries[b.Index], func(e *entry) bool { return len(e.held) == 0 })
}
