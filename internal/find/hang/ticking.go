package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// examineTickers looks for a goroutine that a call or a closer has left behind in a loop which
// only a timer drives, and whose stop channel nothing can signal any more. It is not
// blocked, but it never ends either.
func (x *explorer) examineTickers(s *machine.State, enabled []machine.Transition) {
	var ticking []int
	for _, t := range enabled {
		if t.Cause == machine.Time && !slices.Contains(ticking, t.G) && x.isNewWait(s, t.G) && onlyTicks(s, t.G) {
			ticking = append(ticking, t.G)
		}
	}
	if len(ticking) == 0 {
		return
	}
	v := x.survey(s, slices.DeleteFunc(slices.Clone(enabled), func(t machine.Transition) bool {
		return slices.Contains(ticking, t.G) && s.IsTimer(s.Next(t.G).Comms[t.Case].Chan)
	}))
	isForgotten := x.use != nil && x.use.forgets(s, ticking[0])
	if isForgotten {
		ticking = ticking[:1]
	} else {
		x.reachClient(v)
	}
	v.releaseAll()
	if i := slices.IndexFunc(ticking, func(id int) bool { return slices.Contains(v.blocked, id) }); i >= 0 {
		id, history := ticking[i], s.History()
		h := &Hang{Kind: Abandoned, Ticking: true, Stuck: []Waiter{waiter(s, id, history)}}
		x.noteReturn(h, s, history)
		h.Steps, h.Witness = schedule(s, history, []int{id}, h.Stuck), x.run.Witness(s)
		makers := makersOf(s, []int{id})
		if isForgotten {
			x.stopped[makers[0]] = true
		}
		x.held = append(x.held, verdict{hang: h, makers: makers})
	}
}

// forgets reports whether the package has code to stop goroutine id, which no method of the value leads to.
func (sc *scenario) forgets(s *machine.State, id int) bool {
	makers := makersOf(s, []int{id})
	if len(makers) != 1 || makers[0] == nil || makers[0].Op != model.OpMakeChan || len(sc.hidden) > 0 {
		return false
	}
	const stop = share.Send | share.Close
	channel, callable := sc.share().At(makers[0].Dst), sc.reachable(sc.entries)
	_, isOpen := channel.Outside(stop)
	stops := channel.Accesses(stop)
	return !isOpen && len(stops) > 0 && !slices.ContainsFunc(stops, func(x share.Access) bool { return callable[x.Instr.Func()] })
}

// onlyTicks reports whether goroutine id is at a select in a loop that it leaves only
// by a case other than a timer's, and in which it signals nothing itself.
func onlyTicks(s *machine.State, id int) bool {
	w := s.Next(id)
	if w.Op != machine.Communicate || w.Instr.Op != model.OpSelect || !idles(w) {
		return false
	}
	loop := loopAround(w.Instr)
	if loop == nil {
		return false
	}
	for _, b := range loop.Blocks {
		for side, next := range b.Succs {
			if loop.Contains(next) || next.Last().Op == model.OpPanic {
				continue
			}
			k := caseTested(b, w.Instr)
			if k < 0 {
				return false
			}
			leaving := w.Comms[k : k+1]
			if side == 1 {
				leaving = w.Comms[k+1:]
			}
			if slices.ContainsFunc(leaving, func(c machine.Comm) bool { return s.IsTimer(c.Chan) }) {
				return false
			}
		}
		if slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in != w.Instr && maySignal(in) }) {
			return false
		}
	}
	return true
}

// caseTested returns the case of a select for which block b tests at its end, or -1.
func caseTested(b *model.Block, sel *model.Instr) int {
	if last := b.Last(); last.Op == model.OpIf {
		if test := last.Args[0].DefinedBy(model.OpBinary); test != nil && test.Args[1].Kind == model.Const {
			if part := test.Args[0].DefinedBy(model.OpExtract); part != nil && part.Args[0] == sel.Dst && part.Index == 0 {
				return int(test.Args[1].Int)
			}
		}
	}
	return -1
}

func maySignal(in *model.Instr) bool {
	switch {
	case in.Op == model.OpSend, in.Op == model.OpSelect, in.Op == model.OpGo, in.Prim() == model.Close:
		return true
	case !in.IsCall():
		return false
	case in.Callee == nil:
		return in.Fn.Type.Origin == "context.CancelFunc" || in.Fn.Type.Origin == "context.CancelCauseFunc"
	}
	return in.Callee.Is(model.Local) && in.Callee.Has(model.Signals)
}
