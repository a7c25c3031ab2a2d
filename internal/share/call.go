package share

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A site is one call in one frame. Library code that calls back makes a further site
// at the same instruction.
type site struct {
	*frame
	in        *model.Instr
	byLibrary bool
	args      []operand
	results   []*set

	called  []*model.Func // of an interface call: the targets that have their arguments
	entered []*frame      // their frames
	unknown bool          // a target is not known
}

func (fr *frame) call(in *model.Instr) {
	s := &site{frame: fr, in: in, args: fr.operands(in.Args), results: fr.components(in.Dst)}
	switch {
	case in.Callee == nil:
		s.callValue(fr.set(in.Fn))
	case in.Callee.Is(model.Abstract):
		s.invoke(in.Callee)
	default:
		s.callFunc(in.Callee, s.args)
	}
}

// callback returns a site for a call that the library function of s makes.
func (s *site) callback(args []operand, results []*set) *site {
	return &site{frame: s.frame, in: s.in, byLibrary: true, args: args, results: results}
}

func (s *site) callValue(fn *set) {
	s.a.each(fn, func(n *node) {
		if n.kind == function {
			s.callFunc(n.fn, s.args)
		} else if n.kind == unknown {
			s.callUnknown(s.args)
		}
	})
}

// invoke calls a method of the interface value that is the first argument.
func (s *site) invoke(method *model.Func) {
	a, recv, rest := s.a, s.args[0], s.args[1:]
	with := func(first operand) []operand { return append([]operand{first}, rest...) }
	unseen := func(first operand) {
		if method.Is(model.Exported) || !method.Is(model.Local) {
			s.callUnknown(with(first))
			return
		}
		// Only this package can implement the method.
		a.leak(first, Escape{Pos: s.in.Pos, Why: "generic code calls its method " + method.Ident})
		if !s.unknown {
			s.unknown = true
			for _, f := range a.private[method.Ident] {
				s.callFunc(f, with(operand{cmp.Or(a.heldOutside(f.Recv), a.only(a.unknown)), anyType}))
				a.openEmbedded(f, s.in)
			}
		}
	}
	if recv.typ.Kind != model.Interface {
		unseen(recv)
		return
	}
	a.each(recv.set, func(n *node) {
		if n.kind == unknown {
			unseen(operand{nil, anyType})
		} else if n.kind != box || a.lacksMethod(n.typ, method.Ident) {
			return
		} else if f := n.typ.Methods()[method.Ident]; f == nil || f.Is(model.Abstract) {
			unseen(operand{n.holds, n.typ})
		} else {
			s.callFunc(f, with(operand{n.holds, n.typ}))
		}
	})
}

// lacksMethod reports whether a value of type t surely fails the assertion that it has the method.
func (a *analysis) lacksMethod(t *model.Type, name string) bool {
	base := t.Deref()
	if _, has := t.Methods()[name]; has || base.Kind == model.Opaque || t.Generic {
		return false
	}
	return base.Origin == "" && base.Kind != model.Struct || a.prog.Declares(base.Origin)
}

func (s *site) callFunc(f *model.Func, args []operand) {
	s.a.graph.add(Call{s.in, s.byLibrary}, f)
	if f.Prim != model.NoPrim || isSyncMap(f) {
		s.library(f, args)
	} else if s.sliceHelper(f, args) {
		return
	} else if body := f.Body(); body == nil {
		s.callOutside(f, args)
	} else if len(args) == len(body.Params) { // or else shared code has mixed up two functions
		s.enter(body, args)
	}
}

func (s *site) enter(body *model.Body, args []operand) {
	a := s.a
	if i := slices.Index(s.called, body.Func); i >= 0 {
		// Only the receiver can differ from last time.
		if len(args) > 0 {
			a.include(s.entered[i].set(body.Params[0]), args[0].set)
		}
		return
	}
	callee := s.frameFor(body)
	s.called, s.entered = append(s.called, body.Func), append(s.entered, callee)
	for i, p := range body.Params {
		a.include(callee.set(p), args[i].set)
		a.instantiate(p.Type, args[i].typ)
	}
	for i := range min(len(s.results), len(callee.results)) {
		a.include(s.results[i], callee.results[i])
	}
	if dst := s.in.Dst; dst != nil && len(body.Results) == 1 {
		a.instantiate(body.Results[0].Type, dst.Type)
	}
}

