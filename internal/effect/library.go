package effect

import (
	"math"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// library is a call of a function that a row describes.
func (s *site) library(f *model.Func, row stdlib.Row, args []*model.Value) {
	traits := row.Traits
	if row.Style == stdlib.Formats {
		traits &^= model.Unknown // it stands for the writer, which is followed below
	}
	if isWithin(row.Safe, args) || row.Style == stdlib.Unwraps && hasErrorTarget(args) {
		traits &^= model.Panics
	}
	s.describe(f, traits)
	if f.Pkg == "" && f.Prim == model.Raise && len(args) == 1 {
		s.raise(args[0])
	}
	if slices.Contains(stdlib.Logger.Setters, f.Name) {
		s.awaitWrites(f, args)
	}
	callsBack := (row.Traits|f.Traits)&model.CallsBack != 0 || f.Prim == model.CondWait
	if !callsBack || row.Style == stdlib.Keeps {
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
		s.eachType(s.sources(args[0]), s.encode, s.encodeAny)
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
	least, most := bounds(args[r.Arg])
	return r.Min <= least && most <= r.Max
}

// bounds returns what the spelling of an integer tells of its value.
func bounds(v *model.Value) (least, most int64) {
	switch {
	case v.Kind == model.Const:
		return v.Int, v.Int
	case v.Def != nil && (v.Def.Prim() == model.Len || v.Def.Prim() == model.Cap):
		return 0, math.MaxInt64
	}
	return math.MinInt64, math.MaxInt64
}

// hasErrorTarget reports whether the last argument is one that errors.As accepts.
func hasErrorTarget(args []*model.Value) bool {
	if len(args) != 2 || args[1] == nil || args[1].DefinedBy(model.OpBox) == nil {
		return false
	}
	target := args[1].Def.Args[0].Type
	return target.Kind == model.Pointer && (target.Elem.Kind == model.Interface || target.Elem.Methods()["Error"] != nil)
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
	if f.Prim == model.PoolGet || f.Prim == model.CondWait {
		s.field()
		return
	}
	if f.Pkg == "testing" {
		return // the receiver may be the interface TB
	}
	for _, arg := range args {
		if s.isLeftOut(f, arg) {
			s.note(model.Panics, "calls "+nameOf(f)+" with code that may panic")
			s.mayReadForEver(arg)
		} else {
			s.argument(arg)
		}
	}
}

// isLeftOut reports whether the engine answers for the calls that f makes of arg. It does not
// for methods that the type of arg does not declare, which package fmt never looks for in a writer.
func (s *site) isLeftOut(f *model.Func, arg *model.Value) bool {
	if s.but == 0 || s.in.Callee != f || s.mode.When != Now {
		return false
	}
	i := slices.Index(s.in.Args, arg)
	return i >= 0 && s.but&(1<<i) != 0 && (f.Pkg == "fmt" || stdlib.Probed(arg.Type) == nil)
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
	case v.Type.Kind != model.Interface || v.Type.Name == "error":
	case !knowsMethods(v.Type):
		s.unknown("an argument")
	default:
		before := len(s.calls)
		for _, name := range slices.Concat(methodNames(v.Type), stdlib.Probed(v.Type)) {
			s.callMethod(v, name, nil)
		}
		if len(s.calls) > before || s.mayBeGenerator(v) {
			s.mayReadForEver(v)
		}
	}
}

// mayReadForEver notes that the library function in hand may read v without end, if that is a reader.
func (s *site) mayReadForEver(v *model.Value) {
	isRead := func(name string) bool { return strings.HasPrefix(name, "Read") }
	if v.Type.Kind == model.Interface && slices.ContainsFunc(methodNames(v.Type), isRead) {
		s.note(model.Loops, "calls "+nameOf(s.via)+" with a reader that may never end")
	}
}

func (a *Analysis) mayBeGenerator(v *model.Value) bool {
	return slices.ContainsFunc(a.sources(v).Types, stdlib.IsGenerator)
}

// held calls the code that the library value v keeps.
func (s *site) held(v *model.Value, holder *stdlib.Holder) {
	src := s.sources(v)
	for _, maker := range src.Calls {
		switch maker.Callee.Name {
		case holder.Maker:
			s.callHeld(maker.Args[0], holder)
		case holder.Default:
			s.defaultHeld(holder)
		default:
			src.Unknown = true
		}
	}
	if src.Unknown && holder == stdlib.Logger {
		s.anyLogger()
	} else if src.Unknown {
		s.unknown("a " + model.ShortClass(v.Type.Elem.Origin))
	}
}

// defaultHeld calls the code that this package has put into a library's default value.
func (s *site) defaultHeld(holder *stdlib.Holder) {
	for _, name := range holder.Setters {
		setter := s.prog.Lookup(name)
		if setter == nil {
			continue
		}
		for _, call := range s.share().Callers(setter) {
			args := call.Instr.Args
			if call.Instr.Callee == setter && args[len(args)-1].Type.Kind == model.Interface {
				s.callHeld(args[len(args)-1], holder)
			} else if call.Instr.Callee == setter {
				s.handlers()
			} else {
				s.unknown("a destination")
			}
		}
	}
}

func (s *site) callHeld(code *model.Value, holder *stdlib.Holder) {
	if !s.first(code) {
		return
	}
	inner := *s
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

// awaitWrites is the wait of f, which replaces a logger's writer, for the writes in progress.
func (s *site) awaitWrites(f *model.Func, args []*model.Value) {
	writes := s.with(s.mode)
	writes.step, writes.via = new(step), f
	switch {
	case f.Recv == nil:
		writes.defaultHeld(stdlib.Logger)
	case areKnown(f, args):
		writes.held(args[0], stdlib.Logger)
	default:
		writes.unknown("a logger")
	}
	if writes.Can(model.Waits) {
		s.note(model.Waits, "calls "+nameOf(f)+", which waits for any write in progress")
	}
}

// output writes to wherever the package has sent the output of f.
func (s *site) output(f *model.Func) {
	if f.Pkg == "log" && f.Recv == nil {
		s.defaultHeld(stdlib.Logger)
	}
	if f.Pkg == "fmt" && f.Has(model.Prints) && s.isRedirected("os.Stdout") {
		s.unknown("a file in place of standard output")
	}
}

// isRedirected reports whether the package may assign to a variable such as os.Stdout.
func (a *Analysis) isRedirected(stream string) bool {
	return len(a.share().Class(stream).Accesses(share.Write)) > 0
}

// isStream reports whether the file v is standard output or standard error.
func (a *Analysis) isStream(v *model.Value) bool {
	load := v.DefinedBy(model.OpLoad)
	if load == nil || load.Args[0].Kind != model.Global {
		return false
	}
	return slices.Contains(stdlib.Streams, load.Args[0].Name) && !a.isRedirected(load.Args[0].Name)
}

// field calls what a primitive has in a field: the New function of a Pool, or the Locker of a Cond.
func (s *site) field() {
	funcs, complete := s.share().Callbacks(s.in)
	for _, f := range funcs {
		s.function(f, nil)
	}
	if !complete {
		s.unknown("a field")
	}
}
