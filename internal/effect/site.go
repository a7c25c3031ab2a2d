package effect

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A site adds to a step what one instruction does.
type site struct {
	*Analysis
	*step
	in   *model.Instr // nil for a call from anywhere
	at   model.Pos    // if in is nil
	via  *model.Func  // the library function in hand
	mode Callback     // how it calls back
	but  Arguments    // of in, whose calls are left out
	seen map[any]bool
}

func (s *site) pos() model.Pos {
	if s.in != nil {
		return s.in.Pos
	}
	return s.at
}

// first reports whether the site has not yet met key.
func (s *site) first(key any) bool {
	if s.seen == nil {
		s.seen = map[any]bool{}
	}
	met := s.seen[key]
	s.seen[key] = true
	return !met
}

// with returns a site that calls back in another mode.
func (s *site) with(mode Callback) *site {
	t := *s
	t.mode, t.seen = mode, nil
	return &t
}

func (s *site) note(traits model.Traits, text string) {
	if s.mode.When != Later {
		s.add(Cause{Traits: traits &^ (model.CallsBack | model.NoReturn), Pos: s.pos(), Text: text})
	}
}

// unknown notes a call of code that cannot be found.
func (s *site) unknown(what string) {
	if s.via != nil {
		s.note(Anything, "calls "+nameOf(s.via)+" with "+what+" that may be any code")
	} else {
		s.note(Anything, "calls "+what+", which may be any code")
	}
}

func (s *site) instruction() {
	switch in := s.in; in.Op {
	case model.OpMakeChan:
		s.note(model.Signals, "makes a channel")
	case model.OpSend:
		s.note(model.Signals|model.Waits, "sends on a channel")
	case model.OpRecv:
		s.note(model.Signals|model.Waits, "receives from a channel")
	case model.OpSelect:
		if !in.Default {
			s.note(model.Signals|model.Waits, "waits in a select")
		}
		s.note(model.Signals, "polls a channel")
	case model.OpPanic:
		if !in.Implicit {
			s.raise(in.Args[0])
		}
	case model.OpCall, model.OpDefer, model.OpGo:
		if in.IsDynamic() {
			s.dynamic()
		} else {
			s.function(in.Callee, in.Args)
		}
	}
}

func (s *site) raise(v *model.Value) {
	s.note(model.Panics, "panics")
	s.crash(v)
}

// crash prints v, as the runtime does the value of a panic that nothing recovers.
func (s *site) crash(v *model.Value) {
	s.with(Callback{When: Crash}).report(v, []string{"Error", "String"})
}

func (s *site) dynamic() {
	in := s.in
	if in.Fn != nil {
		s.callValue(in.Fn, in.Args)
		return
	}
	// Only this package can implement an unexported method, whatever the value.
	if in.Callee.Is(model.Local) && !in.Callee.Is(model.Exported) && s.sources(in.Args[0]).Unknown {
		if callees, complete := s.share().Callees(in); complete {
			for _, f := range callees {
				s.target(f)
			}
			return
		}
	}
	s.callMethod(in.Args[0], in.Callee.Ident, in.Args[1:])
}

// target is a dynamic call that turns out to run f.
func (s *site) target(f *model.Func) {
	switch in := s.in; {
	case f.Is(model.Abstract) && f != in.Callee:
		s.function(f, nil)
	case f.Is(model.Abstract):
		s.dynamic()
	case in.Fn != nil, stdlib.StreamOf(f.Recv) != nil:
		s.function(f, in.Args)
	default:
		s.function(f, slices.Concat([]*model.Value{nil}, in.Args[1:]))
	}
}

// function is a call of f. An argument that is nil is not known, and none is if args is nil.
func (s *site) function(f *model.Func, args []*model.Value) {
	if row, ok := libraryRow(f); ok {
		s.library(f, row, args)
		return
	}
	if s.local(f, args) {
		return
	}
	if f.Body() == nil && !f.Pos.IsValid() {
		s.unseen(f)
		return
	}
	if f.Body() == nil && f.Has(model.Panics) {
		for _, arg := range args {
			if arg != nil && arg.Type.Kind == model.Interface {
				s.crash(arg)
			}
		}
	}
	c := call{s.mode, s.pos()}
	if c.Func = f; f.Recv != nil && len(args) > 0 && s.isLocal(args[0]) {
		c.Recv = args[0]
	}
	s.calls = append(s.calls, c)
}

func (s *site) isLocal(v *model.Value) bool {
	return v != nil && s.in != nil && (!v.IsLocal() || v.Body == s.in.Block.Body)
}

// libraryRow returns the row of a function that the tables describe better than its body.
func libraryRow(f *model.Func) (stdlib.Row, bool) {
	if f.Pkg == "" && !f.Is(model.Abstract) { // built in
		return stdlib.Row{Prim: f.Prim, Traits: f.Traits}, true
	}
	row, ok := stdlib.RowOf(f)
	isOpen := f.Is(model.Local) || !f.Is(model.Exported)
	return row, ok && (f.Prim != model.NoPrim || f.Load == nil || !isOpen)
}

// unseen is a call of a function of which only the traits are known.
func (s *site) unseen(f *model.Func) {
	switch {
	case f.Has(model.Unknown):
		s.note(Anything, "calls "+nameOf(f)+", whose code is not known")
	case f.Has(model.CallsBack):
		s.note(Anything, "calls "+nameOf(f)+", which may call any code")
	default:
		s.describe(f, f.Traits)
	}
}

// phrases words the traits, the gravest first.
var phrases = []struct {
	traits model.Traits
	text   string
}{
	{model.Waits, "may wait"},
	{model.Loops, "may loop for ever"},
	{model.Goexits, "may end the goroutine"},
	{model.Exits, "may end the process"},
	{model.Panics, "may panic"},
	{model.Spawns, "starts a goroutine"},
	{model.Contends, "may take a lock"},
	{model.Prints, "writes output"},
	{model.Iterates, "has loops that are not counted"},
	{model.Recovers, "recovers from panics"},
	{model.Locks | model.Signals | model.Atomics, "synchronises"},
}

// describe notes that a call of f has the traits.
func (s *site) describe(f *model.Func, traits model.Traits) {
	for _, p := range phrases {
		if traits&p.traits&^s.Traits != 0 {
			s.note(traits&p.traits, "calls "+nameOf(f)+", which "+p.text)
		}
	}
}

func nameOf(f *model.Func) string {
	if f.Is(model.Local|model.Synthetic) || f.Recv != nil || f.Pkg == "" {
		return f.Short
	}
	path := strings.TrimSuffix(f.Pkg, "/v2")
	return path[strings.LastIndexByte(path, '/')+1:] + "." + f.Short
}