// instantiate notes the types that stand for type parameters in a call. Generic code can
// put their values in an interface without showing which type they have.
func (a *analysis) instantiate(formal, actual *model.Type) {
	if !formal.Generic || formal == actual {
		return
	}
	own := a.mentioned(formal)
	for _, named := range a.mentioned(actual) {
		if !slices.Contains(own, named) {
			a.openMethods(named.Type.Origin)
		}
	}
}

// callUnknown calls a function that outside code has supplied.
func (s *site) callUnknown(args []operand) {
	s.a.graph.open[Call{s.in, s.byLibrary}] = true
	s.passOut(args, Escape{Pos: s.in.Pos, Why: "it is passed to a function that other packages can supply"})
	for _, arg := range args {
		if t := arg.typ; t != nil && t.Kind == model.Pointer && s.a.isAssignable(t.Elem) {
			s.a.record(record{in: s.in, places: arg.set, use: Write, whole: t.Elem})
		}
	}
}

// isAssignable reports whether t is one of the package's structs to which other packages may
// assign as a whole: they can name it, and it has no lock or atomic that forbids a copy.
func (a *analysis) isAssignable(t *model.Type) bool {
	return a.structOf(t) != nil && token.IsExported(model.ShortClass(t.Origin)) && !synchronises(t)
}

// synchronises reports whether a t has in it a type of package sync or sync/atomic.
func synchronises(t *model.Type) bool {
	t = innermost(t)
	return t.Atomic || strings.HasPrefix(t.Origin, "sync.") ||
		t.Kind == model.Struct && slices.ContainsFunc(t.Fields, func(f model.Field) bool { return synchronises(f.Type) })
}

// callOutside calls a function whose body is not known.
func (s *site) callOutside(f *model.Func, args []operand) {
	a, how := s.a, Escape{Pos: s.in.Pos, Why: "it is passed to " + f.Short}
	s.passOut(args, how)
	for _, arg := range args {
		if f.Is(model.Local) {
			a.giveAllAway(arg.set, how)
		}
		s.mayMove(arg, f)
	}
	if f.Name == "errors.As" && len(args) == 2 {
		// It assigns to its target as a whole.
		a.each(args[1].set, func(n *node) {
			if n.kind == box {
				s.mayMove(operand{n.holds, n.typ}, f)
			}
		})
	}
}

func (s *site) passOut(args []operand, how Escape) {
	for _, arg := range args {
		if !s.onlyUses(arg) {
			s.a.leak(arg, how)
		}
	}
	if s.in.Dst != nil && !s.byLibrary {
		s.a.expose(s.in.Dst.Type)
	}
	outcome := s.outcome()
	for _, result := range s.results {
		s.a.add(result, outcome)
	}
}

// mayMove records that f may copy and overwrite the package's structs that arg refers to.
// Another package cannot name them, so f is generic, reflects, or is handed a slice in an interface.
func (s *site) mayMove(arg operand, f *model.Func) {
	a, t := s.a, arg.typ
	switch t.Kind {
	case model.Interface:
		a.each(arg.set, func(n *node) {
			if n.kind == box && (n.typ.Kind == model.Slice || f.Name == "reflect.ValueOf") {
				s.mayMove(operand{n.holds, n.typ}, f)
			}
		})
	case model.Pointer, model.Slice:
		// The elements of a slice change places whoever has declared them.
		isTable := t.Kind == model.Slice && innermost(t.Elem).Kind == model.Struct
		if !isTable && !t.Elem.Parameter && a.structOf(innermost(t.Elem)) == nil {
			return
		}
		places := arg.set
		if t.Kind == model.Slice {
			places = a.parts(places, element)
		}
		a.record(record{in: s.in, places: places, use: Read | Write | Copy, whole: t.Elem})
	}
}
