package cover

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An entry is code that runs with no caller in the package, and that both versions can name:
// a function that outside code can call; a declared function that both start as a goroutine; or
// the offspring of one of those, which is all its other goroutines and the function values that it hands out.
type entry struct {
	version  *version
	isCalled bool // outside code can call it
	roots    []*context
	avoided  map[*model.Func]bool // see [entry.avoid]
}

// A role says how a function comes to run.
type role uint8

const (
	called role = iota
	started
	handedOut
)

// pairEntries returns the entries that both versions have, the old one first.
func pairEntries(old, now *version) (pairs [][2]*entry) {
	for _, key := range slices.Sorted(maps.Keys(now.roots)) {
		if twin := old.roots[key]; twin != nil {
			pairs = append(pairs, [2]*entry{{old, true, []*context{twin}, nil}, {now, true, []*context{now.roots[key]}, nil}})
		}
	}
	before, after := old.goroutines(), now.goroutines()
	isNamed := map[*context]bool{}
	for _, key := range slices.Sorted(maps.Keys(after)) {
		if before[key] != nil {
			pairs = append(pairs, [2]*entry{{old, false, before[key], nil}, {now, false, after[key], nil}})
			for _, c := range slices.Concat(before[key], after[key]) {
				isNamed[c] = true
			}
		}
	}
	for _, p := range slices.Clone(pairs) {
		oldReach, newReach := p[0].reach(), p[1].reach()
		p[0].avoid(oldReach, newReach, now)
		p[1].avoid(newReach, oldReach, old)
		young := [2]*entry{p[0].offspring(isNamed), p[1].offspring(isNamed)}
		if len(young[0].roots) > 0 && len(young[1].roots) > 0 {
			pairs = append(pairs, young)
		}
	}
	return pairs
}

// A reach tells what an entry and its offspring may run.
type reach struct {
	keys    map[string]bool
	guesses []*model.Func
}

func (e *entry) reach() reach {
	r := reach{keys: map[string]bool{}}
	e.descend(nil, func(c *context) {
		if c.fn.Recv != nil {
			r.keys[e.version.keyOf(c.fn)] = true
		}
		for _, call := range c.calls {
			if call.isGuess && call.to.fn.Recv != nil {
				r.guesses = append(r.guesses, call.to.fn)
			}
		}
	})
	return r
}

// avoid keeps e from the methods that are among several targets of a call, and that the
// other version has but does not reach. A refactoring can make package share more exact, or less.
func (e *entry) avoid(own, others reach, other *version) {
	e.avoided = map[*model.Func]bool{}
	for _, f := range own.guesses {
		if key := e.version.keyOf(f); !others.keys[key] && other.declared[key] {
			e.avoided[f] = true
		}
	}
}

// goroutines returns, by key, the contexts in which declared functions are started.
func (v *version) goroutines() map[string][]*context {
	named := map[string][]*context{}
	for _, c := range v.contexts {
		for _, g := range c.starts {
			if !isDeclared(g.fn) || !g.fn.Is(model.Local) {
				continue
			}
			if key := v.keyOf(g.fn); !slices.Contains(named[key], g) {
				named[key] = append(named[key], g)
			}
		}
	}
	return named
}

// offspring returns the goroutines, and the function values, that come of e at any remove.
func (e *entry) offspring(isNamed map[*context]bool) *entry {
	young, seen := &entry{version: e.version, avoided: e.avoided}, map[*context]bool{}
	e.descend(isNamed, func(parent *context) {
		for _, c := range slices.Concat(parent.starts, parent.handsOn) {
			if !isNamed[c] && !seen[c] {
				young.roots, seen[c] = append(young.roots, c), true
			}
		}
	})
	return young
}

// descend visits all that e and its offspring run, but for the offspring that are excepted.
func (e *entry) descend(except map[*context]bool, visit func(*context)) {
	e.version.beginTraversal(e.avoided)
	work := slices.Clone(e.roots)
	for i := 0; i < len(work); i++ {
		e.version.traverse(work[i], func(c *context) {
			visit(c)
			for _, young := range slices.Concat(c.starts, c.handsOn) {
				if !except[young] {
					work = append(work, young)
				}
			}
		})
	}
}

func (v *version) beginTraversal(avoided map[*model.Func]bool) {
	v.visits, v.avoided = v.visits+1, avoided
}

// traverse visits c and all that it calls, but for what the current traversal has seen.
func (v *version) traverse(c *context, visit func(*context)) {
	if c.visit == v.visits {
		return
	}
	c.visit = v.visits
	visit(c)
	for _, e := range c.calls {
		if !e.isGuess || !v.avoided[e.to.fn] {
			v.traverse(e.to, visit)
		}
	}
}

// each visits every fact of e, with the root that leads to it.
func (e *entry) each(visit func(root *context, f *fact)) {
	e.version.beginTraversal(e.avoided)
	for _, root := range e.roots {
		for _, f := range root.exits {
			visit(root, f)
		}
		e.version.traverse(root, func(c *context) {
			for _, f := range c.facts {
				visit(root, f)
			}
		})
	}
}

// rootOf returns the function of e that leads to f, or else its first.
func (e *entry) rootOf(f *fact) (*model.Func, role) {
	found := e.roots[0]
	if len(e.roots) > 1 {
		e.each(func(root *context, g *fact) {
			if g.at == f.at && g.held.key() == f.held.key() {
				found = root
			}
		})
	}
	switch {
	case e.isCalled:
		return found.fn, called
	case found.isStarted:
		return found.fn, started
	}
	return found.fn, handedOut
}

// A table has the facts of one entry.
type table map[subject]facts

func (e *entry) table(matters func(*fact) bool) table {
	t := table{}
	e.each(func(_ *context, f *fact) {
		s := f.subject
		if s.action == take {
			s.op = "" // a lock is the same in either mode
		}
		if matters(f) {
			t[s] = append(t[s], f)
		}
	})
	return t
}

// only returns, in order, the subjects of t that other lacks.
func (t table) only(other table) (subjects []subject) {
	for s := range t {
		if other[s] == nil {
			subjects = append(subjects, s)
		}
	}
	slices.SortFunc(subjects, subject.compare)
	return subjects
}

// having returns the facts of the subjects that pass a test, in the order of those.
func (t table) having(test func(subject) bool) (list facts) {
	for s, more := range t {
		if test(s) {
			list = append(list, more...)
		}
	}
	slices.SortStableFunc(list, func(f, g *fact) int { return f.compare(g.subject) })
	return list
}
