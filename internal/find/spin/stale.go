package spin

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

const staleRetry = "a retry of the compare-and-swap of %s with an old value"

// staleCAS finds a compare-and-swap that the loop repeats until it succeeds, with an
// expected value that was loaded from the same location before the loop. One that
// expects a constant, as a spin lock does, waits for that value on purpose.
func (x *Finder) staleCAS(l loop) *Bug {
	if !l.Header.Body.Func.Has(model.Atomics) {
		return nil
	}
	for _, b := range l.Blocks {
		for _, in := range b.Instrs {
			cas := x.accessOf(in)
			if cas == nil || cas.prim != model.AtomicCAS || !l.isFixedAddress(cas.base) {
				continue
			}
			expected := l.valueBefore(cas.expected, in)
			if expected == nil || !l.retries(in) {
				continue
			}
			switch load, pinned := x.loadOf(expected, cas); {
			case load == nil:
			case pinned:
				x.log.Note(excuse.PinnedValue, in.Pos, staleRetry, subject(in))
			case x.watches(l, cas, expected):
				x.log.Note(excuse.WatchesLocation, in.Pos, staleRetry, subject(in))
			default:
				return &Bug{Kind: StaleCAS, At: in, Read: load, Subject: subject(in)}
			}
		}
	}
	return nil
}

func (l loop) isFixedAddress(addr *model.Value) bool {
	path := model.PathOf(addr)
	return !l.defines(path.Root) && !slices.ContainsFunc(path.Steps, func(in *model.Instr) bool {
		return len(in.Args) > 1 && l.defines(in.Args[1]) || in.Op == model.OpLoad && l.stores(in.Args[0])
	})
}

func (l loop) stores(addr *model.Value) bool {
	key := model.PathOf(addr).Key()
	return slices.ContainsFunc(l.Blocks, func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool {
			return in.Op == model.OpStore && model.PathOf(in.Args[0]).Key() == key
		})
	})
}

// valueBefore returns what v is on every iteration, if that is computed before the
// loop. It may come by way of a fresh object, as in node.next = top.Load().
func (l loop) valueBefore(v *model.Value, cas *model.Instr) *model.Value {
	if v = strip(v); !l.defines(v) {
		return v
	}
	load := v.DefinedBy(model.OpLoad)
	if load == nil || load.Args[0].DefinedBy(model.OpFieldAddr) == nil {
		return nil
	}
	field := load.Args[0].Def
	object := field.Args[0]
	if object.DefinedBy(model.OpAlloc) == nil {
		return nil
	}
	var stored []*model.Value
	for _, use := range object.Uses() {
		switch {
		case use == cas || use.Op == model.OpReturn || use.Op == model.OpCopy && slices.Equal(use.Dst.Uses(), []*model.Instr{cas}):
		case use.Op != model.OpFieldAddr:
			return nil
		case use.Index == field.Index:
			for _, access := range use.Dst.Uses() {
				if access.Op == model.OpStore && !l.Contains(access.Block) {
					stored = append(stored, strip(access.Args[1]))
				} else if access.Op != model.OpLoad {
					return nil
				}
			}
		}
	}
	if len(stored) != 1 {
		return nil
	}
	return stored[0]
}

// retries reports whether the loop comes back to cas after a failure, and only then.
func (l loop) retries(cas *model.Instr) bool {
	return l.returnsTo(cas, false) && !l.returnsTo(cas, true)
}

func (l loop) returnsTo(cas *model.Instr, result bool) bool {
	type edge struct{ from, to *model.Block }
	work, seen := []edge{{nil, cas.Block}}, map[edge]bool{}
	for i := 0; i < len(work); i++ {
		b := work[i].to
		succs := b.Succs
		if b.Last().Op == model.OpIf {
			if truth, known := outcome(b.Last().Args[0], cas, result, work[i].from, b); known && truth {
				succs = succs[:1]
			} else if known {
				succs = succs[1:]
			}
		}
		for _, s := range succs {
			if s == cas.Block {
				return true
			}
			if e := (edge{b, s}); l.Contains(s) && !seen[e] {
				seen[e] = true
				work = append(work, e)
			}
		}
	}
	return false
}

