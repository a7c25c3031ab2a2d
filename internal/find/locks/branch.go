package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// This file holds the part of the evaluator that follows branches.

// test assumes that the branch goes the given way, and reports whether it can.
func (e *evaluator) test(s *state, branch *model.Instr, taken bool) bool {
	v := branch.Args[0]
	t, same := e.condition(v)
	holds := taken == same
	if !e.testAtomic(s, v, taken) || !e.testType(v, taken) || holds && !assumeElements(s, t) {
		return false
	}
	if !taken && e.endsFullSwitch(branch) {
		return false
	}
	if e.isSpent(v, t) {
		truth, known := s.known.eval(t)
		return !known || truth == holds
	}
	if !s.assume(t, holds) {
		return false
	}
	e.guards.noteTest(s, t)
	if !e.assumeOrigin(s, t, holds, maxOrigins) {
		return false
	}
	// What holds of a snapshot that was just taken holds of the memory too.
	if snapshot := e.names.registerOf(t); snapshot != nil && isLoadedFor(snapshot, branch) {
		e.guards.noteTest(s, e.names.term(snapshot))
		return s.assume(e.names.term(snapshot), holds)
	}
	return true
}

// endsFullSwitch reports whether branch is the last case of a switch without a default,
// which lists all the constants of a type. Its author takes it that one of them matches.
func (e *evaluator) endsFullSwitch(branch *model.Instr) bool {
	last, after := constantCase(branch), branch.Block.Succs[1]
	isDefault := len(after.Preds) == 1 && (len(after.Instrs) > 1 || after.Last().Pos.IsValid())
	if last == nil || isDefault || last.Args[0].Type.Origin == "" {
		return false
	}
	var listed []*model.Value
	for b := branch.Block; b != nil; b = failedBefore(b) {
		test := constantCase(b.Last())
		if test == nil || e.value(test.Args[0]) != e.value(last.Args[0]) {
			break
		}
		listed = append(listed, test.Args[1])
	}
	if len(listed) < 2 {
		return false
	}
	constants := e.constants(last.Args[0].Type)
	return len(constants) > 0 && all(constants, func(c *model.Value) bool {
		return slices.ContainsFunc(listed, func(v *model.Value) bool { return v.Int == c.Int && v.Str == c.Str })
	})
}

// constantCase returns the comparison of branch, if it asks whether a value equals a constant.
func constantCase(branch *model.Instr) *model.Instr {
	test := branch.Args[0].DefinedBy(model.OpBinary)
	if test == nil || test.Tok != token.EQL || test.Args[1].Kind != model.Const {
		return nil
	}
	return test
}

// failedBefore returns the block whose test must have failed just before b, or nil.
func failedBefore(b *model.Block) *model.Block {
	if len(b.Preds) == 1 && b.Preds[0].Last().Op == model.OpIf && b.Preds[0].Succs[1] == b {
		return b.Preds[0]
	}
	return nil
}

// assumeElements draws on the true condition t: an index below a length shows that
// there are elements.
func assumeElements(s *state, t term.Term) (feasible bool) {
	if t.Op() != term.OpLess || !t.IsLocal() {
		return true
	}
	length := t.Y()
	return length.Op() != term.OpLen || length.IsLocal() || s.assume(length, true)
}

// isLoadedFor reports whether nothing but a comparison stands between the load of v and the branch.
func isLoadedFor(v *model.Value, branch *model.Instr) bool {
	load := v.DefinedBy(model.OpLoad)
	if load == nil || load.Block != branch.Block {
		return false
	}
	return branch.Seq-load.Seq <= 2 && branch.Block.Instrs[branch.Seq-1].Dst != nil
}

func isEquality(in *model.Instr) bool { return in.Tok == token.EQL || in.Tok == token.NEQ }

