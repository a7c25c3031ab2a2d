package gotest

import (
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// A variable is declared where it is first needed.
type variable struct {
	name       string // empty until then
	candidates []string
	typ        types.Type

	isSet   bool
	whenSet string // a channel that is closed then, if a stub needs one
}

// A result is one of the results of a step.
type result struct{ step, index int }

// A key is what the expressions for one thing have in common.
type key struct {
	kind script.Kind
	id   int
}

// A thing is a value with an identity, which a script may mention several times.
type thing struct {
	variable
	expr     *script.Expr // the mention that says most about it
	mentions int
	isTarget bool   // a step acts on it
	partner  string // the function that cancels a context, or the far end of a connection
	building bool   // its value is being spelled
}

// A gate is a channel that a stub waits for until it is closed.
type gate struct {
	name   string
	isOpen bool
}

var targetKinds = map[script.Action]script.Kind{
	script.Cancel: script.Context,
	script.Close:  script.Channel,
	script.Send:   script.Channel,
	script.HangUp: script.Connection,
}

// survey finds the things of the script, and the results that it uses.
func (w *writer) survey() {
	w.things, w.results = map[key]*thing{}, map[result]*variable{}
	for _, step := range w.script.Steps {
		w.surveyExpr(step.Expr)
	}
	for _, step := range w.script.Steps {
		if kind, ok := targetKinds[step.Action]; ok {
			w.target(kind, step.Target).isTarget = true
		}
		if step.Action != script.Call {
			continue
		}
		for i, r := range step.Expr.Results() {
			if v := w.results[result{step.ID, i}]; v != nil {
				v.typ, v.candidates = r.Type(), append([]string{r.Name()}, resultNames(step.Expr, r.Type())...)
			}
		}
	}
}

func (w *writer) surveyExpr(e *script.Expr) {
	if e == nil {
		return
	}
	if e.Kind == script.Result {
		w.results[result{e.ID, e.Index}] = &variable{}
	}
	if hasIdentity(e) {
		t := w.thingOf(e)
		if t == nil {
			t = &thing{}
			w.things[key{e.Kind, e.ID}] = t
		}
		t.mentions++
		if t.expr != nil && len(e.Replies) <= len(t.expr.Replies) {
			return // what is inside is spelled only once
		}
		t.expr, t.typ = e, e.Type
	}
	for _, part := range e.Parts {
		w.surveyExpr(part)
	}
	for _, r := range e.Replies {
		w.surveyExpr(r.Call)
		for _, result := range r.Results {
			w.surveyExpr(result)
		}
	}
}

func hasIdentity(e *script.Expr) bool {
	switch e.Kind {
	case script.Context, script.Channel, script.Connection, script.Stub:
		return true
	}
	return false
}

// resultNames suggests names for a result of e that has none of its own.
func resultNames(e *script.Expr, t types.Type) []string {
	names := namesFor(t)
	if _, isChan := t.(*types.Chan); isChan && e.Object != nil && strings.HasSuffix(e.Object.Name(), "s") {
		return append([]string{unexported(e.Object.Name())}, names...) // as in events := w.Events()
	}
	return names
}

// variable returns the name of v. If it has no value yet, it is declared without one.
func (w *writer) variable(v *variable) string {
	if v.typ == nil {
		cannot("a step uses a result that no call gives")
	}
	if v.name == "" {
		v.name = w.local(v.candidates...)
		w.add("var %s %s", v.name, w.typ(v.typ))
	}
	return v.name
}

func (w *writer) thingOf(e *script.Expr) *thing { return w.things[key{e.Kind, e.ID}] }

func (w *writer) target(kind script.Kind, id int) *thing {
	t := w.things[key{kind, id}]
	if t == nil {
		cannot("a step acts on something that no call is given")
	}
	return t
}

func (w *writer) partner(kind script.Kind, id int) string {
	t := w.target(kind, id)
	w.name(t, "")
	return t.partner
}

// mention spells a thing: in place if it needs no variable.
func (w *writer) mention(t *thing, want types.Type, hint string) string {
	switch kind := t.expr.Kind; {
	case kind == script.Context && !t.isTarget:
		return w.std("context") + ".Background()"
	case kind == script.Context, kind == script.Channel, kind == script.Connection, t.mentions > 1:
		return w.name(t, hint)
	}
	return w.value(t.expr, want, hint)
}

// name returns the variable for a thing. The hint is the name of a parameter or field that gets it.
func (w *writer) name(t *thing, hint string) string {
	if t.name != "" {
		return t.name
	}
	if t.building { // a stub that uses itself
		return w.variable(&t.variable)
	}
	t.candidates = append([]string{unexported(hint)}, namesFor(t.typ)...)
	switch t.expr.Kind {
	case script.Context:
		w.declareContext(t)
	case script.Connection:
		t.name, t.partner = w.local("conn"), w.local("peer")
		w.add("%s, %s := %s.Pipe()", t.name, t.partner, w.std("net"))
		if t.expr.Stalls {
			w.add("_ = %s // never reads", t.partner)
		} else {
			w.add("go %s.Copy(%[1]s.Discard, %s)", w.std("io"), t.partner)
		}
	default:
		t.building = true
		w.assign([]*variable{&t.variable}, w.value(t.expr, nil, hint))
	}
	return t.name
}

func (w *writer) declareContext(t *thing) {
	t.name, t.partner = w.local("ctx"), w.local("cancel")
	w.add("%s, %s := %s.WithCancel(%[3]s.Background())", t.name, t.partner, w.std("context"))
	if w.jitters() {
		w.add("%s = %s{%[1]s}", t.name, w.helperName("reproSlowContext"))
	}
}

// gate returns the variable for a gate, which is named after what waits for it.
func (w *writer) gate(id int, waiter string) string {
	if w.gates[id] == nil {
		w.gates[id] = &gate{name: w.local("release" + camel(waiter))}
		w.add("%s := make(chan struct{})", w.gates[id].name)
	}
	return w.gates[id].name
}

func (w *writer) open(id int) {
	name := w.gate(id, "")
	if g := w.gates[id]; !g.isOpen {
		g.isOpen = true
		w.close(name)
	}
}

// opensAllGates reports whether the steps leave no gate for the end.
func (w *writer) opensAllGates() bool {
	return every(w.replies, func(r *script.Reply) bool {
		opens := func(step *script.Step) bool { return step.Action == script.Open && step.Target == r.Gate }
		return r.Gate == 0 || slices.ContainsFunc(w.script.Steps, opens)
	})
}

// replies yields those of all stubs.
func (w *writer) replies(yield func(*script.Reply) bool) {
	for e := range w.script.Exprs() {
		if !every(slices.Values(e.Replies), yield) {
			return
		}
	}
}