// outcome evaluates a condition in block b, entered from another, given the result of cas.
func outcome(cond *model.Value, cas *model.Instr, result bool, from, b *model.Block) (truth, known bool) {
	switch in := cond.Def; {
	case cond.Kind == model.Const:
		return cond.Int != 0, true
	case in == nil:
	case in == cas:
		return result, true
	case in.Op == model.OpUnary:
		truth, known = outcome(in.Args[0], cas, result, from, b)
		return !truth, known
	case isEquality(in) && in.Args[1].Kind == model.Const && in.Args[1].Type.Kind == model.Bool:
		truth, known = outcome(in.Args[0], cas, result, from, b)
		return truth == (in.Args[1].Int != 0) == (in.Tok == token.EQL), known
	case in.Op == model.OpPhi && in.Block == b && from != nil:
		return outcome(in.Args[slices.Index(b.Preds, from)], cas, result, nil, b)
	}
	return false, false
}

func isEquality(in *model.Instr) bool {
	return in.Op == model.OpBinary && (in.Tok == token.EQL || in.Tok == token.NEQ)
}

// watches reports whether the loop knows that the location may have changed: it
// compares a fresh load with the expected value, or it writes the location.
func (x *Finder) watches(l loop, cas *access, expected *model.Value) bool {
	isFresh := func(v *model.Value) bool {
		load := x.accessOf(strip(v).Def)
		return load != nil && load.prim == model.AtomicLoad && l.defines(strip(v)) && load.key() == cas.key()
	}
	for _, b := range l.Blocks {
		for _, in := range b.Instrs {
			if in.Prim().IsAtomicWrite() && in.Prim() != model.AtomicCAS && model.PathOf(in.Args[0]).Key() == cas.key() {
				return true
			}
			if in.Op == model.OpBinary && slices.ContainsFunc(in.Args, isFresh) &&
				slices.ContainsFunc(in.Args, func(v *model.Value) bool { return strip(v) == expected }) {
				return true
			}
		}
	}
	return false
}

// loadOf returns the load of the location of cas that gave v, in this function or
// in a caller, and whether the value is pinned on its way. It prefers one that is not.
func (x *Finder) loadOf(v *model.Value, cas *access) (load *model.Instr, pinned bool) {
	if own := x.accessOf(v.Def); own != nil && own.prim == model.AtomicLoad && own.key() == cas.key() {
		return v.Def, isPinned(v)
	}
	if v.Kind != model.Param {
		return nil, false
	}
	for _, call := range share.StaticCalls(x.prog, v.Body.Func) {
		outer := cas.at(call)
		if outer == nil || strip(outer.expected).Kind != model.Register {
			continue
		}
		if found, pinned := x.loadOf(strip(outer.expected), outer); found != nil && !pinned {
			return found, isPinned(v)
		} else if found != nil {
			load = found
		}
	}
	return load, true
}

// isPinned reports whether a test shows v to be one constant wherever a
// compare-and-swap or other call uses it, which makes that a wait for the constant.
func isPinned(v *model.Value) bool {
	for _, test := range v.Uses() {
		unequal := 0
		switch {
		case test.Op == model.OpIf:
			return true // a boolean
		case !isEquality(test) || test.Args[0].Kind != model.Const && test.Args[1].Kind != model.Const || len(test.Dst.Uses()) != 1:
			continue
		case test.Tok == token.EQL:
			unequal = 1
		}
		branch := test.Dst.Uses()[0]
		if branch.Op != model.OpIf {
			continue
		}
		other := branch.Block.Succs[unequal].Instrs[0]
		feedsOther := func(use *model.Instr) bool {
			return use != test && mayFeedCAS(use) && (use == other || flow.Reaches(other, use, v.Def))
		}
		if !slices.ContainsFunc(v.Uses(), feedsOther) {
			return true
		}
	}
	return false
}

func mayFeedCAS(use *model.Instr) bool {
	return use.Prim() != model.Format && use.Op != model.OpBox && use.Op != model.OpReturn && !isEquality(use)
}
