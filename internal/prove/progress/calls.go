package progress

import (
	"cmp"
	"slices"

	effects "github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/rgcore"
)

// callsInto bounds how many calls one function of this package makes of the operations
// beside the imported function op. It is at least 1.
func (p *Prover) callsInto(op *model.Func) rgcore.Bound {
	c := &callCounter{op: op, receiver: access.Receiver(op), known: map[*model.Func]rgcore.Bound{}}
	key := cmp.Or(c.receiver, op.Pkg)
	if most, ok := p.calls[key]; ok {
		return most
	}
	c.share, c.effects = share.Of(p.unit.Program), effects.Of(p.unit.Program)
	c.access = p.world(false).access
	most := rgcore.Const(1)
	for _, f := range p.unit.Funcs {
		if !f.Outermost().Is(model.InTest) {
			most = most.Max(c.inBody(f))
		}
	}
	p.calls[key] = most
	return most
}

// A callCounter counts calls of the operations on a type of another package, or on that
// whole package if receiver is "".
type callCounter struct {
	op       *model.Func
	receiver string
	share    *share.Info
	effects  *effects.Analysis
	access   *access.Package
	known    map[*model.Func]rgcore.Bound
}

// contended are the traits without which a function makes no other retry.
const contended = model.Atomics | model.Locks | model.CallsBack

// of counts the operations in a call of f by the instruction in.
func (c *callCounter) of(f *model.Func, in *model.Instr) rgcore.Bound {
	switch {
	case !f.Has(contended) || f.Prim != model.NoPrim:
		return rgcore.Bound{}
	case f.Pkg == c.op.Pkg && access.Receiver(f) == c.receiver && !f.Is(model.Synthetic):
		return rgcore.Const(1)
	case f.Body() == nil && !f.Pos.IsValid(): // the standard library, which calls back at most
		return rgcore.Bound{}
	case c.receiver != "" && !slices.ContainsFunc(in.Args, c.carries):
		return c.inBody(f)
	case f.Body() == nil:
		return rgcore.Inf()
	case f.Pkg == c.op.Pkg: // it may be an operation itself
		return c.inBody(f).Max(rgcore.Const(1))
	}
	return c.inBody(f)
}

// carries reports whether v may lead to a value of the receiver's type.
func (c *callCounter) carries(v *model.Value) bool {
	types, _ := c.share.Types(v)
	seen := map[*model.Type]bool{nil: true}
	for work := append(types, v.Type); len(work) > 0; work = work[1:] {
		t := work[0]
		if seen[t] {
			continue
		}
		if seen[t] = true; t.Origin == c.receiver {
			return true
		}
		work = append(work, t.Elem)
		for _, f := range t.Fields {
			work = append(work, f.Type)
		}
	}
	return false
}

func (c *callCounter) inBody(f *model.Func) rgcore.Bound {
	sum, ok := c.known[f]
	if ok {
		return sum
	}
	c.known[f] = rgcore.Inf() // for recursion
	for in := range f.Body().Instrs() {
		calls := c.at(in)
		if in.Block.InLoop() {
			calls = calls.Mul(rgcore.Inf())
		}
		sum = sum.Add(calls)
	}
	c.known[f] = sum
	return sum
}

// at counts the operations in one run of in. Code that is handed a function may call it at will.
func (c *callCounter) at(in *model.Instr) (calls rgcore.Bound) {
	var handed []*model.Func
	if in.Op == model.OpClosure {
		handed = append(handed, in.Callee)
	}
	for v := range in.Operands() {
		handed = append(handed, v.Func)
	}
	handed = slices.DeleteFunc(handed, func(f *model.Func) bool { return f == nil || !c.share.IsOpen(f) })
	if in.IsCall() {
		calls = c.inTargets(in)
		if !in.IsDynamic() && in.Callee.Body() == nil {
			handed = append(handed, c.access.CalledBack(in, c.effects.Call(in))...)
		}
	}
	for _, f := range handed {
		calls = calls.Add(c.of(f, in).Mul(rgcore.Inf()))
	}
	return calls
}

func (c *callCounter) inTargets(in *model.Instr) (most rgcore.Bound) {
	targets, complete := c.share.Callees(in)
	for _, f := range targets {
		most = most.Max(c.of(f, in))
	}
	// An interface from elsewhere may hold the same object.
	if !complete && in.Callee != nil && c.op.Recv != nil && c.op.Recv.Methods()[in.Callee.Ident] != nil {
		most = most.Max(rgcore.Const(1))
	}
	return most
}
