package machine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// libraryPrim returns the machine's own meaning of a library function, if it has one.
func (m *Machine) libraryPrim(fn *model.Func) model.Prim {
	switch fn.Name {
	case "errors.Is":
		return primIs
	case "io.ReadFull", "io.ReadAll", "io.ReadAtLeast":
		return primRead
	case "path/filepath.Walk", "path/filepath.WalkDir", "io/fs.WalkDir":
		if m.cfg.Typical > 0 {
			return primWalk
		}
	}
	return model.NoPrim
}

// skips reports whether a call is to be treated as one of unknown code.
func (r *runner) skips(fn *model.Func, captured, args []Value) bool {
	if r.m.cfg.Skip == nil || len(r.g.frames) == 0 && r.g.site == nil {
		return false
	}
	known := len(args)+len(captured) > 0 && !fn.Has(model.Unknown|model.CallsBack|model.Synchronises)
	data := false
	for _, values := range [][]Value{captured, args} {
		for _, v := range values {
			v = r.resolve(v)
			waitable, own := r.leadsTo(v)
			if waitable {
				return false
			}
			known, data = known && v.kind < kPointer, data || own
		}
	}
	return !known && r.m.cfg.Skip(fn, data)
}

// maxSurvey bounds the objects that leadsTo looks at before it assumes the worst.
const maxSurvey = 48

// leadsTo reports whether v leads to a channel, timer or the like that has not escaped, and
// whether to any variable that only the run can change, other than the elements of an array.
func (s *State) leadsTo(v Value) (waitable, data bool) {
	if !v.hasRefs() {
		return false, false
	}
	marks := s.newMarks()
	s.walk(v, func(id int32) bool {
		o := s.heap[id]
		if waitable || o.escaped || o.sym != nil || o.flavor == contextDone || o.site == nil && o.typ == nil || !marks.visit(id) {
			return false
		}
		prim := model.NoPrim
		if o.site != nil {
			prim = o.site.Prim()
		}
		if prim == model.NewError || prim == model.Format {
			return false
		}
		waitable = s.isOwned(id) || o.waitable == Signal || o.waitable == Clock || marks.count > maxSurvey
		data = data || prim != model.Append && (o.typ == nil || o.typ.Kind != model.Array)
		return true
	})
	return waitable, data
}

// opaque stands for a call of code that is not known, and returns its result.
func (r *runner) opaque(f *frame, args []Value) Value {
	if f.fn != nil && f.fn.Is(model.Abstract) && args[0].kind == kError {
		return r.fresh()
	}
	acts := f.fn == nil || f.fn.Has(model.Synchronises|model.Loops|model.CallsBack|model.Unknown)
	for i, v := range args {
		if v.kind != kError && v.kind != kUnknown && v.hasRefs() {
			acts = true
			if f.fn == nil || !stdlib.RunsLater(f.fn) {
				r.scramble(v, 2)
			}
			if r.mayRewrite(f.fn, v) {
				r.forgetAll(v)
			}
			r.EscapeAs(v, argumentType(f.site, i-len(args)))
		}
	}
	if f.fn != nil && f.fn.Ident == "Close" && r.g.site != nil {
		r.hungUp = int32(len(r.heap))
	}
	if acts && r.doubt == nil {
		name := "a function value"
		if f.fn != nil {
			name = f.fn.Name
		}
		r.suspect("calls " + name + ", whose code is not known")
	}
	r.takeReply() // of a callback
	result := r.answer(f, args)
	r.logReply(f, args, result, false)
	return result
}

// argumentType returns the type of an argument of a call, counted from its end as -1, or nil.
func argumentType(call *model.Instr, i int) *model.Type {
	if call == nil || call.Prim() != model.NoPrim || len(call.Args)+i < 0 {
		return nil
	}
	return call.Args[len(call.Args)+i].Type
}

// scramble makes unknown the data that code which is handed v can be expected to
// write: the variables that v points to or captures.
func (r *runner) scramble(v Value, depth int) {
	if !v.hasRefs() {
		return
	}
	for _, e := range v.elems() {
		r.scramble(e, depth)
	}
	if depth == 0 || v.kind != kPointer && v.kind != kSlice || r.heap[v.obj].foreign {
		return
	}
	t := r.heap[v.obj].typ
	for _, i := range r.m.paths[v.path] {
		if t == nil || t.Kind == model.Struct && int(i) >= len(t.Fields) {
			return
		} else if t.Kind == model.Struct {
			t = t.Fields[i].Type
		} else {
			t = t.Elem
		}
	}
	switch {
	case v.kind == kSlice:
		for _, e := range r.peek(v.array()).elems() {
			r.scramble(e, depth-1)
		}
	case t != nil:
		r.scrambleVariable(v, t)
	}
}

// mayRewrite reports whether fn, which is not run, may set even the unexported fields
// of the data that v leads to: it is skipped, or it is a value such as an option.
func (r *runner) mayRewrite(fn *model.Func, v Value) bool {
	if r.m.cfg.Typical == 0 || fn != nil && fn.Pkg != r.m.prog.Path && (fn.Prim != model.NoPrim || fn.Body() == nil) {
		return false
	}
	waitable, _ := r.leadsTo(v)
	return !waitable
}

// forgetAll makes unknown all the variables and maps that v leads to.
func (r *runner) forgetAll(v Value) {
	var found []int32
	marks := r.newMarks()
	r.walk(v, func(id int32) bool {
		o := r.heap[id]
		if o.escaped || o.sym != nil || o.flavor != plain || !marks.visit(id) {
			return false
		}
		if o.typ != nil && o.typ.Kind != model.Array || o.site != nil && o.site.Op == model.OpMakeMap {
			found = append(found, id)
		}
		return true
	})
	r.Escape(v)
	for _, id := range found {
		r.write(Value{kind: kPointer, obj: id}, r.fresh())
	}
}

