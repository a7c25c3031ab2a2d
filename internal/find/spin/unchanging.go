package spin

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// unchanging finds a loop whose exits depend on nothing that it changes, and on
// nothing that it reads with synchronisation. Once it repeats, only a data race
// could end it.
func (x *Finder) unchanging(l loop, exits []*model.Instr) *Bug {
	s := &inputs{loop: l, fixed: map[*model.Value]bool{}}
	for _, exit := range exits {
		if !s.isFixed(exit.Args[0]) {
			return nil
		}
	}
	reads, earlier := s.reads, s.earlier
	a := l.activity()
	if a.opaque || a.syncs || s.variesBeforeExit() {
		return nil
	}
	if len(reads) == 0 {
		if a.works {
			return nil
		}
		return x.neverRead(earlier)
	}

	// Most loops are let off before the package is searched for writes.
	if a.works && slices.ContainsFunc(reads, func(r read) bool { return x.mayWriteByName(a, x.locationOf(r)) }) {
		return nil
	}
	return x.unsynchronised(l, a, reads)
}

// unsynchronised picks the read to blame. A loop that does some work may be meant to go on
// for ever under a setting. It waits for a write only if another goroutine makes one.
func (x *Finder) unsynchronised(l loop, a *activity, reads []read) *Bug {
	var bug *Bug
	info := share.For(x.prog, l.Header.Body.Func)
	for _, r := range slices.Backward(reads) {
		loc := x.locationOf(r)
		w := writersOf(info, loc)
		if a.works && mayWrite(info, a, w) {
			return nil
		}
		writes := slices.DeleteFunc(w.direct(), func(write *model.Instr) bool { return !x.isConcurrent(write, l, loc) })
		if len(writes) > 0 && (bug == nil || len(bug.Writes) == 0) || bug == nil && !a.works && !a.logs {
			bug = &Bug{Kind: Unsynchronised, Read: r.at, Subject: subject(r.load), Writes: writes}
		}
	}
	if bug == nil {
		x.log.Note(excuse.Setting, l.Pos, "a loop that reads %s without synchronisation", subject(reads[0].load))
	}
	if bug != nil && len(bug.Writes) == 0 && isCopy(bug.Read) {
		bug.Kind = Copied
	}
	return bug
}

func (x *Finder) locationOf(r read) location {
	if r.load.Op != model.OpLoad {
		return location{}
	}
	return x.locate(r.load.Args[0])
}

// mayWriteByName reports whether the loop stores to loc, as it may if that has no name.
func (x *Finder) mayWriteByName(a *activity, loc location) bool {
	stores := func(in *model.Instr) bool { return in.Op == model.OpStore && x.locate(in.Args[0]) == loc }
	return loc == location{} || slices.ContainsFunc(a.instrs, stores)
}

// mayWrite reports whether the loop itself may be among the writers.
func mayWrite(info *share.Info, a *activity, w writers) bool {
	inLoop := func(write share.Access) bool { return slices.Contains(a.instrs, write.Instr) }
	unseen := func(in *model.Instr) bool { return writesUnseen(info, in) }
	return slices.ContainsFunc(w.accesses, inLoop) || w.outside && slices.ContainsFunc(a.instrs, unseen)
}

// writesUnseen reports whether in may write to memory that outside code holds.
func writesUnseen(info *share.Info, in *model.Instr) bool {
	if in.Op == model.OpStore {
		return info.At(in.Args[0]).Unknown()
	}
	refers := func(v *model.Value) bool { return v.Type.Kind == model.Opaque || v.Type.Kind > model.String }
	return in.IsCall() && in.Prim() == model.NoPrim && in.Callee.Body() == nil && slices.ContainsFunc(in.Args, refers)
}

// neverRead explains a loop that reads nothing. A plain parameter that keeps a loop
// going is taken to be a setting.
func (x *Finder) neverRead(earlier []*model.Instr) *Bug {
	for _, in := range earlier {
		if load := x.accessOf(in); load != nil && !load.plain {
			return &Bug{Kind: ReadOnce, Read: in, Subject: subject(in)}
		}
		if in.Op == model.OpField && in.Args[0].Kind == model.Param {
			return &Bug{Kind: Copied, Read: in, Subject: subject(in)}
		}
	}
	return nil
}

// isCopy reports whether load reads a field of a parameter that is a struct.
func isCopy(load *model.Instr) bool {
	if load.Op != model.OpLoad || load.Args[0].DefinedBy(model.OpFieldAddr) == nil {
		return false
	}
	object := load.Args[0].Def.Args[0]
	return slices.ContainsFunc(object.Uses(), func(in *model.Instr) bool {
		return in.Op == model.OpStore && in.Args[0] == object && in.Args[1].Kind == model.Param
	})
}

