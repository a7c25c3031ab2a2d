package arrange

import (
	"go/types"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// A plan is a script that is being worked on.
type plan struct {
	*script.Script
	lastID int

	// guesses overrules the usual way of the instructions that depend on something unknown.
	guesses map[*model.Instr]int
}

func (p *plan) clone() *plan {
	return &plan{p.Script.Clone(), p.lastID, maps.Clone(p.guesses)}
}

func (p *plan) newID() int {
	p.lastID++
	return p.lastID
}

// renew gives the stubs in x new numbers, so that it can stand beside what it was copied from.
func (p *plan) renew(x *script.Expr) *script.Expr {
	for part := range x.All() {
		if part.Kind == script.Stub {
			part.ID = p.newID()
		}
	}
	return x
}

// guess overrules the usual way of in.
func (p *plan) guess(in *model.Instr, way int) {
	if p.guesses == nil {
		p.guesses = map[*model.Instr]int{}
	}
	p.guesses[in] = way
}

// A slot is a place in a script that holds an expression.
type slot struct {
	expr   **script.Expr
	want   types.Type // nil for the call of a step or of a reply
	step   int
	parent *script.Expr
	index  int              // among the Parts of parent, or -1 for a part of a reply
	reply  *types.Signature // of the nearest stub around it
}

// slots returns all of p, outer ones first.
func (p *plan) slots() (list []slot) {
	for i, step := range p.Steps {
		if step.Expr != nil {
			list = addSlots(list, slot{expr: &step.Expr, step: i})
		}
	}
	return list
}

func addSlots(list []slot, s slot) []slot {
	x := *s.expr
	list = append(list, s)
	for i := range x.Parts {
		list = addSlots(list, slot{&x.Parts[i], partType(x, i), s.step, x, i, s.reply})
	}
	for _, r := range x.Replies {
		sig := signatureOf(x, r.Method)
		if r.Call != nil {
			list = addSlots(list, slot{&r.Call, nil, s.step, x, -1, sig})
		}
		for i := range r.Results {
			list = addSlots(list, slot{&r.Results[i], sig.Results().At(i).Type(), s.step, x, -1, sig})
		}
	}
	return list
}

// partType returns the type that part i of x must be assignable to.
func partType(x *script.Expr, i int) types.Type {
	switch x.Kind {
	case script.Function:
		return x.Signature.Params().At(i).Type()
	case script.Method, script.Apply:
		if i == 0 {
			return x.Parts[0].Type
		}
		return x.Signature.Params().At(i - 1).Type()
	case script.Struct:
		return x.Type.Underlying().(*types.Struct).Field(i).Type()
	}
	if m, ok := x.Type.Underlying().(*types.Map); ok && i%2 == 0 {
		return m.Key()
	}
	return x.Type.Underlying().(interface{ Elem() types.Type }).Elem()
}

// isCallee reports whether s holds the receiver or the function value of a call.
func (s slot) isCallee() bool {
	return s.index == 0 && s.parent != nil && (s.parent.Kind == script.Method || s.parent.Kind == script.Apply)
}

// field returns the field that s sets, or nil.
func (s slot) field() *types.Var {
	if s.parent == nil || s.parent.Kind != script.Struct {
		return nil
	}
	return s.parent.Type.Underlying().(*types.Struct).Field(s.index)
}

// signatureOf returns that of a stub, or of one of its methods.
func signatureOf(stub *script.Expr, method string) *types.Signature {
	iface, ok := stub.Type.Underlying().(*types.Interface)
	if !ok {
		return stub.Type.Underlying().(*types.Signature)
	}
	for m := range iface.Methods() {
		if m.Name() == method {
			return m.Signature()
		}
	}
	return nil
}

// tidy drops the steps that act on what the script no longer has. It reports whether each
// result is still made before it is used, and each map literal and stream is sound.
func (p *plan) tidy() bool {
	targets := map[int]bool{}
	for x := range p.Exprs() {
		if x.Kind != script.Result {
			targets[x.ID] = true
		}
		for _, r := range x.Replies {
			targets[r.Gate] = true
		}
	}
	count := len(p.Steps)
	p.Steps = slices.DeleteFunc(p.Steps, func(s *script.Step) bool { return s.Target != 0 && !targets[s.Target] })
	if len(p.Steps) < count {
		return p.tidy()
	}
	return !slices.ContainsFunc(p.slots(), func(s slot) bool {
		return p.lacksResult(s) || repeatsKey(*s.expr) || breaksStream(*s.expr)
	})
}

func (p *plan) lacksResult(s slot) bool {
	x := *s.expr
	if x.Kind != script.Result {
		return false
	}
	i := slices.IndexFunc(p.Steps, func(step *script.Step) bool { return step.ID == x.ID && step.Action == script.Call })
	if i < 0 || i >= s.step && s.reply == nil {
		return true
	}
	results := p.Steps[i].Expr.Results()
	return x.Index >= len(results) || !types.Identical(results[x.Index].Type(), x.Type)
}

func repeatsKey(x *script.Expr) bool {
	if x.Kind != script.Map {
		return false
	}
	var keys []string
	for entry := range slices.Chunk(x.Parts, 2) {
		if entry[0].Kind != script.Constant {
			return len(x.Parts) > 2
		}
		addOnce(&keys, entry[0].Value.ExactString())
	}
	return 2*len(keys) < len(x.Parts)
}

// isOrdered reports whether each step waits until all is at rest.
func (p *plan) isOrdered() bool {
	return !slices.ContainsFunc(p.Steps, func(s *script.Step) bool { return !s.Settles })
}

// stub returns the stub with this number, and its slot.
func (p *plan) stub(id int) (slot, bool) {
	slots := p.slots()
	i := slices.IndexFunc(slots, func(s slot) bool { return (*s.expr).Kind == script.Stub && (*s.expr).ID == id })
	if i < 0 {
		return slot{}, false
	}
	return slots[i], true
}