// testAtomic handles a branch on an atomic flag. Others may raise such a flag at any
// time, so all that a path can know is that it has raised the flag itself.
func (e *evaluator) testAtomic(s *state, v *model.Value, holds bool) (feasible bool) {
	if def := v.DefinedBy(model.OpUnary); def != nil {
		v, holds = def.Args[0], !holds
	} else if def := v.DefinedBy(model.OpBinary); def != nil && isEquality(def) && def.Args[1].IsZero() {
		v, holds = def.Args[0], holds == (def.Tok == token.NEQ)
	}
	in := v.DefinedBy(model.OpCall)
	if in == nil || !foundFlagDown(in, holds) {
		return true
	}
	flag := e.names.term(in.Args[0]).Load().Raised()
	if s.knows(flag) {
		return false
	}
	if s.assume(flag.Initial(), false); in.Prim() != model.AtomicLoad {
		s.write(flag, true, true)
	}
	return true
}

// foundFlagDown reports whether a call with the given result has seen an atomic zero.
func foundFlagDown(call *model.Instr, result bool) bool {
	switch call.Prim() {
	case model.AtomicCAS:
		return result && call.Args[1].IsZero()
	case model.AtomicLoad, model.AtomicSwap:
		return !result
	}
	return false
}

// testType reports whether a type assertion can go the given way, as far as the caller knows.
func (e *evaluator) testType(v *model.Value, holds bool) (feasible bool) {
	if len(e.types) == 0 || v.DefinedBy(model.OpExtract) == nil || v.Def.Index != 1 {
		return true
	}
	assertion := v.Def.Args[0].DefinedBy(model.OpTypeAssert)
	if assertion == nil || assertion.Type.Kind == model.Interface || assertion.Type.Generic {
		return true
	}
	t := e.types[e.names.term(assertion.Args[0])]
	return t == nil || holds == (t.Name == assertion.Type.Name)
}

// isSpent reports whether t, the condition of the branch on v, can never come up again:
// it is the comparison of a register that has no other use. Most conditions are.
func (e *evaluator) isSpent(v *model.Value, t term.Term) bool {
	if !t.IsLocal() || v.Def == nil || len(v.Uses()) != 1 {
		return false
	}
	if v.Def.Op == model.OpBinary && v.Def.Args[1].Kind == model.Const {
		v = v.Def.Args[0]
	}
	if v.DefinedBy(model.OpExtract) != nil {
		return len(v.Uses()) == 1 && v.Def.Args[0].DefinedBy(model.OpTypeAssert) == nil
	}
	return v.DefinedBy(model.OpCall) != nil && len(v.Uses()) == 1 && e.names.term(v) == register(v)
}

// maxOrigins bounds how many joins and branches assumeOrigin looks back.
const maxOrigins = 4

// assumeOrigin draws on where a value came from. If t is a phi to which only one edge
// can give the truth that it has, as with "ok := a && b", the path took that edge.
func (e *evaluator) assumeOrigin(s *state, t term.Term, holds bool, depth int) (feasible bool) {
	v := e.names.registerOf(t)
	if depth == 0 || v == nil || v.DefinedBy(model.OpPhi) == nil {
		return true
	}
	phi, edge := v.Def, -1
	for i, arg := range phi.Args {
		if phi.Block.Preds[i].Index >= phi.Block.Index {
			return true // what held in an earlier round may not hold now
		}
		if truth, known := e.truth(&state{}, arg); !known || truth == holds {
			if edge >= 0 {
				return true
			}
			edge = i
		}
	}
	return edge >= 0 && e.assumeEdge(s, phi, edge, holds, depth)
}

// assumeEdge assumes that the phi has the given truth from the given edge, and that
// the branches before it led there.
func (e *evaluator) assumeEdge(s *state, phi *model.Instr, edge int, holds bool, depth int) (feasible bool) {
	assume := func(v *model.Value, holds bool) bool {
		t, same := e.condition(v)
		return s.assume(t, holds == same) && e.assumeOrigin(s, t, holds == same, depth-1)
	}
	if !assume(phi.Args[edge], holds) {
		return false
	}
	from, to := phi.Block.Preds[edge], phi.Block
	for range maxOrigins {
		if branch := from.Last(); branch.Op == model.OpIf && !assume(branch.Args[0], from.Succs[0] == to) {
			return false
		}
		if len(from.Preds) != 1 {
			break
		}
		from, to = from.Preds[0], from
	}
	return true
}
