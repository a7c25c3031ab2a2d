package gotest

import (
	"cmp"
	"fmt"
	"go/constant"
	"go/types"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/script"
)

func elem(t types.Type) types.Type { return t.Underlying().(interface{ Elem() types.Type }).Elem() }

// expr spells e for a place that has the type want, or that takes the type of e if want is nil.
// The hint is the name of that place, if it has one.
func (w *writer) expr(e *script.Expr, want types.Type, hint string) string {
	if hasIdentity(e) {
		return w.mention(w.thingOf(e), want, hint)
	}
	return w.value(e, want, hint)
}

// value is like expr, but makes a thing anew.
func (w *writer) value(e *script.Expr, want types.Type, hint string) string {
	// Where the place gives the type, a constant or nil can do without.
	isTyped := want != nil && (!types.IsInterface(want) || e.Type == nil || types.IsInterface(e.Type))
	switch e.Kind {
	case script.Zero:
		return w.zero(cmp.Or(e.Type, want), isTyped)
	case script.Constant:
		return w.constant(e, isTyped)
	case script.Variable:
		return w.object(e.Object)
	case script.Instant:
		offset, _ := constant.Int64Val(e.Value)
		return fmt.Sprintf("%s.Now().Add(%s)", w.std("time"), w.duration(time.Duration(offset)))
	case script.Failure:
		return fmt.Sprintf("%s.New(%q)", w.std("errors"), strings.TrimSpace(unexported(hint)+" failed"))
	case script.Struct, script.List, script.Map:
		literal := w.typ(e.Type) + w.elements(e, hint)
		if e.Times > 0 {
			return fmt.Sprintf("%s.Repeat(%s, %d)", w.std("slices"), literal, e.Times)
		}
		return literal
	case script.Address:
		return w.address(e, hint)
	case script.Result:
		return w.variable(w.results[result{e.ID, e.Index}])
	case script.Argument:
		return w.params[e.Index]
	case script.Background:
		return w.std("context") + ".Background()"
	case script.Channel:
		return w.channel(e)
	case script.Stub:
		return w.stub(e, want, hint)
	}
	return w.call(e)
}

func (w *writer) zero(t types.Type, isTyped bool) string {
	switch u := t.Underlying().(type) {
	case *types.Struct, *types.Array:
		return w.typ(t) + "{}"
	case *types.Basic:
		switch {
		case u.Info()&types.IsBoolean != 0:
			return w.converted("false", types.Bool, t, isTyped)
		case u.Info()&types.IsString != 0:
			return w.converted(`""`, types.String, t, isTyped)
		case u.Info()&types.IsNumeric != 0:
			return w.converted("0", types.Int, t, isTyped)
		}
	}
	return w.converted("nil", types.UntypedNil, t, isTyped)
}

// converted gives the type t to a literal, which by itself has the given kind.
func (w *writer) converted(literal string, kind types.BasicKind, t types.Type, isTyped bool) string {
	if isTyped || types.Identical(types.Default(t), types.Typ[kind]) {
		return literal
	}
	return w.conversion(t, literal)
}

func (w *writer) conversion(t types.Type, value string) string {
	switch t.(type) {
	case *types.Pointer, *types.Chan, *types.Signature:
		return "(" + w.typ(t) + ")(" + value + ")"
	}
	return w.typ(t) + "(" + value + ")"
}

func (w *writer) constant(e *script.Expr, isTyped bool) string {
	if e.Object != nil && w.CanRefer(e.Object) {
		if types.Identical(types.Default(e.Object.Type()), e.Type) || isTyped && types.AssignableTo(e.Object.Type(), e.Type) {
			return w.object(e.Object)
		}
		return w.conversion(e.Type, w.object(e.Object))
	}
	switch e.Value.Kind() {
	case constant.Bool:
		return w.converted(e.Value.String(), types.Bool, e.Type, isTyped)
	case constant.String:
		return w.text(constant.StringVal(e.Value), e.Type, isTyped)
	case constant.Int:
		if n, _ := constant.Int64Val(e.Value); n != 0 && script.IsType(e.Type, "time.Duration") {
			return w.duration(time.Duration(n))
		}
		return w.converted(e.Value.ExactString(), types.Int, e.Type, isTyped)
	}
	return w.converted(e.Value.String(), types.Invalid, e.Type, isTyped)
}

// text spells a string. A long run of one character is there for its length.
func (w *writer) text(s string, t types.Type, isTyped bool) string {
	if len(s) <= 8 || strings.Count(s, s[:1]) < len(s) {
		return w.converted(strconv.Quote(s), types.String, t, isTyped)
	}
	return w.converted(fmt.Sprintf("%s.Repeat(%q, %d)", w.std("strings"), s[:1], len(s)), types.String, t, false)
}

// isZero reports whether e is the zero value of a place of type t.
func isZero(e *script.Expr, t types.Type) bool {
	if e.Type != nil && types.IsInterface(t) && !types.IsInterface(e.Type) {
		return false
	}
	switch e.Kind {
	case script.Constant:
		text := e.Value.ExactString()
		return e.Object == nil && (text == "0" || text == "false" || text == `""`)
	case script.Struct:
		for i, part := range e.Parts {
			if !isZero(part, e.Type.Underlying().(*types.Struct).Field(i).Type()) {
				return false
			}
		}
		return true
	}
	return e.Kind == script.Zero
}

