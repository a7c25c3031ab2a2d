package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file finds the channels of one slot that serve as locks. Either a send takes the
// lock and a receive releases it, or the channel starts with a token and it is the other
// way round.

// A slotUse is all that the package does with the one-slot channels of a field, a variable
// or a declared type.
type slotUse struct {
	makers  []*model.Func
	ops     []slotOp
	isOther bool // they have another size, are closed, or are passed on
}

// A slotOp is a send or a receive.
type slotOp struct {
	in    *model.Instr
	sends bool
}

// slotKey returns the field, variable or declared type that the channel v belongs to, or "".
func (a *analysis) slotKey(v *model.Value) string {
	if a.Declares(v.Type.Origin) {
		return v.Type.Origin
	}
	if class := model.ClassOf(source(v)); a.Declares(class) && !token.IsExported(class[len(share.Owner(class))+1:]) {
		return class
	}
	return ""
}

// findSlotLocks returns the lock operation that each send and receive amounts to. A select
// has one for each case.
func (a *analysis) findSlotLocks() (ops map[channelOp]model.Prim) {
	uses := a.oneSlotChannels()
	if len(uses) == 0 {
		return nil
	}
	for _, f := range a.Funcs {
		for in := range f.Body().Instrs() {
			for v := range in.Operands() {
				if v.Type.Kind == model.Chan && uses[a.slotKey(v)] != nil {
					uses[a.slotKey(v)].add(in, v)
				}
			}
		}
	}
	for key, use := range uses {
		for in, op := range a.asLock(use) {
			put(&ops, channelOp{in, key}, op)
		}
	}
	return ops
}

// A channelOp is an instruction, and the slotKey of one of its channels.
type channelOp struct {
	in  *model.Instr
	key string
}

func (a *analysis) oneSlotChannels() (uses map[string]*slotUse) {
	others := map[string]bool{}
	for _, f := range append(slices.Clip(a.Funcs), a.Init) {
		if f == nil || !f.Has(model.Signals) || f.Is(model.InTest) {
			continue
		}
		for in := range f.Body().Instrs() {
			key, made := a.madeChannel(in)
			switch {
			case key == "":
			case made == nil || made.Args[0].Kind != model.Const || made.Args[0].Int != 1:
				others[key] = true
			case uses[key] == nil:
				put(&uses, key, &slotUse{makers: []*model.Func{f}})
			default:
				uses[key].makers = append(uses[key].makers, f)
			}
		}
	}
	for key := range others {
		delete(uses, key)
	}
	return uses
}

// madeChannel returns the slotKey to which in gives a channel, and the make of that if it is new.
func (a *analysis) madeChannel(in *model.Instr) (key string, made *model.Instr) {
	switch {
	case in.Op == model.OpMakeChan && a.Declares(in.Dst.Type.Origin):
		return in.Dst.Type.Origin, in
	case in.Op != model.OpStore || in.Args[1].Type.Kind != model.Chan || a.Declares(in.Args[1].Type.Origin):
		return "", nil
	}
	made = in.Args[1].DefinedBy(model.OpMakeChan)
	if made != nil && len(made.Dst.Uses()) > 1 {
		made = nil // it has another name too
	}
	return model.ClassOf(in.Args[0]), made
}

func (u *slotUse) add(in *model.Instr, v *model.Value) {
	switch {
	case in.Func().Is(model.InTest) || in.Prim() == model.Len || in.Prim() == model.Cap:
	case in.Op == model.OpSend && in.Args[0] == v, in.Op == model.OpRecv && !in.CommaOk:
		u.ops = append(u.ops, slotOp{in, in.Op == model.OpSend})
	case in.Op == model.OpSelect:
		i := slices.IndexFunc(in.Cases, func(c model.Case) bool { return c.Chan == v })
		u.ops, u.isOther = append(u.ops, slotOp{in, i >= 0 && in.Cases[i].Send != nil}), u.isOther || i < 0
	case in.Op == model.OpRecv || in.Prim() == model.Close || v.Type.Origin == "":
		u.isOther = true // only a declared type is followed wherever it goes
	}
}

// asLock returns the lock operations of the channels, or nil if they are used in another way.
func (a *analysis) asLock(u *slotUse) map[*model.Instr]model.Prim {
	fills := func(op slotOp) bool { return op.sends && slices.Contains(u.makers, op.in.Func()) }
	hasToken := slices.ContainsFunc(u.ops, fills)
	ops := map[*model.Instr]model.Prim{}
	for _, op := range without(u.ops, fills) {
		takes := op.sends != hasToken
		carriesData := !hasToken && op.in.Op == model.OpRecv && op.in.Dst != nil && len(op.in.Dst.Uses()) > 0
		if u.isOther || carriesData || !takes && op.in.Op == model.OpSelect {
			return nil
		}
		if ops[op.in] = model.Unlock; takes {
			ops[op.in] = model.Lock
		}
	}
	if !a.areBalanced(ops) {
		return nil
	}
	return ops
}

// A section is where a declaration, with its literals, first takes and first releases a lock.
type section struct{ take, release model.Pos }

func (s *section) add(op model.Prim, at model.Pos) {
	first := &s.release
	if op == model.Lock {
		first = &s.take
	}
	if !first.IsValid() || at.Compare(*first) < 0 {
		*first = at
	}
}

func (s *section) isWhole() bool { return s.take.IsValid() && s.release.IsValid() }

// areBalanced reports whether the functions take first and release later, themselves or by
// helpers that do one half. Those that signal each other through the channel do not.
func (a *analysis) areBalanced(ops map[*model.Instr]model.Prim) bool {
	sections := map[*model.Func]*section{}
	add := func(in *model.Instr, op model.Prim) {
		f := in.Func().Outermost()
		if sections[f] == nil {
			sections[f] = new(section)
		}
		sections[f].add(op, in.Pos)
	}
	for in, op := range ops {
		add(in, op)
	}
	halves := map[*model.Instr]model.Prim{}
	for in, op := range ops {
		if f := in.Func().Outermost(); !sections[f].isWhole() {
			if in.Block.InLoop() || in.Func() != f && op == model.Lock {
				return false
			}
			halves[in] = op
		}
	}
	for in, op := range halves {
		for _, call := range a.calls(in.Func().Outermost()) {
			add(call, op)
		}
	}
	whole := 0
	for f, s := range sections {
		switch {
		case s.isWhole() && s.release.Compare(s.take) < 0, !s.isWhole() && len(f.Body().Loops) > 0:
			return false
		case s.isWhole():
			whole++
		}
	}
	return whole > 0
}

// slotOperation returns the lock operation that in makes on the channel v, if any.
func (a *analysis) slotOperation(in *model.Instr, v *model.Value) model.Prim {
	if len(a.slotLocks) == 0 {
		return model.NoPrim
	}
	return a.slotLocks[channelOp{in, a.slotKey(v)}]
}
