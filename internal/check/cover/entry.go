package cover

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An entry is code that runs with no caller in the package, and that both versions can name:
// a function that outside code can call; a declared function that both start as a goroutine;
// all the other goroutines that one of those starts; or all the function values that it hands out.
type entry struct {
	version *version
	role    role
	roots   []*context
}

type role uint8

const (
	called role = iota
	started
	handedOut
)

// entries returns the entries of v, under keys that those of the other version share.
func (v *version) entries(other *version) map[string]*entry {
	entries := map[string]*entry{}
	for key, c := range v.roots {
		entries[key] = &entry{v, called, []*context{c}}
	}
	named, namedThere := v.goroutines(), other.goroutines()
	isNamed := map[*context]bool{}
	for key, roots := range named {
		if namedThere[key] != nil {
			entries["go "+key] = &entry{v, started, roots}
			for _, c := range roots {
				isNamed[c] = true
			}
		}
	}
	for _, key := range slices.Collect(maps.Keys(entries)) {
		starts, values := v.offspring(entries[key].roots, isNamed)
		if len(starts) > 0 {
			entries[key+" starts"] = &entry{v, started, starts}
		}
		if len(values) > 0 {
			entries[key+" hands out"] = &entry{v, handedOut, values}
		}
	}
	return entries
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

// offspring returns the goroutines and function values that come of roots, at any remove.
func (v *version) offspring(roots []*context, isNamed map[*context]bool) (starts, values []*context) {
	v.visits++
	work := slices.Clone(roots)
	add := func(list *[]*context, found []*context) {
		for _, c := range found {
			if !isNamed[c] && !slices.Contains(*list, c) {
				*list, work = append(*list, c), append(work, c)
			}
		}
	}
	for i := 0; i < len(work); i++ {
		v.traverse(work[i], func(c *context) {
			add(&starts, c.starts)
			add(&values, c.handsOn)
		})
	}
	return starts, values
}

// traverse visits c and all that it calls, but for what the current traversal has seen.
func (v *version) traverse(c *context, visit func(*context)) {
	if c.visit == v.visits {
		return
	}
	c.visit = v.visits
	visit(c)
	for _, e := range c.calls {
		v.traverse(e.to, visit)
	}
}

// each visits every fact of e, with the root that leads to it.
func (e *entry) each(visit func(root *context, f *fact)) {
	e.version.visits++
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
func (e *entry) rootOf(f *fact) *model.Func {
	found := e.roots[0]
	if len(e.roots) > 1 {
		e.each(func(root *context, g *fact) {
			if g == f {
				found = root
			}
		})
	}
	return found.fn
}

// A table has the facts of one entry.
type table map[subject]facts

func (e *entry) table(matters func(*fact) bool) table {
	t := table{}
	e.each(func(_ *context, f *fact) {
		if matters(f) {
			t[f.subject] = append(t[f.subject], f)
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
