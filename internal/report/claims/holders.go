package claims

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/unit"
)

// A holder gathers what the package puts into a field, package variable or named type on
// which a claim stands. Each package answers for its own stores, so calls may assume the claim.
type holder struct {
	*Checker
	claim *unit.Directive
	share *share.Info
	seen  map[*model.Value]bool

	funcs []*model.Func // of which the claim must hold
	gaps  []model.Step  // the ways in for other code
}

// holderOf returns the holder on which d stands. A trusted one has nothing to check.
func (c *Checker) holderOf(d *unit.Directive) *holder {
	h := &holder{Checker: c, claim: d, seen: map[*model.Value]bool{}}
	if c.prover.TrustedHolder(d.Class) != nil {
		return h
	}
	h.share = share.Of(c.unit.Program)
	for _, f := range h.share.Funcs() {
		if f.Is(model.Local|model.Synthetic) || f == c.unit.Init {
			for in := range f.Body().Instrs() {
				h.visit(in)
			}
		}
	}
	return h
}

func (h *holder) gap(in *model.Instr, format string, args ...any) {
	step := model.Step{Pos: in.Pos, Text: fmt.Sprintf(format, args...)}
	if !step.Pos.IsValid() {
		step.Pos = in.Func().Pos
	}
	if !slices.Contains(h.gaps, step) {
		h.gaps = append(h.gaps, step)
	}
}

func (h *holder) visit(in *model.Instr) {
	if in.Op == model.OpCopy {
		h.convert(in)
	}
	for v := range in.Operands() {
		switch {
		case v.Type.Origin == h.claim.Class && v.Type.Kind != model.Signature:
			h.elements(in, h.share.At(v))
		case !model.IsAddressOf(v, h.claim.Class):
		case v.Type.Elem.Kind != model.Signature:
			h.elements(in, h.share.Class(h.claim.Class))
		case in.Op == model.OpStore && in.Args[1] != v:
			h.store(in, in.Args[1])
		case in.Op != model.OpLoad:
			h.gap(in, "its address is passed on; store to it by name")
		}
	}
}

// convert checks a conversion, by which a function gets a named type, or a struct new fields.
func (h *holder) convert(in *model.Instr) {
	from, to := in.Args[0].Type, in.Dst.Type
	isNamed := func(t *model.Type) bool { return t.Origin == h.claim.Class }
	has := func(t *model.Type) bool {
		return isNamed(t) || slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Class == h.claim.Class })
	}
	switch {
	case to.Kind == model.Signature && isNamed(to), to.Parameter && slices.ContainsFunc(h.unit.TypeArguments(to), isNamed):
		h.store(in, in.Args[0])
	case has(to.Deref()) != has(from.Deref()) && (has(to) || to.Kind == model.Pointer):
		h.gap(in, "it is filled by a conversion; store to it by name")
	}
}

// elements checks all that a slice, array, map or channel of functions may hold.
func (h *holder) elements(in *model.Instr, container share.Places) {
	held := container.Contents()
	held = held.Union(held.Contents())
	funcs, complete := held.Funcs()
	if _, open := held.Union(container).Outside(share.Write | share.Send); open || !complete {
		h.gap(in, "its elements may be any code; give them a named type, and make the claim on that")
	}
	h.add(in, funcs)
}

func (h *holder) store(in *model.Instr, v *model.Value) {
	if h.seen[v] || h.isPromised(v) {
		return
	}
	h.seen[v] = true
	if v.Def != nil && (v.Def.Op == model.OpPhi || v.Def.Op == model.OpCopy) {
		for _, arg := range v.Def.Args {
			h.store(in, arg)
		}
		return
	}
	src := h.share.Sources(v)
	h.add(in, src.Funcs)
	switch {
	case !src.Unknown && len(src.Calls) == 0:
	case v.Kind == model.Param && v.Body.Func.Parent == nil:
		h.gap(in, "it is given %s, which may be any code; write //verify:requires returns(%[1]s) on %s", v.Name, v.Body.Func.Short)
	default:
		h.gap(in, "it is given a function that may be any code; give that a named type with the same claim")
	}
}

// isPromised reports whether a precondition or another claim covers v.
func (h *holder) isPromised(v *model.Value) bool {
	if v.Kind == model.Param && slices.Contains(h.prover.Returning(v.Body.Func), v.Name) {
		return true
	}
	class, isClass := progress.ClassOf(h.claim.Word)
	return slices.ContainsFunc(access.HoldersOf(v), func(other string) bool {
		return other == h.claim.Class || isClass && h.prover.Claimed(other)&lower.Classes(class) != 0
	})
}

func (h *holder) add(in *model.Instr, funcs []*model.Func) {
	// The claims of the holder's package rest on this one, so this one must not rest on those.
	isHome := func(f *model.Func) bool {
		return f.Pkg == h.claim.Pkg && f.Pkg != h.unit.Path && f.Has(model.Synchronises|model.CallsBack)
	}
	for _, f := range funcs {
		if slices.ContainsFunc(effect.Of(h.unit.Program).Func(f).Runs, isHome) {
			h.gap(in, "it is given %s, which calls back into %s; make that call elsewhere", f.Short, h.claim.Pkg)
		} else if paths := h.prover.Returning(f); len(paths) > 0 {
			h.gap(in, "it is given %s, which requires that %s returns; its callers do not promise that", f.Short, paths[0])
		} else if !slices.Contains(h.funcs, f) {
			h.funcs = append(h.funcs, f)
		}
	}
}
