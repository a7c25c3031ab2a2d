package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// stops returns the signals on which fn, or what it calls, gives up a loop or a wait.
func (f *finder) stops(fn *model.Func) []*signal {
	var list []*signal
	for _, g := range f.below(fn) {
		own, ok := f.stopsOf[g]
		if !ok {
			own = f.ownStops(g)
			f.stopsOf[g] = own
		}
		list = with(list, own...)
	}
	return list
}

func (f *finder) ownStops(fn *model.Func) (list []*signal) {
	callsInLoop := false
	for in := range fn.Body().Instrs() {
		for _, o := range f.byInstr[in] {
			if s := f.stopOf(o); s != nil {
				list = append(list, s)
			}
		}
		loop := loopOf(in)
		switch {
		case loop == nil && in.Op == model.OpIf:
			list = with(list, filter(f.tested(in.Args[0]), func(s *signal) bool { return s.medium == byFlag && refuses(in) })...)
		case loop == nil:
		case in.Op == model.OpIf && leaves(in.Block, loop):
			list = with(list, f.tested(in.Args[0])...)
		case in.Op == model.OpCall && in.Prim() == model.NoPrim:
			callsInLoop = true
		}
	}
	if callsInLoop {
		list = with(list, f.hangUps(fn)...)
	}
	return list
}

// refuses reports whether one side of branch returns a failure at once.
func refuses(branch *model.Instr) bool {
	return slices.ContainsFunc(branch.Block.Succs, func(b *model.Block) bool {
		var k facts
		for _, in := range b.Instrs {
			k = k.after(in)
		}
		return b.Last().Op == model.OpReturn && fails(b.Last(), k)
	})
}

// stopOf returns the signal on which o is not tried again, or nil.
func (f *finder) stopOf(o *op) *signal {
	if o.verb != receive {
		return nil
	}
	again := walk{f: f, outward: true, goal: f.calling(o.Instr).has}
	isLast := func(open bool) bool { return again.from(o.Instr, o.taken(open)) == nil }
	s := f.signalOf(o)
	switch {
	case s != nil && (s.medium == byTimer || s.medium == byToken && loopOf(o.Instr) == nil && !o.isBare()):
	case s != nil && isLast(s.medium == byToken):
		return s
	case s != nil && s.medium != byToken || o.makers() == nil:
	case isServing(o.Instr) && !f.isRequested(o) && isLast(true):
		return f.message(o)
	case (o.Instr.CommaOk || !o.isBare()) && len(f.peers(o, closeChan)) > 0 && isLast(false):
		return f.closing(o)
	}
	return nil
}

// hangUps returns a signal for each field that fn uses and that has a connection, which is
// any value of another package that the package closes.
func (f *finder) hangUps(fn *model.Func) (list []*signal) {
	if f.connections == nil {
		f.listConnections()
	}
	if len(f.connections) == 0 {
		return nil
	}
	for _, g := range f.below(fn) {
		for in := range g.Body().Instrs() {
			if in.Op != model.OpLoad {
				continue
			}
			if s := f.connections[model.ClassOf(in.Args[0])]; s != nil {
				list = with(list, s)
			}
		}
	}
	return list
}

func (f *finder) listConnections() {
	f.connections = map[string]*signal{}
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			class := closedField(in)
			if class == "" {
				continue
			}
			if f.connections[class] == nil {
				f.connections[class] = &signal{medium: byHangUp, name: in.Text, sources: []any{class}}
			}
			f.connections[class].raisers = append(f.connections[class].raisers, in)
		}
	}
}

// closedField returns the field, if any, on whose value in calls the method of io.Closer.
func closedField(in *model.Instr) string {
	if !in.IsCall() || in.Callee == nil || in.Callee.Ident != "Close" || len(in.Args) != 1 {
		return ""
	}
	load := model.Unwrap(in.Args[0]).DefinedBy(model.OpLoad)
	if load == nil || isOwn(in.Callee) && !in.Callee.Is(model.Abstract) {
		return ""
	}
	return model.ClassOf(load.Args[0])
}
