package gotest

import (
	"cmp"
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// stub spells a function or a value of an interface.
func (w *writer) stub(e *script.Expr, want types.Type, hint string) string {
	if sig, ok := e.Type.Underlying().(*types.Signature); ok {
		if declared, ok := e.Type.(script.DeclaredType); ok && len(hint) <= 2 {
			hint = declared.Obj().Name()
		}
		literal := w.funcLiteral(sig, "", hint, e.Replies)
		if _, isNamed := types.Unalias(e.Type).(*types.Named); isNamed && (want == nil || types.IsInterface(want)) {
			return w.conversion(e.Type, literal)
		}
		return literal
	}
	switch {
	case len(e.Replies) > 0:
	case script.IsType(e.Type, "io.Writer"):
		return w.std("io") + ".Discard"
	case script.IsType(e.Type, "io.Reader"):
		return w.std("strings") + `.NewReader("")`
	}
	s := w.stubTypeFor(e.Type)
	s.uses++
	s.jitters = s.jitters || w.jitters()
	s.distinct = s.distinct || w.hasTwin(e)
	var fields []string
	for m := range e.Type.Underlying().(*types.Interface).Methods() {
		replies := slices.DeleteFunc(slices.Clone(e.Replies), func(r *script.Reply) bool { return r.Method != m.Name() })
		if len(replies) == 0 {
			continue
		}
		if !w.CanImplement(m) {
			cannot("the test cannot implement the method %s of package %s", m.Name(), m.Pkg().Name())
		}
		s.scripted[m.Name()]++
		fields = append(fields, fieldFor(m)+": "+w.funcLiteral(m.Signature(), m.Name(), m.Name(), replies))
	}
	return "&" + s.name + braces(fields)
}

// hasTwin reports whether the script has another stub of the same type.
func (w *writer) hasTwin(stub *script.Expr) bool {
	return !every(w.script.Exprs(), func(e *script.Expr) bool {
		return e.Kind != script.Stub || e.ID == stub.ID || !types.Identical(e.Type, stub.Type)
	})
}

// paramNames names the parameters that are used. It returns nil if none is.
func (w *writer) paramNames(sig *types.Signature, isUsed func(int) bool) []string {
	names := slices.Repeat([]string{"_"}, sig.Params().Len())
	if !slices.ContainsFunc(indexes(names), isUsed) {
		return nil
	}
	for i := range names {
		if p := sig.Params().At(i); isUsed(i) {
			names[i] = w.local(append([]string{p.Name()}, namesFor(p.Type())...)...)
		}
	}
	return names
}

// signature spells the parameters, with names unless those are nil, and the results.
func (f *file) signature(sig *types.Signature, names []string) string {
	var params, results []string
	for i := range sig.Params().Len() {
		t := sig.Params().At(i).Type()
		text := f.typ(t)
		if sig.Variadic() && i == sig.Params().Len()-1 {
			text = "..." + f.typ(elem(t))
		}
		if names != nil {
			text = names[i] + " " + text
		}
		params = append(params, text)
	}
	for r := range sig.Results().Variables() {
		results = append(results, f.typ(r.Type()))
	}
	// The formatter drops the brackets around no result, or one.
	return "(" + strings.Join(params, ", ") + ") (" + strings.Join(results, ", ") + ")"
}

// funcLiteral spells a stub function, or what a stub does for one of its methods.
func (w *writer) funcLiteral(sig *types.Signature, method, hint string, replies []*script.Reply) string {
	if len(replies) == 0 {
		replies = []*script.Reply{{}}
	}
	outer := w.params
	params := w.paramNames(sig, func(i int) bool {
		return slices.ContainsFunc(replies, func(r *script.Reply) bool {
			return usesArgument(r, i) || r.Results == nil && !r.Panics && script.IsTransfer(sig, method, "Write")
		})
	})
	w.params = append([]string{}, params...)
	defer func() { w.params = outer }()

	var body []string
	if w.jitters() {
		body = append(body, w.helperName("reproJitter")+"()")
	}
	last := len(replies) - 1
	if last > 0 {
		calls := w.local(unexported(camel(hint) + "Calls"))
		w.add("var %s %s.Int32", calls, w.std("sync/atomic"))
		body = append(body, w.inTurn(calls, sig, method, hint, replies[:last]))
	}
	body = append(body, w.reply(replies[last], sig, method, hint)...)
	return "func" + w.signature(sig, params) + " " + block(body...)
}

// inTurn spells the statement that serves the first calls, one reply each.
func (w *writer) inTurn(calls string, sig *types.Signature, method, hint string, replies []*script.Reply) string {
	var bodies []string
	for _, r := range replies {
		statements := w.reply(r, sig, method, hint)
		if sig.Results().Len() == 0 && !r.Panics {
			statements = append(statements, "return")
		}
		bodies = append(bodies, strings.Join(statements, "\n"))
	}
	switch {
	case len(bodies) == 1:
		return fmt.Sprintf("if %s.Add(1) == 1 {\n%s\n}", calls, bodies[0])
	case len(slices.Compact(slices.Clone(bodies))) == 1:
		return fmt.Sprintf("if %s.Add(1) <= %d {\n%s\n}", calls, len(bodies), bodies[0])
	}
	text := "switch " + calls + ".Add(1) {\n"
	for i, body := range bodies {
		text += fmt.Sprintf("case %d:\n%s\n", i+1, body)
	}
	return text + "}"
}

func (w *writer) reply(r *script.Reply, sig *types.Signature, method, hint string) (statements []string) {
	if r.Gate != 0 {
		statements = append(statements, "<-"+w.gate(r.Gate, hint))
	}
	statements = append(statements, w.awaitResults(r)...)
	if r.Yields > 0 {
		statements = append(statements, fmt.Sprintf("for range %d {\nif !%s {\nbreak\n}\n}", r.Yields, w.call(r.Call)))
	} else if r.Call != nil {
		statements = append(statements, w.statement(r.Call))
	}
	if r.Panics {
		return append(statements, `panic("the stub panics")`) // the helper Recover knows this text
	}
	var results []string
	switch {
	case r.Results == nil && script.IsTransfer(sig, method, "Read"):
		results = []string{"0", w.std("io") + ".EOF"}
	case r.Results == nil && script.IsTransfer(sig, method, "Write"):
		results = []string{"len(" + w.params[0] + ")", "nil"}
	default:
		for i := range sig.Results().Len() {
			v, e := sig.Results().At(i), &script.Expr{Kind: script.Zero}
			if r.Results != nil {
				e = r.Results[i]
			}
			results = append(results, w.expr(e, v.Type(), resultHint(e, v, hint)))
		}
	}
	if len(results) > 0 {
		statements = append(statements, "return "+strings.Join(results, ", "))
	}
	return statements
}

// resultHint names an error after the stub that fails, and anything else after the result.
func resultHint(e *script.Expr, result *types.Var, stub string) string {
	if e.Kind == script.Failure {
		return cmp.Or(stub, "the stub")
	}
	return result.Name()
}

// operands returns what a reply evaluates itself, as opposed to the stubs that it makes.
func operands(r *script.Reply) []*script.Expr {
	all := slices.Clone(r.Results)
	if r.Call != nil {
		all = append(all, r.Call)
	}
	for i := 0; i < len(all); i++ {
		all = append(all, all[i].Parts...)
	}
	return all
}

func usesArgument(r *script.Reply, index int) bool {
	return slices.ContainsFunc(operands(r), func(e *script.Expr) bool { return e.Kind == script.Argument && e.Index == index })
}

// awaitResults spells the waits for those results in a reply that the steps have yet to get.
// Another goroutine may call the stub, and must not race with the assignment.
func (w *writer) awaitResults(r *script.Reply) (statements []string) {
	for _, e := range operands(r) {
		v := w.results[result{e.ID, e.Index}]
		if e.Kind != script.Result || v.isSet {
			continue
		}
		if v.whenSet == "" {
			v.whenSet = w.local(w.variable(v) + "IsSet")
			w.add("%s := make(chan struct{})", v.whenSet)
		}
		statements = append(statements, "<-"+v.whenSet)
	}
	return slices.Compact(statements)
}
