package machine

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// printf takes the next step of a function that formats its operands, for an exact
// search. It calls their Error and String methods in turn, and the frame's pc says
// which is next. A slot after the arguments collects what they return.
func (r *runner) printf(f *frame, args []Value) {
	if f.pc == 0 {
		f.pc++
		r.g.slots = append(r.g.slots, Value{})
		return
	}
	texts := &args[len(args)-1]
	call, ok := r.printCall(f.fn, args[:len(args)-1])
	if !ok {
		r.suspect("formats text in a way that is not followed")
		r.leave(r.fresh())
		return
	}
	if f.pc > 1 {
		*texts = texts.with(int(f.pc)-2, r.takeReply())
	}
	for i := int(f.pc) - 1; i < len(call.operands); i++ {
		if method := r.textMethod(call.operands[i], call.verbs[i]); method != nil {
			f.pc = int32(i) + 2
			r.enter(method, nil, []Value{call.operands[i].at(0)}, f.site)
			return
		}
	}
	r.leave(r.printed(f.fn, call, *texts))
}

// A printCall is the arguments of a function that formats.
type printCall struct {
	format   string
	operands []Value
	verbs    []string // for each operand, those that are applied to it, with '#' for %#v
}

func (r *runner) printCall(fn *model.Func, args []Value) (call printCall, ok bool) {
	operands := args[len(args)-1]
	writes := strings.HasPrefix(fn.Ident, "Fprint") && r.unboxed(args[0]).kind != kUnknown
	if operands.kind == kUnknown || writes || strings.HasPrefix(fn.Ident, "Append") {
		return call, false
	}
	for i := range int(r.length(operands).n) {
		call.operands = append(call.operands, r.read(r.element(operands, i)))
	}
	call.format = strings.Repeat("%v", len(call.operands))
	if strings.HasSuffix(fn.Ident, "f") {
		format := args[len(args)-2]
		if format.kind == kUnknown {
			return call, false
		}
		call.format = r.m.strings.items[format.n]
	}
	call.verbs = make([]string, len(call.operands))
	var probes []any
	for i := range call.verbs {
		probes = append(probes, verbProbe{&call.verbs[i]})
	}
	_ = fmt.Errorf(call.format, probes...)
	return call, true
}

func (r *runner) unboxed(v Value) Value {
	inner, _ := r.Unbox(v)
	return r.resolve(inner)
}

// A verbProbe lets package fmt say which verbs a format applies to an operand.
type verbProbe struct{ verbs *string }

func (verbProbe) Error() string { return "" }

func (p verbProbe) Format(state fmt.State, verb rune) {
	if verb == 'v' && state.Flag('#') {
		verb = '#'
	}
	*p.verbs += string(verb)
}

var formatMethods = []string{"Format", "GoString", "Error", "String"}

// textMethod returns the method whose result stands for an operand, or nil. If fmt
// would call methods in any other way, the run has a doubt.
func (r *runner) textMethod(operand Value, verbs string) *model.Func {
	if operand.kind != kBox || verbs == "" {
		return nil
	}
	t := r.m.types.items[operand.n]
	methods := t.Methods()
	_, formats := methods["Format"]
	isNil := t.Kind == model.Pointer && operand.at(0).IsZero()
	if !formats && !isNil && len(verbs) == 1 && strings.Contains("vsqxX", verbs) {
		for _, name := range []string{"Error", "String"} {
			if methods[name] != nil {
				return methods[name]
			}
		}
	}
	isNumber := !formats && verbs == "d" && t.Kind == model.Int
	if !isNumber && mayCallMethods(t, map[*model.Type]bool{}) {
		r.suspect("formats a value whose methods are not followed")
	}
	return nil
}

// mayCallMethods reports whether fmt may find a method to call in a value of type t.
func mayCallMethods(t *model.Type, seen map[*model.Type]bool) bool {
	if t == nil || seen[t] {
		return false
	}
	seen[t] = true
	hasMethod := func(name string) bool { _, ok := t.Methods()[name]; return ok }
	inField := func(f model.Field) bool { return f.Exported && mayCallMethods(f.Type, seen) }
	return t.Kind == model.Interface || slices.ContainsFunc(formatMethods, hasMethod) ||
		mayCallMethods(t.Key, seen) || mayCallMethods(t.Elem, seen) || slices.ContainsFunc(t.Fields, inField)
}

