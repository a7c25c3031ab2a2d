package machine

import (
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/model"
)

// A Callback is a call that the client makes once, from inside one of its own callbacks:
// the first that a goroutine of the program calls while it holds no lock.
type Callback struct {
	Func *model.Func
	Args []Value // the receiver first

	// Handed limits it to a callback that gets the receiver as an argument. Otherwise any
	// function value will do.
	Handed bool
}

// CallBack arranges for c to be made.
func (s *State) CallBack(c Callback) { s.callback = &c }

// CalledBack reports whether the call that CallBack arranged has begun.
func (s *State) CalledBack() bool { return s.callback == nil }

// HasCallback reports whether a goroutine of the program has run a callback, from which the
// client could have called.
func (s *State) HasCallback() bool { return s.hasCallback }

// callsBack reports whether the unknown code of f has begun the client's callback.
func (r *runner) callsBack(f *frame, args []Value) bool {
	if r.g.site == nil || f.site == nil || f.fn != nil && !f.fn.Is(model.Abstract) {
		return false
	}
	isHanded := r.isHanded(f.site, args)
	if !isHanded && f.fn != nil {
		return false
	}
	r.hasCallback = true
	c := r.callback
	if c == nil || c.Handed && !isHanded || r.holdsLock() {
		return false
	}
	r.callback = nil
	r.enter(c.Func, nil, slices.Clone(c.Args), f.site)
	return true
}

// isHanded reports whether one of the arguments of a call is what the client owns, under a type that has methods.
func (r *runner) isHanded(call *model.Instr, args []Value) bool {
	if len(args) < len(call.Args) {
		return false
	}
	for i, arg := range args[len(args)-len(call.Args):] {
		if inner, _ := r.Unbox(arg); inner.kind == kPointer && r.isOwned(inner.obj) && len(call.Args[i].Type.Methods()) > 0 {
			return true
		}
	}
	return false
}

func (r *runner) holdsLock() bool {
	held := 0
	for _, e := range r.History() {
		switch {
		case e.G != r.g.id || !e.Prim.IsLockOp():
		case e.Prim == model.Unlock || e.Prim == model.RUnlock:
			held--
		case e.OK:
			held++
		}
	}
	return held > 0
}

// StartValue is like Start, for a function value of the run. It returns 0, and does
// nothing, if fn is not one.
func (s *State) StartValue(fn Value, args ...Value) int {
	f := s.FuncOf(fn)
	if f == nil {
		return 0
	}
	s.started++
	g := s.spawn(strconv.Itoa(s.started), nil)
	s.resume(g.id, f, s.resolve(fn).elems(), args)
	return g.id
}

// FuncOf returns the function that a function value runs, or nil if that is not known.
func (s *State) FuncOf(fn Value) *model.Func {
	if fn = s.resolve(fn); fn.kind != kFunc {
		return nil
	}
	return s.m.funcs.items[fn.n]
}
