package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// An endpoint is an operation that can end a wait for an event.
type endpoint struct {
	in      *model.Instr
	subject *model.Value
	pos     model.Pos
	verb    string // "closes"
}

// endpoints are all that can end the waits for one event on a channel, wait group or condition.
type endpoints struct {
	list     []endpoint
	open     bool // there may be others
	buffered bool
}

// enders gives the uses that can end a wait for each event.
var enders = map[event]share.Use{message: share.Send | share.Close, receiver: share.Receive, done: share.Sync, signal: share.Sync}

// verbs words the primitives among those uses.
var verbs = map[event]map[model.Prim]string{
	message: {model.Close: "closes"},
	done:    {model.WaitGroupDone: "calls Done on", model.WaitGroupGo: "returns to"},
	signal:  {model.CondSignal: "signals", model.CondBroadcast: "signals"},
}

func (a *analysis) endpointsOf(x Lock) (e endpoints) {
	places, use := a.placesOf(x.Class), enders[x.Event]
	_, e.open = places.Outside(use)
	makers, _ := places.Makers()
	e.buffered = slices.ContainsFunc(makers, func(in *model.Instr) bool { return in.Op == model.OpMakeChan && !in.Args[0].IsZero() })
	for _, access := range places.Accesses(use) {
		in := access.Instr
		switch verb := verbs[x.Event][access.Prim]; {
		case access.Prim != model.NoPrim && verb == "":
		case access.Prim != in.Prim() || !in.Func().Is(model.Local):
			e.open = true // it is made through a function value, or by another package's code
		case verb != "":
			e.list = append(e.list, endpoint{in, in.Args[0], in.Pos, verb})
		case !in.IsCall():
			e.list = append(e.list, communication(access))
		}
	}
	return e
}

// placesOf returns the variables of a class of events, and what they refer to.
func (a *analysis) placesOf(class string) share.Places {
	if collection, ok := strings.CutSuffix(class, elementMark); ok {
		return a.share().Class(collection).Contents().Contents()
	}
	places := a.share().Class(class)
	if v := a.locals[class]; v != nil {
		if places = a.share().At(v); v.Type.Kind == model.Chan {
			return places
		}
	}
	return places.Union(places.Contents())
}

// communication describes a send or a receive, which may be a case of a select.
func communication(x share.Access) endpoint {
	e, sends := endpoint{x.Instr, x.Addr, x.Instr.Pos, "receives from"}, x.Use == share.Send
	if sends {
		e.verb = "sends on"
	}
	if i := slices.IndexFunc(x.Instr.Cases, func(c model.Case) bool { return c.Chan == x.Addr && (c.Send != nil) == sends }); i >= 0 {
		e.pos = x.Instr.Cases[i].Pos
	}
	return e
}

// statement returns the defer statement of the literal around e or, if that is none, e itself.
func (e endpoint) statement() *model.Instr {
	if f := e.in.Func(); f.Parent != nil {
		for in := range f.Parent.Body().Instrs() {
			if in.Op == model.OpDefer && in.Callee == f {
				return in
			}
		}
	}
	return e.in
}

// object names what e acts on, in the function of e.
func (e endpoint) object() Lock { return Lock{Ref: newNamer(e.in.Block.Body).term(e.subject)} }

// objectOfEndpoint names what e acts on in the function of its statement, which is that of sc.
func (sc *scope) objectOfEndpoint(e endpoint) Lock {
	l := e.object()
	if at := e.statement(); at != e.in && at.Fn != nil {
		b, _ := sc.bindCall(at)
		l.Ref = b.term(l.Ref)
	}
	return l
}

// runsBefore reports whether the call in can run before the operation at, in the same frame.
func runsBefore(in, at *model.Instr) bool {
	switch {
	case in == nil || in == at || in.Block.Body != at.Block.Body:
		return false
	case at.Op == model.OpDefer: // it comes after all that follows its defer statement
		return (in.Op == model.OpCall || in.Op == model.OpDefer) && flow.Reaches(at, in, nil)
	}
	return in.Op == model.OpCall && flow.Reaches(in, at, nil)
}

// lockOfCond returns the class of the lock that a condition releases while it waits,
// or "" if that is not known.
func (a *analysis) lockOfCond(class string) string {
	stores := without(a.share().Class(class).Stores(), storesNil)
	if len(stores) != 1 {
		return ""
	}
	made := stores[0].Instr.Args[1].Def
	if made == nil || made.Prim() != model.NewCond {
		return ""
	}
	if l := a.newScope(made.Func()).lockAt(made.Args[0], ""); !l.Ref.IsLoad() {
		return l.Class
	}
	return ""
}
