package lower

import (
	"cmp"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// An Assumption is a call that is taken to return.
type Assumption struct {
	Site             // its Text names what is called
	Func *model.Func // the operation

	// Path names what is called as a precondition of the operation would, or is "".
	Path string

	// Holder is the field, variable or type whose claims cover the call. Required says
	// that a precondition does. With neither it is a condition of the verdict.
	Holder   string
	Required bool

	// Awaited says that it is no unknown code, but a wait for others or an operation that is waited for.
	Awaited bool

	// InSight says that the callee is known, and has not been shown to return.
	InSight bool

	// Statement says that it is no call, but a send, a receive, a select or a range over a map.
	Statement bool
}

// IsCondition reports whether nothing in the source promises that the call returns.
func (a Assumption) IsCondition() bool { return a.Holder == "" && !a.Required }

// assumption returns the grounds, if there are any, for taking a call of unknown code to
// return, and the classes that the call then has.
func (r *run) assumption(c *call) (a Assumption, has Classes) {
	a = Assumption{Site: Site{r.site().Pos, conditionName(c)}, Func: r.graph.Func}
	if c.value != nil {
		a.Path = pathOf(c.value)
	}
	if a.Required = a.Path != "" && slices.Contains(r.Returning, a.Path); a.Required {
		return a, All
	}
	// A target that is not followed might rest its own claim on this very call.
	if c.value != nil && c.in.Fn != nil && !c.byOnce && !c.unfollowed {
		for _, holder := range access.HoldersOf(c.in.Fn) {
			if has = r.Claimed(holder); has != 0 {
				a.Holder = holder
				return a, has
			}
		}
	}
	// A body that is in sight speaks for itself.
	if (c.callee == nil || !c.callee.Is(model.Local) || c.callee.Is(model.Abstract)) && r.has(Hope) {
		return a, All
	}
	return a, 0
}

// pathOf spells t if it is a parameter, or lies in fields of one that never change.
func pathOf(t *term) string {
	switch {
	case t.Op == symbolic.Input && t.Value.Kind == model.Param:
		return t.Value.Name
	case t.Op == symbolic.Deref:
		return pathOf(t.Args[0])
	case t.Op == symbolic.FieldAddr || t.Op == symbolic.Part && t.Field != nil:
		if outer := pathOf(t.Args[0]); outer != "" {
			return outer + "." + t.Field.Name
		}
	}
	return ""
}

func calleeName(c *call) string {
	if c.byOnce && c.callee == nil {
		return "the function that " + c.in.Text + ".Do is given"
	}
	if c.callee == nil {
		return cmp.Or(c.in.Text, "a function value")
	}
	if f := c.callee; !f.Is(model.Local) && f.Recv == nil && f.Pkg != "" {
		return f.Pkg + "." + f.Short
	}
	return c.callee.Short
}

// conditionName is calleeName, but spells a method as the source calls it: c.clock.Now says
// more than (Clock).Now, and v.Call more than (Value).Call.
func conditionName(c *call) string {
	if c.callee != nil && c.callee.Recv != nil && c.in.Fn == nil && !c.byOnce && c.in.Text != "" {
		return c.in.Text + "." + c.callee.Ident
	}
	return calleeName(c)
}

// passAssumed goes on after a call that is taken to return. What that calls in turn are
// operations of their own, so only the functions that it is known to run write for this one.
func (r *run) passAssumed(c *call, e *effect.Effect, a Assumption, has Classes) {
	r.edge.Assumed = append(r.edge.Assumed, a)
	if a.Holder != "" {
		r.hazard(has, anything, "calls "+a.Text+", of which "+model.ShortClass(a.Holder)+" makes no such claim")
	} else if !e.Can(model.Unknown) && e.Can(contending) {
		r.hazard(Fair, Repeats, why(c, e, contending, "may take a lock"))
	}
	r.hideLent(c, a)
	c.assumed, c.aborts = true, a.Holder != "" && r.MayAbort(a.Holder)
	r.passOver(c, e)
}

// hideLent notes the hazards of the operation's own code that a call is handed, such as the
// body of a range loop. That the call returns says nothing of how often that runs, or how.
func (r *run) hideLent(c *call, a Assumption) {
	for _, f := range closuresIn(c.args) {
		if f.Is(model.RangeBody) || f.Has(model.Loops|model.CallsBack) {
			r.hazard(All, Repeats, "leaves a loop to "+a.Text+", which may run it any number of times")
		}
		switch e := r.effects.Func(f); {
		case !f.Is(model.RangeBody):
		case e.Can(model.Locks | model.Signals):
			r.hazard(Fair, 0, "may wait for others in a loop over "+a.Text)
		case e.Can(model.Loops) && e.Can(model.Atomics):
			r.hazard(All&^WaitFree, 0, "may retry in a loop over "+a.Text)
		}
		if f.Has(model.Atomics | model.CallsBack) {
			r.hazard(All, CASes, "leaves atomic operations to "+a.Text+", which may run them any number of times")
		}
	}
}

// hidesFunction reports whether an argument may bring a function of the package that is not
// in plain sight. What the operation was itself handed is the client's.
func hidesFunction(c *call) bool {
	const depth = 5
	holds := func(v *model.Value) bool { return holdsFunction(model.Unwrap(v).Type, depth) }
	passesOne := func(body *model.Body) bool {
		isResult := func(r model.Field) bool { return holdsFunction(r.Type, depth) }
		return body == nil || slices.ContainsFunc(body.Params, holds) || slices.ContainsFunc(body.Results, isResult)
	}
	if len(c.args) != len(c.in.Args) {
		return slices.ContainsFunc(c.in.Args, holds)
	}
	for i, t := range c.args {
		switch {
		case t.Op == symbolic.Input || t.IsZero():
		case t.Op == symbolic.Closure && !passesOne(t.Func.Body()):
		case holds(c.in.Args[i]) || t.Op == symbolic.Box && holdsFunction(t.Type, depth):
			return true
		}
	}
	return false
}

// holdsFunction reports whether other packages can get a function out of a value of type t.
func holdsFunction(t *model.Type, depth int) bool {
	if t == nil || depth == 0 {
		return false
	}
	isVisible := func(f model.Field) bool {
		return (f.Embedded || token.IsExported(f.Name)) && holdsFunction(f.Type, depth-1)
	}
	return t.Kind == model.Signature || holdsFunction(t.Elem, depth-1) || slices.ContainsFunc(t.Fields, isVisible)
}

// forgetAssumed is forgetBehind for such a call. Under a lock, it can change private memory only
// by what it is lent, or by a function that does not take that lock, as that of a transaction does.
func (r *run) forgetAssumed(c *call, e *effect.Effect) {
	runs := slices.Clone(e.Runs)
	for _, f := range slices.Concat(r.edge.CalledBack, closuresIn(c.args)) {
		runs = append(append(runs, f), r.effects.Func(f).Runs...)
	}
	mayWrite := len(r.locks) == 0 || len(runs) > 0
	// evades reports whether none of the locks keeps the call from doing something.
	evades := func(does func(*access.Unlocked) bool) bool {
		return !slices.ContainsFunc(r.locks, func(l Lock) bool { return !does(l.Loc.Unlocked()) })
	}
	r.signal()
	r.witnesses = without(r.witnesses, func(w witness) bool {
		writes := func(u *access.Unlocked) bool { return u.Writes(w.Loc) }
		return w.plain && (mayWrite || evades(writes)) || w.Loc.IsWrittenBy(c.in, runs)
	})
	r.growMaps(func(it *term) bool {
		changes := func(u *access.Unlocked) bool { return u.Changes(it.Value) }
		return r.isUpdated(it) && evades(changes) || r.Access.MayChange(it.Value, c.in, runs)
	})
	if mayWrite || r.Access.SharesLists() || slices.ContainsFunc(r.facts, isAboutLists) && evades((*access.Unlocked).GrowsLists) {
		r.forgetLists()
	}
	if mayWrite {
		r.resetLockedWalks()
	}
}
