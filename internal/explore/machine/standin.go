package machine

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// meetWorld takes the next step of a call of unknown code, and reports false if package
// world has nothing to say of it. See Config.World.
func (r *runner) meetWorld(f *frame, args []Value) bool {
	if !r.m.cfg.World || f.site == nil || f.pc > 0 {
		return false
	}
	if f.fn != nil {
		if s, ok := world.For(f.fn); ok && r.holds(s.When, args) {
			r.runStandIn(f, s.Func(), args)
			return true
		}
	}
	return f.prim == primOpaque && (r.lend(f, args) || r.useConnection(f, args))
}

func (r *runner) holds(c world.Condition, args []Value) bool {
	switch c {
	case world.OnStream:
		return slices.ContainsFunc(args, func(v Value) bool { return r.isConnection(v) || r.m.isStub(v) || r.leadsToStandIn(v) })
	case world.OnOwn:
		return args[0].kind == kPointer && world.Owns(r.heap[args[0].obj].site)
	case world.OnKnown:
		return args[0].kind != kUnknown && !r.Foreign(args[0])
	}
	return true
}

// leadsToStandIn reports whether v leads to something that a stand-in has made, and that has not escaped.
func (s *State) leadsToStandIn(v Value) bool {
	return s.leadsToObject(v, func(o *object) bool { return world.Owns(o.site) })
}

// LeadsToPipe reports whether v leads to a pipe that has not escaped.
func (s *State) LeadsToPipe(v Value) bool {
	return s.leadsToObject(v, func(o *object) bool { return o.waitable == Signal && world.Owns(o.site) })
}

func (s *State) leadsToObject(v Value, wanted func(*object) bool) (found bool) {
	if !v.hasRefs() || v.kind == kUnknown {
		return false
	}
	marks := s.newMarks()
	s.walk(v, func(id int32) bool {
		o := s.heap[id]
		if found || o.escaped || o.sym != nil || marks.count > maxSurvey || !marks.visit(id) {
			return false
		}
		found = wanted(o)
		return true
	})
	return found
}

// lend lets unknown code use a pipe that it is given, if it is likely to be done with it
// when it returns. With no goroutine at the other end yet, it must mean to keep it.
func (r *runner) lend(f *frame, args []Value) bool {
	first := len(args) - len(f.site.Args) // after the function value, if there is one
	if first < 0 || world.Owns(f.site) {
		return false
	}
	for i, v := range args[first:] {
		if v.kind != kBox {
			continue
		}
		if s, ok := world.Borrower(f.site, f.fn, i); ok && !r.isAlone() && r.LeadsToPipe(v) {
			args[first+i] = Value{}
			r.opaque(f, args)
			r.runStandIn(f, s.Func(), []Value{v})
			return true
		}
	}
	return false
}

// isAlone reports whether the goroutine is the client's, and all others have ended.
func (r *runner) isAlone() bool {
	return r.g.site == nil && !slices.ContainsFunc(r.gs, func(g *goroutine) bool { return g != r.g && len(g.frames) > 0 })
}

// runStandIn calls fn for the frame f, which keeps only fn and waits for its results.
func (r *runner) runStandIn(f *frame, fn *model.Func, args []Value) {
	args = slices.Clone(args[:len(fn.Body().Params)])
	f.prim, r.g.slots = primStandIn, append(r.g.slots[:f.base], r.m.Func(fn))
	r.enter(fn, nil, args, f.site)
}

// adapt turns the results of a stand-in into those of the function that it stands for.
func (r *runner) adapt(f *frame, standIn Value) Value {
	reply := r.takeReply()
	have, want := r.m.funcs.items[standIn.n].Body().Results, world.Results(f.site)
	if len(have) == 1 {
		reply = list([]Value{reply})
	}
	given := len(have)
	if world.EndsInError(have) {
		given--
	}
	results := make([]Value, len(want))
	for i := range want {
		switch {
		case i < given:
			results[i] = reply.at(i)
		case i == len(want)-1 && world.EndsInError(want):
			results[i] = reply.at(given)
		default:
			results[i] = r.fresh()
		}
	}
	if len(results) == 1 {
		return results[0]
	}
	return Tuple(results...)
}

