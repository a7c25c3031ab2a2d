package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A medium is the kind of thing that carries a signal.
type medium uint8

const (
	byClose   medium = iota // a channel is closed
	byToken                 // an empty message is sent
	byContext               // a context ends
	byTimer                 // time passes
	byFlag                  // a field is set, and stays so
	byHangUp                // a connection is closed under its reader
)

// A signal is an event that tells a goroutine to stop waiting.
type signal struct {
	medium  medium
	name    string
	sources []any          // two signals that have one of these in common may be the same
	raisers []*model.Instr // the package's statements that give it
	outside bool           // other packages, or the clock, can give it too
}

func (s *signal) is(t *signal) bool {
	return slices.ContainsFunc(s.sources, func(x any) bool { return slices.Contains(t.sources, x) })
}

// makers returns the statements that make the channel or the context of s.
func (s *signal) makers() (makers []*model.Instr) {
	for _, source := range s.sources {
		switch source := source.(type) {
		case *model.Instr:
			makers = append(makers, source)
		case *model.Value:
			if call := callOf(source); call != nil {
				makers = append(makers, call)
			}
		}
	}
	return makers
}

// signalOf returns the signal for which the receive o waits, or nil if it waits for data.
func (f *finder) signalOf(o *op) *signal {
	s, ok := f.signals[o]
	if !ok && o.verb == receive {
		if s = f.classify(o); s != nil {
			s.name = o.Text
		}
		f.signals[o] = s
	}
	return s
}

func (f *finder) classify(o *op) *signal {
	elem := o.Value.Type.Elem
	isEmpty := elem != nil && elem.Kind == model.Struct && len(elem.Fields) == 0 && elem.Origin == ""
	switch sends := f.peers(o, send); {
	case elem == nil:
		return nil
	case o.makers() != nil && len(sends) == 0 && (isEmpty || o.isPrivate(share.Send)):
		return f.closing(o)
	case o.makers() != nil && (isEmpty || elem.Kind == model.Bool):
		return f.message(o)
	case o.makers() != nil:
		return nil
	case elem.Name == "time.Time":
		return &signal{medium: byTimer, outside: true}
	case !isEmpty:
		return nil
	}
	s := f.closing(o)
	s.outside = false
	for _, origin := range f.origins(o.Value) {
		if call := contextCall(origin, "Done"); call != nil {
			s.medium = byContext
			f.addContext(s, call.Args[0])
		} else {
			s.sources, s.outside = append(s.sources, origin), s.outside || origin.Kind == model.Param
		}
	}
	return s
}

// closing returns the signal that the channel of o is closed.
func (f *finder) closing(o *op) *signal {
	s := &signal{medium: byClose, name: o.Text, raisers: instrsOf(f.peers(o, closeChan)), outside: !o.isPrivate(share.Close)}
	makers, _ := o.at.Makers()
	for _, maker := range makers {
		s.sources = append(s.sources, maker)
	}
	return s
}

// message returns the signal that anything at all comes on the channel of o.
func (f *finder) message(o *op) *signal {
	s := f.closing(o)
	s.medium, s.raisers = byToken, append(s.raisers, instrsOf(f.peers(o, send))...)
	return s
}

// addContext adds to s all that ends ctx.
func (f *finder) addContext(s *signal, ctx *model.Value) {
	for _, origin := range f.origins(ctx) {
		call := callOf(origin)
		if slices.Contains(s.sources, any(origin)) || call != nil && call.Prim() == model.ContextRoot {
			continue
		}
		s.sources = append(s.sources, origin)
		if call == nil {
			s.outside = true
			continue
		}
		s.outside = s.outside || call.Prim() == model.ContextDeadline
		s.raisers = with(s.raisers, f.cancelCalls(call)...)
		for _, parent := range call.Args {
			if parent.Type.Name == "context.Context" {
				f.addContext(s, parent)
			}
		}
	}
}

// tested returns the signals for which a condition asks, in a helper too.
func (f *finder) tested(cond *model.Value) []*signal { return f.testedBy(cond.Def, 2) }

