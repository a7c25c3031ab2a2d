package cover

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file holds the part of the walker that follows calls.

var atomicOps = map[model.Prim]string{
	model.AtomicLoad: atomicLoad, model.AtomicStore: "store to", model.AtomicSwap: "swap of",
	model.AtomicCAS: "compare-and-swap of", model.AtomicAdd: "add to", model.AtomicAnd: "and of", model.AtomicOr: "or of",
}

const atomicLoad = "load of"

var signalOps = map[model.Prim]string{
	model.Close: "close of", model.CondSignal: "Signal of", model.CondBroadcast: "Broadcast of",
	model.WaitGroupAdd: "Add of", model.WaitGroupDone: "Done of",
}

// hasSource reports whether calls of f are followed. The standard library is left to its tables.
func hasSource(f *model.Func) bool {
	return f.Prim == model.NoPrim && !stdlib.HasBodies(f.Pkg) && f.Body() != nil
}

func (w *walker) call() {
	if prim := w.in.Prim(); prim != model.NoPrim {
		w.primitive(prim)
		return
	}
	targets, isComplete := w.targets(w.in)
	for _, t := range targets {
		if t.fn.Prim != model.NoPrim {
			if len(w.in.Args) > 0 && w.in.Fn == nil {
				w.primitive(t.fn.Prim)
			}
			continue
		}
		if !w.isLocal(t.fn) {
			w.useObjects(t.fn)
		}
		if hasSource(t.fn) {
			w.enter(t, w.passed(w.in.Args), len(targets) > 1)
		} else {
			w.callLibrary(t.fn)
		}
	}
	if !isComplete {
		w.callUnknown()
	} else if in := w.in; in.IsDynamic() && in.Fn != nil {
		w.note(benign, w.origin(in.Fn).name, "")
	} else if in.IsDynamic() {
		w.note(benign, w.origin(in.Args[0]).name, in.Callee.Ident)
	}
}

func (w *walker) primitive(prim model.Prim) {
	args := w.in.Args
	if op := atomicOps[prim]; op != "" {
		w.atomic(args[0], op)
	} else if op := signalOps[prim]; op != "" {
		w.note(signal, w.objectName(args[0]), op)
	}
	switch prim {
	case model.Lock, model.TryLock: // these come here only where package locks has nothing to say
		w.note(take, w.objectName(args[0]), forWriting)
	case model.RLock, model.TryRLock:
		w.note(take, w.objectName(args[0]), forReading)
	case model.WaitGroupWait, model.CondWait:
		w.note(wait, w.waitCase(waiting, args[0]), "")
	case model.Sleep:
		w.note(wait, sleeping, "")
	case model.OnceDo:
		w.once()
	case model.WaitGroupGo:
		w.note(signal, w.objectName(args[0]), signalOps[model.WaitGroupAdd])
		w.startValue(args[1])
	case model.TimeAfterFunc, model.ContextAfterFunc:
		w.startValue(args[1])
	case model.Len:
		if args[0].Type.Kind == model.Map {
			w.access(read, args[0], nil)
		}
	case model.Delete, model.Clear:
		w.access(write, args[0], nil)
	case model.CopySlice:
		w.access(write, args[0], nil)
		w.access(read, args[1], nil)
	case model.Append:
		w.access(read, args[len(args)-1], nil)
	}
}

func (w *walker) atomic(addr *model.Value, op string) {
	o := w.origin(addr)
	if o.privacy != public || o.variable {
		return
	}
	if name := cmp.Or(o.location(), w.pointee(addr)); w.isOwn(name) || name == "" && w.c.via == nil {
		w.note(atomic, name, op)
	}
}

// once takes a Once for a lock that is held while its function runs.
func (w *walker) once() {
	name, outside := w.objectName(w.in.Args[0]), w.held
	w.note(take, name, asOnce)
	w.held = w.held.with(hold{lock: name, mode: exclusive, deferred: true})
	for _, c := range w.valuesOf(w.in.Args[1]) {
		w.enter(c, nil, false)
	}
	w.held = outside
}

// valuesOf returns the functions with source that v may be.
func (w *walker) valuesOf(v *model.Value) []*closure {
	closures := []*closure{w.origin(v).closure}
	if closures[0] == nil {
		closures = mapped(w.share.Sources(v).Funcs, w.storedClosure)
	}
	return slices.DeleteFunc(closures, func(c *closure) bool { return !hasSource(c.fn) })
}

func (w *walker) enter(c *closure, args []origin, isGuess bool) {
	var via *model.Instr
	if !w.isLocal(c.fn) {
		isOwn := func(o origin) bool { return o.closure != nil || w.isOwn(o.name) }
		if !c.fn.Has(model.Synchronises|model.CallsBack) && (c.fn.Recv != nil || !slices.ContainsFunc(args, isOwn)) {
			return
		}
		via = cmp.Or(w.c.via, w.in)
	}
	w.c.calls = append(w.c.calls, edge{w.in, w.context(c.fn, w.bind(c, args), w.held, via), isGuess})
}