// isConcurrent reports whether write may come from another goroutine while l runs.
func (x *Finder) isConcurrent(write *model.Instr, l loop, loc location) bool {
	waiter, writer := l.Header.Body.Func, write.Func()
	info := share.For(x.prog, waiter)
	isStarted := func(f *model.Func) bool { return slices.ContainsFunc(info.Callers(f), share.Call.Starts) }
	switch {
	case isStarted(writer):
		return writer != waiter
	case !isStarted(waiter):
		return false
	case loc.cell == nil:
		return writer != waiter && writer != x.prog.Init && !share.Unpublished(write.Args[0], write)
	}
	// A write to a local variable must follow the go statement.
	return slices.ContainsFunc(info.Callers(waiter), func(start share.Call) bool {
		return start.Instr.Func() == writer && flow.Reaches(start.Instr, write, nil)
	})
}

// inputs finds what the conditions of a loop are computed from.
type inputs struct {
	loop
	fixed   map[*model.Value]bool
	reads   []read         // the plain reads in the loop, each after those of its address
	earlier []*model.Instr // what computes the operands that come from before the loop
}

// A read is a load, and the instruction of the loop that makes it or calls its getter.
type read struct{ load, at *model.Instr }

// isFixed reports whether v is the same on each iteration, as long as memory is.
func (s *inputs) isFixed(v *model.Value) bool {
	fixed, seen := s.fixed[v]
	if !seen {
		s.fixed[v] = false // a value that depends on itself varies
		fixed = s.compute(v)
		s.fixed[v] = fixed
	}
	return fixed
}

func (s *inputs) compute(v *model.Value) bool {
	in := v.Def
	if !s.defines(v) {
		if in != nil {
			s.earlier = append(s.earlier, in)
		}
		return true
	}
	for arg := range in.Operands() {
		if !s.isFixed(arg) {
			return false
		}
	}
	switch {
	case in.Op == model.OpPhi:
		// As in: for v := x; !v; v = x
		return !slices.ContainsFunc(in.Args, func(arg *model.Value) bool {
			return arg.DefinedBy(model.OpLoad) == nil || model.PathOf(arg).Key() != model.PathOf(in.Args[0]).Key()
		})
	case in.Op == model.OpCall && in.Prim() == model.NoPrim:
		return s.addGetter(in, in)
	case in.Op == model.OpField:
		s.earlier = append(s.earlier, in)
	}
	return s.addPure(in, in)
}

func (s *inputs) addPure(in, at *model.Instr) bool {
	switch in.Op {
	case model.OpLoad, model.OpLookup:
		s.reads = append(s.reads, read{in, at})
	case model.OpCall:
		if in.Prim() != model.Len || in.Args[0].Type.Kind == model.Chan || in.Args[0].Type.Kind == model.Opaque {
			return false
		}
		if in.Args[0].Type.Kind == model.Map {
			s.reads = append(s.reads, read{in, at})
		}
	case model.OpCopy, model.OpConvert, model.OpUnary, model.OpBinary, model.OpExtract,
		model.OpField, model.OpIndex, model.OpFieldAddr, model.OpIndexAddr:
	default:
		return false
	}
	return true
}

// addGetter accepts a call of a function that only reads and computes.
func (s *inputs) addGetter(call, at *model.Instr) bool {
	if call.IsDynamic() || call.Callee.Has(^model.Aborts) || call.Callee.Body() == nil {
		return false
	}
	for in := range call.Callee.Body().Instrs() {
		isControl := in.Op == model.OpPhi || in.Op == model.OpJump || in.Op == model.OpIf || in.Op == model.OpReturn
		if !isControl && !s.addPure(in, at) {
			return false
		}
	}
	return true
}

// variesBeforeExit reports whether a changing condition decides which exits an
// iteration tries. Those that it has not yet tried may be open.
func (s *inputs) variesBeforeExit() bool {
	return slices.ContainsFunc(s.Blocks, func(b *model.Block) bool {
		if b.Last().Op != model.OpIf || s.isFixed(b.Last().Args[0]) {
			return false
		}
		return slices.ContainsFunc(reach(b, func(b *model.Block) []*model.Block {
			return slices.DeleteFunc(slices.Clone(b.Succs), func(next *model.Block) bool { return next == s.Header || !s.Contains(next) })
		}), s.isExit)
	})
}
