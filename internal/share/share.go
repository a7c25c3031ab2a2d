package share

import (
	"sync"

	"github.com/concvet/concvet/internal/model"
)

// An Info answers for one package. It is safe for concurrent use.
type Info struct {
	a *analysis

	indexAccesses func()
	indexHolders  func()
	setup         func() *setup
}

type cacheKey struct{ tests bool }

// Of returns the answers for prog without its test files. The first call builds every body
// of the package, so an engine should ask only when it has work to do.
func Of(prog *model.Program) *Info { return cached(prog, false) }

// WithTests returns the answers for prog with its test files.
func WithTests(prog *model.Program) *Info {
	for _, f := range prog.Funcs {
		if f.Is(model.InTest) {
			return cached(prog, true)
		}
	}
	return Of(prog)
}

// For returns the answers that concern f: with the tests if it is in one, else without.
func For(prog *model.Program, f *model.Func) *Info {
	return cached(prog, f.Outermost().Is(model.InTest))
}

func cached(prog *model.Program, tests bool) *Info {
	return model.Cached(prog, cacheKey{tests}, func() *Info {
		a := analyse(prog, tests)
		return &Info{
			a:             a,
			indexAccesses: sync.OnceFunc(a.indexAccesses),
			indexHolders:  sync.OnceFunc(a.indexHolders),
			setup:         sync.OnceValue(a.orderSetup),
		}
	})
}

// Class returns every location of a class, as model.ClassOf names it. A field or variable
// of another package may also have locations that are unknown.
func (s *Info) Class(class string) Places {
	p := Places{s: s, nodes: s.a.classes[class]}
	if !s.a.prog.Declares(class) {
		p.nodes = append([]*node{s.a.unknown}, p.nodes...)
	}
	return p
}

// At returns what v may be: the location that a pointer refers to, the array under a slice,
// a channel, a map or a function. It looks into interfaces.
func (s *Info) At(v *model.Value) Places {
	c := collector{}
	switch v.Kind {
	case model.Const:
	case model.Global:
		return s.Class(v.Name)
	case model.FuncRef:
		c.add(&node{kind: function, fn: v.Func})
	default:
		if s.a.frames[v.Body] == nil {
			c.add(s.a.unknown)
		}
		for _, fr := range s.a.frames[v.Body] {
			c.addSet(fr.sets[v.Slot])
		}
	}
	return Places{s, c.nodes}
}

// Types returns the dynamic types that the interface value v may have, and whether it
// can have no others.
func (s *Info) Types(v *model.Value) (types []*model.Type, complete bool) { return s.At(v).Types() }