func (r *runner) scrambleVariable(p Value, t *model.Type) {
	switch own := strings.HasPrefix(t.Origin, r.m.prog.Path+"."); {
	case t.Kind.IsSync():
	case t.Kind == model.Struct && (own || HoldsSync(t) || r.peek(p).hasRefs()):
		for i, f := range t.Fields {
			if f.Exported || !own {
				r.scrambleVariable(r.m.part(p, i), f.Type)
			}
		}
	case t.Kind == model.Slice || t.Kind == model.Map || !r.peek(p).hasRefs():
		r.Escape(r.peek(p))
		r.write(p, r.fresh())
	}
}

// An answer is the result of a call of unknown code, or of a test of an unknown setting.
type answer struct {
	site   *model.Instr
	fn     *model.Func
	args   []Value
	result Value
}

const maxAnswers = 24

// answer returns the result of a call of unknown code. In a typical run, what looks
// like a query gives the same answer when it is asked again.
func (r *runner) answer(f *frame, args []Value) Value {
	in := f.site
	if r.waitsWithoutLimit(f, args) {
		return Value{}
	}
	if r.makesError(f, args) {
		err := r.fresh()
		r.notNil(err)
		return err
	}
	if r.m.cfg.Typical > 0 && in != nil && in.Dst != nil && isPointerOrError(in.Dst.Type) {
		results := r.fresh()
		r.notNil(r.property(results, key(keyPart, 0)))
		return results
	}
	if r.m.cfg.Typical == 0 || in == nil || in.Dst == nil || in.Dst.Type.Kind == model.Tuple || in.Dst.Type.Name == "error" {
		return r.fresh()
	}
	for _, a := range slices.Backward(r.answers) {
		// The test of a loop, such as Scan, must be able to change its mind.
		if a.site.IsCall() && a.fn == f.fn && (a.site != in || in.Dst.Type.Kind == model.Int) &&
			slices.EqualFunc(a.args, args, func(x, y Value) bool { return Equal(r.resolve(x), y) }) {
			return a.result
		}
	}
	result := r.fresh()
	r.remember(answer{in, f.fn, slices.Clone(args), result})
	return result
}

func (s *State) remember(a answer) {
	s.answers = append(slices.Clip(s.answers[max(0, len(s.answers)+1-maxAnswers):]), a)
}

var readMethod = &model.Func{Name: "(io.Reader).Read", Ident: "Read", Flags: model.Abstract, Traits: model.CallsBack}

// readFirst makes the first call of Read that io.ReadFull and its kin are sure to make.
func (r *runner) readFirst(f *frame, args []Value) {
	if f.pc == 0 && args[0].kind == kBox {
		f.pc++
		r.enter(readMethod, nil, []Value{args[0], r.sized(Int(1))}, f.site)
		return
	}
	r.takeReply()
	r.leave(r.opaque(f, args))
}

// walkTree calls the last argument for a typical number of files, or until it fails.
func (r *runner) walkTree(f *frame, args []Value) {
	if f.pc > 0 && (!r.equal(r.g.reply, Value{}) || int(f.pc) >= r.m.cfg.Typical) {
		r.leave(r.takeReply())
		return
	}
	r.suspect("walks a tree that is not known")
	f.pc++
	r.invoke(args[len(args)-1], nil, f.site)
}

// iterates reports whether a typical run is in a range over a function that is not known.
func (r *runner) iterates(args []Value) bool {
	return r.m.cfg.Typical > 0 && len(args) == 2 && args[1].kind == kFunc && r.m.funcs.items[args[1].n].Is(model.RangeBody)
}

// yield runs the body of such a loop a typical number of times, or until it breaks off.
func (r *runner) yield(f *frame, body Value) {
	if f.pc > 0 && (!r.truth(r.takeReply()) || int(f.pc) >= cmp.Or(r.m.cfg.Yields, r.m.cfg.Typical)) {
		r.leave(Value{})
		return
	}
	r.suspect("ranges over a function whose code is not known")
	f.pc++
	r.invoke(body, nil, f.site)
}

// errorf returns an error whose object holds its format and what it wraps.
func (r *runner) errorf(format, operands Value) Value {
	parts := []Value{format}
	if format.kind == kString && strings.Contains(r.m.strings.items[format.n], "%w") && operands.kind == kSlice {
		for _, v := range r.peek(operands.array()).elems() {
			if v.kind == kError || v.kind == kUnknown {
				parts = append(parts, v)
			}
		}
	}
	return r.create(kError, object{val: Tuple(parts...)})
}

func (r *runner) errorIs(err, target Value) Value {
	if err.kind == kBox && !Equal(err, target) {
		return r.fresh()
	}
	if r.equal(err, target) {
		return Bool(true)
	}
	if err.kind == kError {
		for i, wrapped := range r.heap[err.obj].val.elems() {
			if i == 0 {
				continue
			}
			if is := r.errorIs(r.resolve(wrapped), target); !is.IsZero() {
				return is
			}
		}
	}
	return Value{}
}

// isPointerOrError reports whether results are a pointer and an error. By convention the
// pointer is not nil if the error is, and is not looked at otherwise.
func isPointerOrError(results *model.Type) bool {
	parts := results.Fields
	return results.Kind == model.Tuple && len(parts) == 2 && parts[0].Type.Kind == model.Pointer && parts[1].Type.Name == "error"
}