// A textError stands for an operand that has turned into text.
type textError struct {
	text    string
	operand Value
}

func (e textError) Error() string { return e.text }

var typeOrAddress = regexp.MustCompile(`%[^a-zA-Z%]*[Tp]`)

// printed returns the result of the call. texts has what the operands' methods returned.
func (r *runner) printed(fn *model.Func, call printCall, texts Value) Value {
	var list []any
	known := !typeOrAddress.MatchString(call.format)
	for i, v := range call.operands {
		operand, ok := r.goValue(v, call.verbs[i], r.resolve(texts.at(i)))
		list, known = append(list, operand), known && ok
	}
	switch {
	case fn.Name == "fmt.Errorf":
		return r.newWrapper(fmt.Errorf(call.format, list...), known)
	case fn.Name == "fmt.Sprintf" && known:
		return r.text(fmt.Sprintf(call.format, list...))
	case fn.Name == "fmt.Sprint" && known:
		return r.text(fmt.Sprint(list...))
	case fn.Name == "fmt.Sprintln" && known:
		return r.text(fmt.Sprintln(list...))
	}
	return r.fresh()
}

// standIn opens what takes the place of text that the machine cannot write, such as that of
// a struct or of another package's error. It serves to compare errors, and is no string for
// the program.
const standIn = "‹"

func (r *runner) text(s string) Value {
	if strings.Contains(s, standIn) {
		return r.fresh()
	}
	return r.m.String(s)
}

// goValue returns a value that fmt prints as it would the operand, if ok.
func (r *runner) goValue(operand Value, verbs string, text Value) (v any, ok bool) {
	switch {
	case operand.kind == kZero:
		return nil, true
	case operand.kind == kError:
		if global := r.heap[operand.obj].global; global != nil {
			return textError{standIn + global.Name + "›", operand}, true
		}
		text = r.resolve(r.heap[operand.obj].val.at(0))
		return textError{r.m.strings.items[text.n], operand}, text.kind == kString && !strings.Contains(verbs, "#")
	case operand.kind != kBox:
		return textError{operand: operand}, false
	}
	switch t, x, method := r.m.types.items[operand.n], r.resolve(operand.at(0)), r.textMethod(operand, verbs); {
	case method != nil && method.Body() != nil:
		return textError{r.m.strings.items[text.n], operand}, text.kind != kUnknown
	case method != nil, x.kind == kUnknown:
	case t.Kind == model.String || x.kind == kString:
		return r.m.strings.items[x.n], true
	case t.Kind == model.Bool:
		return x.n != 0, true
	case t.Kind == model.Float && t.Bits == 32:
		return float32(x.float()), true
	case t.Kind == model.Float || x.kind == kFloat:
		return x.float(), true
	case t.Kind == model.Int && t.Unsigned:
		return uint64(x.n), true
	case t.Kind == model.Int || t == typeArgument && x.kind == kInt:
		return x.n, true
	}
	spelling, exact := r.Spell(operand, nil)
	isAmbiguous := r.m.types.items[operand.n] == typeArgument && operand.at(0).IsZero()
	return textError{standIn + spelling + "›", operand}, exact && !isAmbiguous
}

// newWrapper returns the machine's copy of an error from fmt.Errorf.
func (r *runner) newWrapper(err error, known bool) Value {
	parts := []Value{r.m.String(err.Error())}
	if !known {
		parts[0] = r.fresh()
	}
	wrapped := []error{errors.Unwrap(err)}
	if many, ok := err.(interface{ Unwrap() []error }); ok {
		wrapped = many.Unwrap()
	}
	for _, e := range wrapped {
		if e, ok := e.(textError); ok {
			parts = append(parts, e.operand)
		}
	}
	return r.create(kError, object{val: Tuple(parts...)})
}
