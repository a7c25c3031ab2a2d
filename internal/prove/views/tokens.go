package views

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A token is what a caller carries from Lock to Unlock: integers, or a node. A node may be
// wrapped in a struct that has no other node.

// areTokens reports whether unlock takes just these results.
func (p *protocol) areTokens(results []model.Field, unlock *model.Func) bool {
	return slices.EqualFunc(results, unlock.Body().Params[1:], func(r model.Field, v *model.Value) bool {
		return r.Type.Kind == model.Int && r.Type.Name == v.Type.Name || p.isNodeToken(r.Type) && p.isNodeToken(v.Type)
	})
}

// isNodeToken is false for a pointer to a bare flag, which any caller could write.
func (l *layout) isNodeToken(t *model.Type) bool {
	if i := l.nodeField(t); i >= 0 {
		t = t.Fields[i].Type
	}
	return l.isNodePointer(t) && t.Elem.Kind == model.Struct
}

// nodeField returns the index of the one field of t that may hold a node, or -1.
func (l *layout) nodeField(t *model.Type) int {
	isLink := func(f model.Field) bool { return l.mayLink(f.Type) }
	i := slices.IndexFunc(t.Fields, isLink)
	if t.Kind != model.Struct || slices.ContainsFunc(t.Fields[i+1:], isLink) {
		return -1
	}
	return i
}

// leadsToNode reports whether a value of type t may be a node in some form.
func (l *layout) leadsToNode(t *model.Type) bool {
	return l.isNodeToken(t) || l.mayLink(t) || l.isChannelNode(t)
}

// takesOnlyNode reports whether a node is the one parameter of a method.
func (p *protocol) takesOnlyNode(f *model.Func) bool {
	params := f.Body().Params
	return len(params) == 2 && p.isNodePointer(params[1].Type) && p.isNodeToken(params[1].Type)
}

// suits reports whether a way to lock, with these results, has the tokens that taker needs.
func (p *protocol) suits(lock *model.Func, results []model.Field, taker *contract) bool {
	if taker.spare != nil {
		return p.takesOnlyNode(lock)
	}
	return p.areTokens(results, taker.fn)
}

// isTry reports whether the last result of f can say if it has taken the lock: it is a
// boolean after the tokens, or the node itself.
func (p *protocol) isTry(f *model.Func, taker *contract) bool {
	results := f.Body().Results
	switch last := len(results) - 1; {
	case last < 0:
		return false
	case results[last].Type.Kind != model.Bool:
		return last == 0 && taker.spare == nil && p.isNodePointer(results[0].Type) && p.suits(f, results, taker)
	case len(taker.takes.params) == 0:
		return last == 0
	default:
		return p.suits(f, results[:last], taker)
	}
}

// noteTokens finds the nodes among the parameters and results in a view of c. Only nodes are
// ever arguments of an atom, so a parameter is one if the caller must hold an atom on it.
func (p *protocol) noteTokens(c *contract, d *unit.Directive, e *spec.Expr) {
	switch {
	case e.Op == spec.Star, e.Op == spec.Implies && d.Word == spec.Ensures:
		p.noteTokens(c, d, e.Args[0])
		p.noteTokens(c, d, e.Args[1])
	case e.Op == spec.Atom:
		for _, i := range p.atom(e.Name).nodes {
			if arg := e.Args[i]; arg.Op == spec.Result {
				c.nodeResults = append(c.nodeResults, int(arg.Int))
			} else if slot := slices.Index(d.Params, arg.Name); arg.Op == spec.Var && slot > 0 && d.Word == spec.Requires {
				c.nodeParams = append(c.nodeParams, slot)
			}
		}
	}
}

// takesNode reports whether parameter i of the method is a node. The receiver is 0.
func (c *contract) takesNode(i int) bool {
	switch {
	case c == nil:
		return false
	case c.spare != nil && i == 1, c.takes != nil && slices.Contains(c.takes.nodes, i-1):
		return true
	}
	return slices.Contains(c.nodeParams, i)
}

// returnsNode reports whether result i of the method is a node.
func (c *contract) returnsNode(i int) bool {
	isToken := func(a *atom) bool { return c.spare == nil && slices.Contains(a.nodes, i) }
	return c != nil && (slices.ContainsFunc(c.gives, isToken) || slices.Contains(c.nodeResults, i))
}

// wrapToken returns a token of type t for a node. Its other fields are arbitrary.
func (l *layout) wrapToken(n scalar, t *model.Type) value {
	i := l.nodeField(t)
	if i < 0 {
		return n
	}
	parts := make(tuple, len(t.Fields))
	parts[i] = n
	return parts
}

// unwrapToken returns what stands for the node in a token of type t.
func (l *layout) unwrapToken(v value, t *model.Type) value {
	if i := l.nodeField(t); i >= 0 {
		return partOf(v, i)
	}
	return v
}

// nodeIn returns the node that v is, or has as a field.
func nodeIn(v value) (scalar, bool) {
	parts, _ := v.(tuple)
	for _, v := range slices.Concat(tuple{v}, parts) {
		if x, ok := v.(scalar); ok && x.node {
			return x, true
		}
	}
	return scalar{}, false
}
