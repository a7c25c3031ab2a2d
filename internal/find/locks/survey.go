package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// surveySteps is the budget of a [Survey] for one walk of one function.
const surveySteps = 200_000

// A Survey tells another engine which locks are held at each instruction.
type Survey struct{ a *analysis }

// NewSurvey returns the survey of u. It walks a function only when it is asked.
func NewSurvey(u *unit.Unit) *Survey { return &Survey{newAnalysis(u, Config{Steps: surveySteps})} }

// A Mention is a lock as one function sees it.
type Mention struct {
	Class string       // as in [Lock], but empty for a local variable
	Value *model.Value // its address or interface, if the function has that
	Read  bool
}

// A Stance is what a function has done to locks on some of the paths to an instruction.
type Stance struct {
	Held     []Mention // taken since the entry
	Released []Mention // its caller's
	Deferred []Mention // those of either that its deferred calls would release in a panic
}

// Holdings describe one function.
type Holdings struct {
	// Before has the stances in which each instruction runs, and none for one that cannot
	// run. Those of a defer statement are the ones in which its call is made.
	Before map[*model.Instr][]Stance

	// Operates has the operations on locks, and Takes those that take one or try to.
	Operates map[*model.Instr]bool
	Takes    map[*model.Instr]Mention

	// Unsure are the locks of which the stances may be wrong.
	Unsure []Mention
}

// A Flag is the value of a parameter or free variable that is a boolean or an integer.
type Flag struct {
	Slot   int
	Value  int64 // 1 for true
	IsBool bool
}

// MayLock reports whether f, or a function that it names, may operate on a lock.
func (sv *Survey) MayLock(f *model.Func) bool { return sv.a.locks(f) }

// ChangesLocks reports whether f may return with other locks held than it was called with.
func (sv *Survey) ChangesLocks(f *model.Func) bool {
	return sv.a.locks(f) && sv.a.outcome(f).summary.hasEffect()
}

// Holdings walks f, which has a body, for a call with the given flags. It returns nil if
// f has too many paths.
func (sv *Survey) Holdings(f *model.Func, flags []Flag) *Holdings {
	if h := sv.walk(f, flags, fine); h != nil {
		return h
	}
	return sv.walk(f, flags, usual)
}

func (sv *Survey) walk(f *model.Func, flags []Flag, g grain) (h *Holdings) {
	defer func() {
		if recover() != nil {
			h = nil // as in walkOnce, a failure costs one function
		}
	}()
	var start state
	for _, flag := range flags {
		if t := term.Param(flag.Slot); flag.IsBool {
			start.assume(t, flag.Value != 0)
		} else {
			start.assume(comparison(token.EQL, t, term.Int(flag.Value)))
		}
	}
	w := sv.a.newWalker(f, g)
	w.keepsDefers = true
	w.findStates(start)
	o := observer{w: w, values: map[term.Term]*model.Value{}}
	o.Before = map[*model.Instr][]Stance{}
	w.observe = o.note
	w.visitStates()
	o.Unsure = mapped(slices.Concat(w.ledger.unsure, w.ledger.maybeTaken), o.mention)
	return &o.Holdings
}

// An observer turns the states of one walk into Holdings.
type observer struct {
	Holdings
	w      *walker
	values map[term.Term]*model.Value

	// Most instructions leave the locks as they were.
	last       state
	lastStance Stance
}

func (o *observer) note(in *model.Instr, s state) {
	if !s.owesSame(&o.last) {
		o.last, o.lastStance = s, o.stance(s)
	}
	if !slices.ContainsFunc(o.Before[in], o.lastStance.equal) {
		o.Before[in] = append(o.Before[in], o.lastStance)
	}
	if !in.IsCall() && in.Op != model.OpSend && in.Op != model.OpRecv {
		return
	}
	op := o.w.scope.a.lockOp(in)
	if op == model.NoPrim {
		return
	}
	put(&o.Operates, in, true)
	if op != model.Unlock && op != model.RUnlock {
		put(&o.Takes, in, o.mention(o.w.scope.operand(op, in)))
	}
}

func (s Stance) equal(t Stance) bool {
	return slices.Equal(s.Held, t.Held) && slices.Equal(s.Released, t.Released) && slices.Equal(s.Deferred, t.Deferred)
}

func (o *observer) stance(s state) Stance {
	held := mapped(s.held, hold.lock)
	st := Stance{Held: mapped(held, o.mention), Released: mapped(s.released, o.mention)}
	if len(s.frame.Deferred) == 0 {
		return st
	}
	o.w.observe = nil
	unwound := o.w.runDefers(s)
	o.w.observe = o.note
	for _, after := range unwound {
		kept := mapped(after.held, hold.lock)
		freed := without(held, func(l Lock) bool { return l.mayBeIn(kept) })
		st.Deferred = append(st.Deferred, mapped(slices.Concat(freed, after.released), o.mention)...)
	}
	return st
}

func (o *observer) mention(l Lock) Mention {
	m := Mention{Class: l.Class, Value: o.valueOf(l.Ref), Read: l.Read}
	if l.isLocal() {
		m.Class = ""
	}
	return m
}

// valueOf returns a value that the walk has named t, or nil.
func (o *observer) valueOf(t term.Term) *model.Value {
	v, ok := o.values[t]
	if !ok && !t.IsVague() {
		if slot := slices.Index(o.w.scope.terms, t); slot >= 0 {
			v = o.w.scope.values[slot]
			o.values[t] = v
		}
	}
	return v
}