// useObjects notes what a function of another package does with the package's data.
func (w *walker) useObjects(f *model.Func) {
	args := w.in.Args
	if !hasSource(f) {
		for _, arg := range args {
			if kind := model.Unwrap(arg).Type.Kind; kind == model.Map || kind == model.Slice {
				w.access(read, arg, nil)
			}
		}
	}
	if f.Recv == nil || f.Recv.Kind != model.Pointer || len(args) == 0 || w.in.Fn != nil {
		return
	}
	switch o := w.origin(args[0]); {
	case o.privacy != public || !w.isOwn(o.name):
	case f.Recv.Elem.Origin == "sync.Map" && (f.Ident == "Load" || f.Ident == "Range"):
		w.note(atomic, o.name, atomicLoad)
	case f.Recv.Elem.Origin == "sync.Map":
		w.note(atomic, o.name, f.Ident+" of")
	case !f.Has(model.Synchronises|model.Prints) && f.Pkg != "log/slog" || f.Has(model.Unknown) && !hasSource(f):
		w.note(use, o.name, "")
	}
}

var receiverMarks = strings.NewReplacer("(", "", ")", "", "*", "")

// callLibrary follows a call of a function that has no source.
func (w *walker) callLibrary(f *model.Func) {
	for _, arg := range w.in.Args {
		if arg.Type.Kind == model.Signature && effect.CallsAtOnce(f) {
			for _, c := range w.valuesOf(arg) {
				w.enter(c, nil, false)
			}
		}
	}
	switch {
	case f.Pkg == "reflect":
		if f.Ident == "Call" || f.Ident == "CallSlice" {
			w.note(callback, w.origin(w.in.Args[0]).name, f.Ident)
		}
	case f.Has(model.Unknown) && w.c.via == nil && !w.in.IsDynamic():
		w.note(library, f.Pkg[strings.LastIndexByte(f.Pkg, '/')+1:]+"."+receiverMarks.Replace(f.Short), "")
	}
}

// callUnknown notes a dynamic call that may run code from outside.
func (w *walker) callUnknown() {
	in := w.in
	for _, arg := range in.Args {
		if c := w.origin(arg).closure; c != nil && c.fn.Is(model.RangeBody) {
			w.enter(c, nil, false)
		}
	}
	if in.Fn == nil {
		if m := in.Callee; m.Pkg != "context" && m.Pkg != "reflect" && m.Ident != "Error" && m.Ident != "String" {
			w.note(callback, w.origin(in.Args[0]).name, m.Ident)
		}
		return
	}
	name := w.origin(in.Fn).name
	if sources := w.share.Sources(in.Fn); !sources.Unknown && len(sources.Calls) > 0 || in.Fn.Type.Origin == "context.CancelFunc" {
		return // the library made it
	}
	w.note(callback, name, "")
	if _, ok := w.sources[name]; !ok {
		params, _ := w.share.Suppliers(in.Fn)
		w.sources[name] = mapped(params, func(p *model.Value) string { return w.keyOf(p.Body.Func) + argument + strconv.Itoa(p.Slot) })
	}
}

func (w *walker) start() {
	w.note(spawn, "", "")
	targets, _ := w.targets(w.in)
	for _, c := range targets {
		if hasSource(c.fn) {
			w.goroutine(c, w.passed(w.in.Args))
		}
	}
}

func (w *walker) startValue(v *model.Value) {
	w.note(spawn, "", "")
	for _, c := range w.valuesOf(v) {
		w.goroutine(c, nil)
	}
}

func (w *walker) goroutine(c *closure, args []origin) {
	g := w.apart(c, args)
	g.isStarted, w.c.starts = true, append(w.c.starts, g)
}

// apart returns the context of a call that runs on its own.
func (w *walker) apart(c *closure, args []origin) *context {
	var via *model.Instr
	if !w.isLocal(c.fn) {
		via = cmp.Or(w.c.via, w.in)
	}
	return w.context(c.fn, mapped(w.bind(c, args), w.published), nil, via)
}

// handOn notes a literal or method value that outside code may call at any time.
func (w *walker) handOn(v *model.Value) {
	c := w.origin(v).closure
	if c == nil || !hasSource(c.fn) || !w.isLocal(c.fn) || isDeclared(c.fn) || c.fn.Is(model.RangeBody) || !w.share.IsOpen(c.fn) {
		return
	}
	uses := []*model.Instr{w.in}
	if v.IsLocal() {
		uses = v.Uses()
	}
	keeps := func(in *model.Instr) bool { return !in.IsCall() || in.Callee == nil || !effect.CallsAtOnce(in.Callee) }
	if slices.ContainsFunc(uses, keeps) {
		w.c.handsOn = append(w.c.handsOn, w.apart(c, arguments(c.fn)))
	}
}

// isDeclared reports whether f has a name of its own in the source.
func isDeclared(f *model.Func) bool { return f.Parent == nil && !f.Is(model.Synthetic) }
