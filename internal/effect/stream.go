package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file covers the library code that reads and writes through other values: buffers,
// encoders and io.Copy. It waits only for what it calls.

// transfer is a call of f, which reads or writes its interface arguments.
func (s *site) transfer(f *model.Func, args []*model.Value) {
	defer s.enter(f)()
	s.describe(f, model.Iterates|model.Contends)
	takesOver := func(t *model.Type) bool {
		m := t.Methods()
		return slices.ContainsFunc([]*model.Func{m["WriteTo"], m["ReadFrom"]}, func(m *model.Func) bool {
			return m != nil && (m.Pos.IsValid() || m.Is(model.Synthetic))
		})
	}
	for _, arg := range args {
		if arg.Type.Kind != model.Interface {
			continue
		}
		if s.argument(arg); slices.ContainsFunc(s.sources(arg).Types, takesOver) {
			s.unknown("a WriteTo or ReadFrom method")
		}
	}
}

// stream is a call of f, which makes a stream or is a method of one.
func (s *site) stream(f *model.Func, args []*model.Value) {
	defer s.enter(f)()
	s.describe(f, model.Iterates|model.Contends)
	switch {
	case f.Recv == nil && f.Pkg == "compress/gzip" && areKnown(f, args):
		s.argument(args[0]) // it reads the header
		return
	case f.Recv == nil && f.Pkg == "compress/gzip":
		s.unknown("an argument")
		return
	case f.Recv == nil:
		return
	case f.Ident == "Encode" && areKnown(f, args):
		s.eachType(s.sources(args[1]), s.encode, s.encodeAny)
	case f.Ident == "Encode":
		s.encodeAny()
	case f.Ident == "Decode":
		s.decode(f)
	case f.Ident == "Scan":
		s.describe(f, model.Panics)
		if s.hasOwnSplit() {
			s.unknown("a split function")
		}
	}
	wrapped, complete := s.wrappedBy(args[0], f.Recv)
	if !complete {
		s.unknown("a reader or writer")
	}
	for _, v := range wrapped {
		s.useWrapped(v, stdlib.StreamOf(f.Recv))
	}
}

func (s *site) useWrapped(v *model.Value, by *stdlib.Stream) {
	if !s.first(v) {
		return
	}
	before := len(s.calls)
	for _, name := range by.Methods {
		s.callMethod(v, name, nil)
	}
	if len(s.calls) > before || s.mayBeGenerator(v) {
		s.mayReadForEver(v)
	}
}

// wrappedBy returns the readers or writers that v, a stream of type t, may have been given,
// and whether those are all. Any Reset in the package may be one of v.
func (a *Analysis) wrappedBy(v *model.Value, t *model.Type) (wrapped []*model.Value, complete bool) {
	src := a.share().Unboxed(v, t)
	complete = !src.Unknown
	for _, maker := range src.Calls {
		complete = complete && stdlib.MakesStream(maker.Callee)
		wrapped = append(wrapped, maker.Args[:min(1, len(maker.Args))]...)
	}
	resets, known := a.lastArguments("(" + t.Name + ").Reset")
	return append(wrapped, resets...), complete && known
}

// lastArguments returns the last arguments that the package gives to the named library
// function, and whether those are all.
func (a *Analysis) lastArguments(name string) (args []*model.Value, complete bool) {
	f := a.prog.Lookup(name)
	if f == nil {
		return nil, true
	}
	for _, call := range a.share().Callers(f) {
		if call.Instr.Callee != f {
			return nil, false
		}
		args = append(args, call.Instr.Args[len(call.Instr.Args)-1])
	}
	return args, true
}

// hasOwnSplit reports whether the package gives some scanner a split function that is not of
// package bufio, and so may yield tokens without advancing.
func (a *Analysis) hasOwnSplit() bool {
	splits, complete := a.lastArguments("(*bufio.Scanner).Split")
	return !complete || slices.ContainsFunc(splits, func(v *model.Value) bool {
		src := a.sources(v)
		return src.Unknown || slices.ContainsFunc(src.Funcs, func(f *model.Func) bool { return f.Pkg != "bufio" })
	})
}

// decode is a call of f, which fills a value. Types are not told apart.
func (s *site) decode(f *model.Func) {
	defer s.enter(f)()
	s.add(Cause{model.Iterates | model.Contends, s.pos(), "calls " + nameOf(f), "the Unmarshal methods of other packages' types return"})
	s.foreign(anyType, stdlib.Unmarshalers...)
}