// elements spells the braces of a composite literal.
func (w *writer) elements(e *script.Expr, hint string) string {
	var list []string
	for i, part := range e.Parts {
		switch t := e.Type.Underlying().(type) {
		case *types.Struct:
			field := t.Field(i)
			if isZero(part, field.Type()) || field.Name() == "_" {
				continue
			}
			if !w.CanName(field) {
				cannot("the test cannot set the field %s of %s", field.Name(), w.typ(e.Type))
			}
			list = append(list, field.Name()+": "+w.expr(part, field.Type(), field.Name()))
		case *types.Map:
			if i%2 == 1 {
				list = append(list, w.element(e.Parts[i-1], t.Key(), "")+": "+w.element(part, t.Elem(), ""))
			}
		default:
			list = append(list, w.element(part, elem(t), singular(hint)))
		}
	}
	return braces(list)
}

func singular(name string) string { return strings.TrimSuffix(name, "s") }

// element spells an element of a list or map, without the type that gofmt -s would drop.
func (w *writer) element(e *script.Expr, t types.Type, hint string) string {
	text := w.expr(e, t, hint)
	literal, prefix := t, ""
	if pointer, ok := t.(*types.Pointer); ok {
		literal, prefix = pointer.Elem(), "&"
	}
	if !e.IsCall() && w.CanSpell(literal) {
		if rest, ok := strings.CutPrefix(text, prefix+w.typ(literal)+"{"); ok {
			return "{" + rest
		}
	}
	return text
}

func (w *writer) address(e *script.Expr, hint string) string {
	content := e.Parts[0]
	t := cmp.Or(content.Type, elem(e.Type))
	_, isStruct := t.Underlying().(*types.Struct)
	if isStruct && (content.Kind == script.Struct || content.Kind == script.Zero) && !types.IsInterface(elem(e.Type)) {
		return "&" + w.value(content, t, hint)
	}
	t = elem(e.Type)
	if isZero(content, t) && !w.inPackage["new"] {
		return "new(" + w.typ(t) + ")"
	}
	if w.params != nil { // it may use the arguments of a stub, so it cannot be declared before
		return fmt.Sprintf("&[]%s{%s}[0]", w.typ(t), w.expr(content, t, hint))
	}
	value, name := w.expr(content, t, hint), w.local(append([]string{unexported(hint)}, namesFor(t)...)...)
	w.add("var %s %s = %s", name, w.typ(t), value)
	return "&" + name
}

func (w *writer) channel(e *script.Expr) string {
	t := e.Type
	if t.Underlying().(*types.Chan).Dir() != types.SendRecv {
		t = types.NewChan(types.SendRecv, elem(t))
	}
	if e.Index == 0 {
		return "make(" + w.typ(t) + ")"
	}
	return fmt.Sprintf("make(%s, %d)", w.typ(t), e.Index)
}

// operand spells an expression that a selector, a call or a range clause is applied to.
func (w *writer) operand(e *script.Expr) string {
	text := w.expr(e, nil, "")
	if strings.HasPrefix(text, "&") || strings.HasSuffix(text, "}") || e.Kind == script.Constant {
		return "(" + text + ")"
	}
	return text
}

func (w *writer) call(e *script.Expr) string {
	var callee string
	args := e.Parts
	switch e.Kind {
	case script.Function:
		callee = w.object(e.Object) + w.typeArgs(e.TypeArgs)
	case script.Method:
		if !w.CanName(e.Object) {
			cannot("the test cannot call the method %s of package %s", e.Object.Name(), e.Object.Pkg().Name())
		}
		callee, args = w.operand(args[0])+"."+e.Object.Name(), args[1:]
	default:
		callee, args = w.operand(args[0]), args[1:]
	}
	list := w.arguments(e.Signature, args)
	if needsLines(list) {
		return callee + "(\n" + strings.Join(list, ",\n") + ",\n)"
	}
	return callee + "(" + strings.Join(list, ", ") + ")"
}

// needsLines reports whether arguments read better with each on a line of its own.
func needsLines(args []string) bool {
	isLong := func(arg string) bool { return strings.Contains(arg, "\n") }
	if i := slices.IndexFunc(args, isLong); i >= 0 {
		return slices.ContainsFunc(args[i+1:], isLong)
	}
	return len(args) > 1 && len(strings.Join(args, ", ")) > 90
}

func (w *writer) typeArgs(args []types.Type) string {
	if len(args) == 0 {
		return ""
	}
	var list []string
	for _, t := range args {
		list = append(list, w.typ(t))
	}
	return "[" + strings.Join(list, ", ") + "]"
}

func (w *writer) arguments(sig *types.Signature, args []*script.Expr) (list []string) {
	for i, arg := range args {
		param := sig.Params().At(i)
		switch {
		case isFormat(sig, args, i):
			// Vet, which go test runs, would hold a constant to its arguments.
			name := w.local("format")
			w.add("%s := %s", name, w.expr(arg, nil, ""))
			list = append(list, name)
		case !sig.Variadic() || i < sig.Params().Len()-1:
			list = append(list, w.expr(arg, param.Type(), param.Name()))
		case arg.Kind == script.List && arg.Times == 0 || arg.Kind == script.Zero:
			for _, part := range arg.Parts {
				list = append(list, w.expr(part, elem(param.Type()), singular(param.Name())))
			}
		default:
			list = append(list, w.expr(arg, param.Type(), param.Name())+"...")
		}
	}
	return list
}

// isFormat reports whether an argument is a constant that may be the format for later ones.
func isFormat(sig *types.Signature, args []*script.Expr, i int) bool {
	if !sig.Variadic() || i != len(args)-2 || isComputed(args[i]) || len(args[i+1].Parts) == 0 {
		return false
	}
	params := sig.Params()
	return types.Identical(params.At(i).Type(), types.Typ[types.String]) && types.IsInterface(elem(params.At(i+1).Type()))
}
