package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// library is a call of a function that a row describes.
func (s *site) library(f *model.Func, row stdlib.Row, args []*model.Value) {
	traits := row.Traits
	if isWithin(row.Safe, args) {
		traits &^= model.Panics
	}
	s.describe(f, traits)
	if f.Pkg == "" && f.Prim == model.Raise && len(args) == 1 {
		s.raise(args[0])
	}
	if (row.Traits|f.Traits)&model.CallsBack == 0 || row.Style == stdlib.Keeps {
		return
	}
	defer s.enter(f)()
	if !areKnown(f, args) {
		s.unknown("an argument")
		return
	}
	switch row.Style {
	case stdlib.Calls:
		s.arguments(f, args)
	case stdlib.Starts:
		last := len(args) - 1
		s.arguments(f, args[:last])
		s.with(Callback{When: Later}).argument(args[last])
	case stdlib.Formats:
		s.arguments(f, args[:len(args)-1])
		s.output(f)
		s.format(f, args)
	case stdlib.Marshals:
		s.marshal(args[0])
	case stdlib.Unwraps:
		s.unwrap(f, args[0])
	default:
		s.unknown("an argument")
	}
}

// areKnown reports whether args has a value for each parameter of f. Library code that
// calls f gives at most the receiver.
func areKnown(f *model.Func, args []*model.Value) bool {
	return len(args) == f.Arity && !slices.Contains(args, nil)
}

func isWithin(r *stdlib.Range, args []*model.Value) bool {
	if r == nil || r.Arg >= len(args) || args[r.Arg] == nil {
		return false
	}
	v := args[r.Arg]
	return v.Kind == model.Const && r.Min <= v.Int && v.Int <= r.Max
}

// enter makes f the library function in hand, unless there is one, until leave is called.
func (s *site) enter(f *model.Func) (leave func()) {
	outer := s.via
	if outer == nil {
		s.via = f
	}
	return func() { s.via = outer }
}

func (s *site) arguments(f *model.Func, args []*model.Value) {
	if f.Prim == model.PoolGet {
		s.poolNew(args[0])
		return
	}
	if f.Pkg == "testing" {
		return // the receiver may be the interface TB
	}
	for _, arg := range args {
		s.argument(arg)
	}
}

// argument calls the code that v carries.
func (s *site) argument(v *model.Value) {
	if !s.first(v) {
		return
	}
	switch holder := stdlib.HolderOf(v.Type); {
	case holder != nil:
		s.held(v, holder)
	case v.Type.Kind == model.Signature:
		s.callValue(v, nil)
	case v.Type.Kind == model.Interface && v.Type.Name != "error":
		before := len(s.calls)
		for _, name := range slices.Concat(methodNames(v.Type), stdlib.Probed(v.Type)) {
			s.callMethod(v, name, nil)
		}
		if v.Type.Name == "io.Reader" && len(s.calls) > before {
			s.note(model.Loops, "calls "+nameOf(s.via)+" with a reader that may never end")
		}
	}
}

// held calls the code that the library value v keeps.
func (s *site) held(v *model.Value, holder *stdlib.Holder) {
	made, complete := s.origins(v)
	for _, m := range made {
		switch maker := makerOf(m); {
		case maker != nil && maker.Callee.Name == holder.Maker:
			s.callHeld(maker.Args[0], holder)
		case maker == nil || maker.Callee.Name != "log.Default":
			complete = false
		}
	}
	if !complete {
		s.unknown("a " + model.ShortClass(v.Type.Elem.Origin))
	}
}

func (s *site) callHeld(code *model.Value, holder *stdlib.Holder) {
	inner := s.with(s.mode)
	inner.step = new(step)
	for _, name := range holder.Methods {
		inner.callMethod(code, name, nil)
	}
	for _, c := range inner.causes {
		s.add(c)
	}
	for _, c := range inner.calls {
		s.calls = append(s.calls, c)
		if holder.Repeats {
			s.note(model.Loops, "calls "+nameOf(s.via)+", which may call "+c.Func.Short+" for ever")
		}
		if holder.Locked && c.Func.Has(model.Waits|model.Loops|model.CallsBack|model.Unknown) {
			s.note(model.Waits, "calls "+nameOf(s.via)+", which holds a lock while it calls "+c.Func.Short)
		}
	}
}

// output writes to wherever the package has sent the output of f.
func (s *site) output(f *model.Func) {
	if f.Has(model.Prints) && s.redirects() {
		s.unknown("a file in place of standard output")
	}
	if f.Pkg != "log" {
		return
	}
	for _, name := range stdlib.Logger.Setters {
		setter := s.prog.Lookup(name)
		if s.prog.Index().Escapes[setter] {
			s.unknown("a writer")
		}
		for _, call := range s.prog.Index().Calls[setter] {
			if w := call.Args[len(call.Args)-1]; w.Type.Kind == model.Interface {
				s.callHeld(w, stdlib.Logger)
			} else {
				s.unknown("a handler")
			}
		}
	}
}

// redirects reports whether the package may assign to os.Stdout or os.Stderr, outside its tests.
func (a *Analysis) redirects() bool {
	for _, stream := range stdlib.Streams {
		for _, in := range a.prog.Index().Accesses[stream] {
			if in.Op != model.OpLoad && !in.Func().Is(model.InTest) {
				return true
			}
		}
	}
	return false
}

// isStream reports whether the file v is standard output or standard error.
func (a *Analysis) isStream(v *model.Value) bool {
	load := v.DefinedBy(model.OpLoad)
	if load == nil || load.Args[0].Kind != model.Global {
		return false
	}
	return slices.Contains(stdlib.Streams, load.Args[0].Name) && !a.redirects()
}

// poolNew calls the New function of the sync.Pool at addr.
func (s *site) poolNew(addr *model.Value) {
	made, complete := s.origins(addr)
	for _, m := range made {
		class := model.ClassOf(m)
		complete = complete && (m.DefinedBy(model.OpAlloc) != nil || s.prog.Declares(class))
	}
	for _, field := range s.prog.Index().Accesses["sync.Pool.New"] {
		if field.Op == model.OpStore {
			s.callValue(field.Args[1], nil)
		} else if field.Op != model.OpLoad {
			complete = false
		}
	}
	if !complete {
		s.unknown("a New function")
	}
}

func (a *Analysis) origins(v *model.Value) (made []*model.Value, complete bool) {
	return a.prog.Origins(v)
}

func (a *Analysis) callees(in *model.Instr) ([]*model.Func, bool) { return a.prog.Targets(in) }
