package effect

import (
	"cmp"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file covers the library calls that wait only for the local system: files and logs.

// assume notes a call that is taken to return, for a reason that a verdict must list.
func (s *site) assume(f *model.Func, assumption string) {
	if s.mode.When != Later {
		const traits = model.System | model.Contends | model.Iterates
		s.add(Cause{traits, s.pos(), "calls " + nameOf(f) + ", which waits for the system", assumption})
	}
}

// local is a call of f, if that waits only for the local system. It reports whether it does.
func (s *site) local(f *model.Func, args []*model.Value) bool {
	switch kind := stdlib.LocalKindOf(f); {
	case kind == stdlib.OnSystem:
		s.assume(f, nameOf(f)+" returns, as it waits only for the local system")
	case kind == stdlib.OnFile && s.pipeSource() != nil:
		at := s.pipeSource()
		s.note(Anything, "calls "+nameOf(f)+" on a file that may be the pipe, terminal or device from "+at.Pos.String())
	case kind == stdlib.OnFile:
		s.assume(f, nameOf(f)+" returns, as its file is no pipe, terminal or endless device")
	case kind == stdlib.OnFiles && areKnown(f, args):
		s.transfer(f, args)
	case kind == stdlib.OnTree && areKnown(f, args):
		defer s.enter(f)()
		s.assume(f, nameOf(f)+" returns, as it waits only for the local system and its tree does not grow for ever")
		s.callValue(args[len(args)-1], nil)
	case kind == stdlib.OnStream && (f.Recv == nil || len(args) > 0 && args[0] != nil):
		s.stream(f, args)
	case kind == stdlib.Decodes:
		s.decode(f)
	case kind == stdlib.OnLog:
		s.structuredLog(f, args)
	default:
		return false
	}
	return true
}

// pipeSource returns an instruction by which the package comes by a file that is no regular
// one, or nil. Files are not told apart, so then none is taken to be regular.
func (a *Analysis) pipeSource() *model.Instr {
	if a.pipe == nil {
		a.pipe = new(*model.Instr)
		for _, f := range a.share().Funcs() {
			*a.pipe = cmp.Or(*a.pipe, pipeIn(f))
		}
	}
	return *a.pipe
}

func pipeIn(f *model.Func) *model.Instr {
	for in := range f.Body().Instrs() {
		if in.Callee != nil && stdlib.YieldsPipe(in.Callee.Name) {
			return in
		}
		for v := range in.Operands() {
			if namesPipe(v) {
				return in
			}
		}
	}
	return nil
}

func namesPipe(v *model.Value) bool {
	switch v.Kind {
	case model.Global:
		return stdlib.YieldsPipe(v.Name)
	case model.FuncRef:
		return stdlib.YieldsPipe(v.Func.Name)
	}
	return v.Kind == model.Const && stdlib.IsDevice(v.Str)
}

// anyLogger is a write to a log.Logger of unknown origin. That may be any of the package's own.
func (s *site) anyLogger() {
	s.assume(s.via, "the loggers that other packages supply return")
	s.keptBy(stdlib.Logger, stdlib.Logger.Maker)
	s.defaultHeld(stdlib.Logger)
}

// keptBy calls the code that the package gives to a library function as its first argument.
func (s *site) keptBy(holder *stdlib.Holder, name string) {
	maker := s.prog.Lookup(name)
	if maker == nil {
		return
	}
	for _, call := range s.share().Callers(maker) {
		if call.Instr.Callee == maker {
			s.callHeld(call.Instr.Args[0], holder)
		} else {
			s.unknown("a destination")
		}
	}
}

// structuredLog is a call of package slog. Loggers keep the values that they are given, and
// are not told apart, so it may print any of the package's values to any of its handlers.
func (s *site) structuredLog(f *model.Func, args []*model.Value) {
	defer s.enter(f)()
	s.assume(f, "package slog, and the handlers that other packages supply, return")
	if !s.first(stdlib.OnLog) {
		return
	}
	s.foreign(anyType, stdlib.SlogMethods...)
	for _, arg := range args {
		if arg != nil && arg.Type.Kind == model.Signature {
			s.callValue(arg, nil)
		}
	}
	if f.Ident == "Attrs" && !areKnown(f, args) {
		s.unknown("a function")
	}
	s.handlers()
	s.defaultHeld(stdlib.Logger)
}

var slogHandler = &stdlib.Holder{Methods: []string{"Enabled", "Handle", "WithAttrs", "WithGroup"}}

// handlers calls the package's slog handlers, and the writers and options of the library's.
func (s *site) handlers() {
	if !s.first(slogHandler) {
		return
	}
	s.keptBy(slogHandler, "log/slog.New")
	s.keptBy(slogHandler, "log/slog.NewLogLogger")
	s.keptBy(stdlib.Logger, "log/slog.NewTextHandler")
	s.keptBy(stdlib.Logger, "log/slog.NewJSONHandler")
	s.options("ReplaceAttr", func(v *model.Value) { s.callValue(v, nil) })
	s.options("Level", func(v *model.Value) { s.callMethod(v, "Level", nil) })
}

// options visits what the package stores in a field of slog.HandlerOptions.
func (s *site) options(field string, visit func(*model.Value)) {
	for _, x := range s.share().Class("log/slog.HandlerOptions." + field).Accesses(share.Write) {
		if x.Instr.Op == model.OpStore && x.Extent == share.Exact {
			visit(x.Instr.Args[1])
		} else {
			s.unknown("options")
		}
	}
}