// serveStandIn runs one of the functions that standin/machine.go of package world describes.
func (r *runner) serveStandIn(f *frame, args []Value) Value {
	switch f.prim {
	case world.Guess:
		return Bool(r.assume(2) == 1)
	case world.Unknown:
		return r.fresh()
	case world.SomeCount:
		return r.Positive()
	case world.Failure:
		return r.failure()
	case world.Sentinel:
		return r.Sentinel(r.m.strings.items[args[0].n])
	case world.Known:
		return Bool(r.isOwnData(args[0]))
	case world.IsPiped:
		return Bool(r.LeadsToPipe(args[0]))
	case world.Surrender:
		r.fill(r.unboxed(args[0]))
		r.opaque(f, args)
	case world.CallSite:
		return Int(r.callSite())
	case world.InnerLoop:
		return Int(r.innerLoop())
	case world.ClosesAfter:
		return Bool(r.closesAfter())
	case world.Relay:
		if c := args[0]; c.kind == kChan {
			r.edit(c.obj).armed = !args[1].IsZero()
		}
	}
	return Value{}
}

// Sentinel returns the error in the package variable of that qualified name.
func (s *State) Sentinel(name string) Value {
	return s.read(s.global(&model.Value{Kind: model.Global, Name: name, Type: errorAddr}))
}

func (r *runner) failure() Value {
	err := r.fresh()
	r.notNil(err)
	r.exclude(err, r.Sentinel("io.EOF"))
	return err
}

// isOwnData reports whether the interface v holds something that the program has made.
// Of a slice it is enough that its length is known.
func (r *runner) isOwnData(v Value) bool {
	x, t := r.Unbox(v)
	switch x = r.resolve(x); {
	case x.kind == kSlice:
		return r.heap[x.obj].val.kind != kUnknown
	case x.kind == kUnknown && t != nil && t.Kind == model.Slice:
		length, ok := r.known(x, key(keyLen, 0))
		return ok && length.kind != kUnknown
	case t != nil && t.Kind == model.Pointer:
		return true // its type is, and so its methods are
	}
	return x.kind != kUnknown && !r.Foreign(x)
}

// fill makes unknown the elements of a slice that unknown code reads into.
func (r *runner) fill(v Value) {
	if v.kind == kSlice && !r.peek(v.array()).hasRefs() {
		r.write(v.array(), r.fresh())
	}
}

func identify(sum uint64, in *model.Instr) uint64 {
	return mix(sum, uint64(in.Pos.Line)<<40|uint64(in.Block.Index)<<20|uint64(in.Seq))
}

func (r *runner) callSite() int64 {
	var sum uint64
	for _, in := range r.Stack(r.g.id) {
		if !world.Owns(in) {
			sum = identify(sum, in)
		}
	}
	return int64(sum)
}

func (r *runner) innerLoop() int64 {
	for _, in := range r.Stack(r.g.id) {
		if in.Func().Is(model.RangeBody) {
			return int64(identify(0, in.Block.Body.Blocks[0].Last()))
		}
		for _, loop := range slices.Backward(in.Block.Body.Loops) {
			if loop.Contains(in.Block) {
				return int64(identify(uint64(loop.Pos.Line), loop.Header.Last()))
			}
		}
	}
	return 0
}

func (r *runner) closesAfter() bool {
	call := r.programCall()
	if call == nil {
		return false
	}
	var next *model.Instr
	for in := range call.Block.Body.Instrs() {
		if in.Pos.Compare(call.Pos) > 0 && mayReadOrClose(in) && (next == nil || in.Pos.Compare(next.Pos) < 0) {
			next = in
		}
	}
	return next != nil && next.Callee != nil && next.Callee.Ident == "Close"
}

func mayReadOrClose(in *model.Instr) bool {
	if in.Op != model.OpCall || in.Callee == nil {
		return in.Op == model.OpCall
	}
	return in.Prim() == model.NoPrim && in.Callee.Has(model.Unknown|model.CallsBack) && !strings.HasPrefix(in.Callee.Ident, "Write")
}

// programCall returns the call by which the goroutine has come to the stand-ins, or nil if they started it.
func (r *runner) programCall() *model.Instr {
	for _, in := range r.Stack(r.g.id) {
		if !world.Owns(in) {
			return in
		}
	}
	return nil
}