func (f *finder) testedBy(in *model.Instr, depth int) (list []*signal) {
	switch {
	case in == nil:
	case in.Op == model.OpUnary || in.Op == model.OpBinary:
		for _, arg := range in.Args {
			list = with(list, f.testedBy(arg.Def, depth)...)
		}
	case in.Op == model.OpLoad || in.Prim() == model.AtomicLoad:
		if s := f.flag(in); s != nil {
			list = append(list, s)
		}
	case in.Op == model.OpExtract && in.Args[0].Def.Default:
		for _, o := range f.byInstr[in.Args[0].Def] {
			if s := f.signalOf(o); s != nil && s.medium != byToken {
				list = append(list, s)
			}
		}
	case in.Dst != nil && contextCall(in.Dst, "Err") != nil:
		s := &signal{medium: byContext, name: model.PathOf(in.Args[0]).String()}
		f.addContext(s, in.Args[0])
		list = append(list, s)
	case in.Op == model.OpCall && depth > 0 && !in.IsDynamic() && isPredicate(in.Callee):
		for inner := range in.Callee.Body().Instrs() {
			list = with(list, f.testedBy(inner, depth-1)...)
		}
	}
	return list
}

// isPredicate reports whether fn is a small function of the package that answers a question.
func isPredicate(fn *model.Func) bool {
	const maxBlocks = 8
	if !isOwn(fn) || fn.Body() == nil {
		return false
	}
	body := fn.Body()
	return len(body.Blocks) <= maxBlocks && len(body.Loops) == 0 && len(body.Results) == 1
}

// flag returns the signal that the field which load reads is set, or nil if that is no
// flag. A flag is given one constant only, save by code that starts goroutines afresh.
func (f *finder) flag(load *model.Instr) *signal {
	class := model.ClassOf(load.Args[0])
	if kind := load.Dst.Type.Kind; class == "" || kind != model.Bool && kind != model.Int {
		return nil
	}
	s, ok := f.flags[class]
	if !ok {
		if raisers := f.setters(class); len(raisers) > 0 {
			s = &signal{medium: byFlag, name: model.PathOf(load.Args[0]).String(), sources: []any{class}, raisers: raisers}
		}
		f.flags[class] = s
	}
	return s
}

func (f *finder) setters(class string) (setters []*model.Instr) {
	var set *model.Value
	for _, write := range f.info.Class(class).Accesses(share.Write) {
		in := write.Instr
		if write.Initial || write.Extent != share.Exact || share.Builds(in) || startsLoop(in.Func()) {
			continue
		}
		v := in.Args[len(in.Args)-1]
		if v.Kind != model.Const || in.Prim() == model.AtomicAdd || set != nil && set.Int != v.Int {
			return nil
		}
		set, setters = v, append(setters, in)
	}
	return setters
}

// startsLoop reports whether fn has a go statement for a function that may loop.
func startsLoop(fn *model.Func) bool {
	for in := range fn.Body().Instrs() {
		if in.Op == model.OpGo && (in.Callee == nil || in.Callee.Has(model.Loops)) {
			return true
		}
	}
	return false
}

// earlyRaiser returns whether s can be given while the goroutine of o still has o ahead of
// it, and the statement that gives it, if that is the package's. That is so unless the
// goroutine gives it itself, or whoever does so waits first or needs a lock that o is under.
func (f *finder) earlyRaiser(s *signal, o *op) (raiser *model.Instr, ok bool) {
	held := slices.Concat(f.locksAt(o.Instr), f.releasedAfter(o.Instr))
	for _, in := range s.raisers {
		if !f.sharesLock(held, f.locksBefore(in)) && f.comesUnasked(in, f.threads(o.fn()), 0) {
			return in, true
		}
	}
	return nil, s.outside
}

