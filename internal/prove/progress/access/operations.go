package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Operations are the ways to one anchor.
type Operations struct {
	// Funcs may run beside each other. What one calls is part of it.
	Funcs []*model.Func

	// Setup are the package initialisers that touch the anchor.
	Setup []*model.Func

	// Writes holds every function from which static calls lead to a write inside the anchor.
	Writes map[*model.Func]bool
}

// Receiver returns the type of which f, or the declaration around it, is a method.
func Receiver(f *model.Func) string {
	if recv := f.Outermost().Recv; recv != nil {
		return recv.Deref().Origin
	}
	return ""
}

// Operations returns the operations that reach the anchor, as seen from a method
// of the type receiver, which may be "".
//
// For a field they are found among the methods of its type and of the receiver, the
// other functions that touch fields of these, and the goroutines that all those
// start. For a package variable all functions come into question.
func (p *Package) Operations(receiver, anchor string) *Operations {
	key := [2]string{receiver, anchor}
	if ops := p.operations[key]; ops != nil {
		return ops
	}
	ops := &Operations{Writes: map[*model.Func]bool{}}
	p.operations[key] = ops
	s := &scope{p: p, global: p.fields[anchor] == nil, users: map[*model.Func]bool{}, owners: []string{Owner(anchor)}}
	if receiver != "" {
		s.owners = append(s.owners, receiver)
	}
	for _, f := range p.class(anchor).users {
		s.users[f.Outermost()] = true
	}
	for _, f := range p.withCallers(p.class(anchor).writers) {
		ops.Writes[f] = true
	}
	for _, f := range p.withCallers(p.class(anchor).users) {
		switch {
		case p.isSetup(f):
			if s.users[f] || s.global {
				ops.Setup = append(ops.Setup, f)
			}
		case s.isOperation(f):
			ops.Funcs = append(ops.Funcs, f)
		}
	}
	slices.SortStableFunc(ops.Funcs, func(f, g *model.Func) int { return f.Pos.Compare(g.Pos) })
	return ops
}

// withCallers returns funcs and all that call them, at any remove, each once.
func (p *Package) withCallers(funcs []*model.Func) []*model.Func {
	var all []*model.Func
	seen := map[*model.Func]bool{}
	for work := slices.Clone(funcs); len(work) > 0; work = work[1:] {
		if f := work[0]; !seen[f] {
			seen[f] = true
			all = append(all, f)
			work = append(work, p.callers[f]...)
		}
	}
	return all
}

// A scope tells the code of a concurrent object from the code of its clients.
type scope struct {
	p      *Package
	global bool
	owners []string
	users  map[*model.Func]bool
}

// isOwn reports whether f is by itself part of the object.
func (s *scope) isOwn(f *model.Func) bool {
	f = f.Outermost()
	return s.global || s.users[f] || slices.ContainsFunc(s.owners, func(owner string) bool {
		return Receiver(f) == owner || s.p.touches[f][owner]
	})
}

// isInside reports whether f is part of the object, or is run by nothing else.
func (s *scope) isInside(f *model.Func, seen map[*model.Func]bool) bool {
	if s.isOwn(f) || seen[f] {
		return true
	}
	seen[f] = true
	callers := s.p.callers[f]
	return !s.p.Escapes(f) && len(callers) > 0 &&
		!slices.ContainsFunc(callers, func(g *model.Func) bool { return !s.isInside(g, seen) })
}

// isRunBy reports whether some part of the object calls or starts f, at any remove.
func (s *scope) isRunBy(f *model.Func, seen map[*model.Func]bool) bool {
	if seen[f] {
		return false
	}
	seen[f] = true
	return s.isOwn(f) || slices.ContainsFunc(slices.Concat(s.p.callers[f], s.p.starters[f]), func(g *model.Func) bool { return s.isRunBy(g, seen) })
}

func (s *scope) isOperation(f *model.Func) bool {
	if !s.isOwn(f) {
		// A goroutine, or a callback that may be run as one.
		launched := len(s.p.starters[f]) > 0 || len(s.p.values[f]) > 0 && s.p.Escapes(f)
		return launched && s.isRunBy(f, map[*model.Func]bool{})
	}
	callers := slices.DeleteFunc(slices.Clone(s.p.callers[f]), func(g *model.Func) bool { return g == f })
	return s.p.Escapes(f) || len(callers) == 0 ||
		slices.ContainsFunc(callers, func(g *model.Func) bool {
			return !s.isInside(g, map[*model.Func]bool{}) || s.p.isSetup(g) && !s.global && !s.users[g]
		})
}