// comesUnasked reports whether a thread other than these can come to in without waiting.
func (f *finder) comesUnasked(in *model.Instr, others []thread, depth int) bool {
	fn := in.Func()
	if depth == maxDepth || f.waitsBefore(in) || f.dependsOnCount(in) {
		return false
	}
	if f.isRoot(fn) && !slices.ContainsFunc(others, func(t thread) bool { return t.root == fn }) {
		if t, ok := f.goroutineOf(fn); !ok || !f.waitsBefore(t.start) {
			return true
		}
	}
	calls := f.calls(fn)
	return slices.ContainsFunc(calls, func(call *model.Instr) bool {
		// A helper that is called again after a wait may act on another object each time.
		isNextStage := func(next *model.Instr) bool {
			return next.Func() == call.Func() && next != call && flow.Reaches(call, next, nil) && f.waitsBefore(next)
		}
		return !slices.ContainsFunc(calls, isNextStage) && f.comesUnasked(call, others, depth+1)
	})
}

// waitsBefore reports whether the function of in may wait for another goroutine before in.
func (f *finder) waitsBefore(in *model.Instr) bool {
	if f.waits == nil {
		waits := slices.Concat(f.ops[send], f.ops[receive], f.ops[groupWait], f.ops[condWait])
		waits = filter(waits, func(o *op) bool { return !o.Instr.Default })
		f.waits = f.calling(append(instrsOf(waits), f.pollingPauses()...)...)
	}
	return len(f.waits.before(in)) > 0
}

// pollingPauses returns the calls by which a loop sleeps or yields.
func (f *finder) pollingPauses() (pauses []*model.Instr) {
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			if isPause(in) && isInLoop(in) {
				pauses = append(pauses, in)
			}
		}
	}
	return pauses
}

func isPause(in *model.Instr) bool { return in.Prim() == model.Sleep || in.Prim() == model.Gosched }

// dependsOnCount reports whether in runs only at some value of a counter, as of the users that are left.
func (f *finder) dependsOnCount(in *model.Instr) bool {
	isStep := func(write *model.Instr) bool {
		return write.Prim() == model.AtomicAdd || write.Op == model.OpStore && write.Args[1].DefinedBy(model.OpBinary) != nil
	}
	return slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool {
		return slices.ContainsFunc(f.writersOf(t.If.Args[0].Def, 3), isStep)
	})
}

// isPeriodic reports whether a timer makes a loop come to o again and again.
func (f *finder) isPeriodic(o *op) bool {
	return slices.ContainsFunc(f.callChain(o.Instr), func(site *model.Instr) bool {
		w := walk{f: f, goal: at(site), guesses: func(t flow.Turn) bool { return leavesLoop(t.Other()) }}
		for in := range site.Func().Body().Instrs() {
			isTick := func(r *op) bool {
				s := f.signalOf(r)
				return s != nil && s.medium == byTimer && w.from(in, r.taken(true)) != nil
			}
			if isInLoop(in) && isInLoop(site) && (isPause(in) && w.from(in, nil) != nil || slices.ContainsFunc(f.byInstr[in], isTick)) {
				return true
			}
		}
		return false
	})
}

// raiserBelow returns a statement by which a call of fn gives s, or nil.
func (f *finder) raiserBelow(s *signal, fn *model.Func) *model.Instr {
	return first(s.raisers, func(in *model.Instr) bool { return slices.Contains(f.below(fn), in.Func()) })
}

// raisedBy returns the entry points that give s.
func (f *finder) raisedBy(s *signal) []*model.Func { return f.entries(s.raisers...) }

// step words that a goroutine gives s at raiser, which may be nil.
func (s *signal) step(goroutine int, raiser *model.Instr) model.Step {
	if raiser == nil {
		return model.Step{}
	}
	switch s.medium {
	case byContext:
		return step(goroutine, raiser, "cancels the context")
	case byFlag:
		return step(goroutine, raiser, "sets %s", s.name)
	case byToken:
		return step(goroutine, raiser, "signals on %s", raiser.Text)
	}
	return step(goroutine, raiser, "closes %s", raiser.Text)
}
