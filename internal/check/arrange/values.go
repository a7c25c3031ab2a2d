package arrange

import (
	"go/types"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// An editor makes expressions and steps for one place in a script.
type editor struct {
	*plan
	api   *api
	words *dictionary
	rand  *rand.Rand

	at     int  // the index of the step that it works on; new steps go before that
	varies bool // it makes values at random, and not the usual ones
	sparse bool // it leaves out the fields that are optional
	depth  int

	inReply *types.Signature // of the stub whose reply it works on, where it can add no step
}

// maxDepth bounds the nesting of values. What lies deeper is zero.
const maxDepth = 6

func (e *editor) oneIn(n int) bool { return e.rand.IntN(n) == 0 }

func pick[T any](r *rand.Rand, list []T) T { return list[r.IntN(len(list))] }

// value returns an expression that is assignable to t.
func (e *editor) value(t types.Type) *script.Expr {
	if e.depth >= maxDepth || !e.api.CanSpell(t) && !e.api.CanSpell(types.Unalias(t)) {
		return zero(t)
	}
	e.depth++
	defer func() { e.depth-- }()
	switch u := t.Underlying().(type) {
	case *types.Basic:
		return e.scalar(t)
	case *types.Slice:
		return e.list(t, u.Elem())
	case *types.Map:
		return e.table(t, u)
	case *types.Chan:
		return e.channel(t, u)
	case *types.Signature:
		return e.function(t)
	case *types.Interface:
		return e.implementation(t, u)
	case *types.Pointer, *types.Struct:
		return e.object(t)
	}
	return zero(t)
}

func (e *editor) count() int {
	if e.varies && e.depth < 4 {
		return pick(e.rand, []int{0, 1, 1, 2, 2, 3})
	}
	return 1
}

func (e *editor) list(t, elem types.Type) *script.Expr {
	list := &script.Expr{Kind: script.List, Type: t}
	if !e.varies && e.isOption(elem) {
		return list
	}
	for range e.count() {
		list.Parts = append(list.Parts, e.value(elem))
	}
	return list
}

// isOption reports whether the values of t are settings, which functions of the package make.
func (e *editor) isOption(t types.Type) bool {
	switch u := t.Underlying().(type) {
	case *types.Signature:
		return u.Params().Len() == 1 && packageOf(u.Params().At(0).Type()) == packageOf(t) && len(e.api.makers(t)) > 0
	case *types.Interface:
		return strings.HasSuffix(t.String(), "Option") || strings.HasSuffix(t.String(), "Opt")
	}
	return false
}

func (e *editor) table(t types.Type, m *types.Map) *script.Expr {
	return &script.Expr{Kind: script.Map, Type: t, Parts: []*script.Expr{e.value(m.Key()), e.value(m.Elem())}}
}

func (e *editor) channel(t types.Type, c *types.Chan) *script.Expr {
	both := types.NewChan(types.SendRecv, c.Elem())
	if old := e.again(script.Channel, both); old != nil {
		return old
	}
	if results := e.results(t); len(results) > 0 && e.varies && e.oneIn(2) {
		return pick(e.rand, results)
	}
	return &script.Expr{Kind: script.Channel, Type: both, ID: e.newID(), Index: e.count() / 2}
}

// again sometimes returns a context or channel of type t that the script has already.
func (e *editor) again(kind script.Kind, t types.Type) *script.Expr {
	if !e.varies || !e.oneIn(3) {
		return nil
	}
	for old := range e.Exprs() {
		if old.Kind == kind && types.Identical(old.Type, t) {
			return old.Clone()
		}
	}
	return nil
}

func (e *editor) function(t types.Type) *script.Expr {
	if e.isOption(t) || e.varies && e.oneIn(4) {
		if made := e.made(t); made != nil {
			return made
		}
	}
	return e.stub(t)
}

func (e *editor) implementation(t types.Type, iface *types.Interface) *script.Expr {
	switch {
	case iface.Empty():
		return e.scalar(types.Typ[pick(e.rand, []types.BasicKind{types.String, types.Int}[:max(1, e.count()/2*2)])])
	case script.IsError(t) && e.varies && e.oneIn(2):
		return e.failure(t)
	case script.IsError(t):
		return zero(t)
	case script.IsType(t, "context.Context"):
		if old := e.again(script.Context, t); old != nil {
			return old
		}
		return &script.Expr{Kind: script.Context, Type: t, ID: e.newID()}
	case isConnection(iface) && (iface.NumMethods() > 2 || e.varies && e.oneIn(2)):
		return &script.Expr{Kind: script.Connection, Type: t, ID: e.newID(), Stalls: e.api.target.AtPeer && e.oneIn(2)}
	}
	canStub := e.api.CanStub(iface)
	if !canStub || e.isOption(t) || e.varies && e.oneIn(3) {
		if made := e.made(t); made != nil {
			return made
		}
	}
	if !canStub {
		return zero(t)
	}
	return e.stub(t)
}

var connectionMethods = map[string]string{
	"Read": "func([]byte) (int, error)", "Write": "func([]byte) (int, error)", "Close": "func() error",
	"LocalAddr": "func() net.Addr", "RemoteAddr": "func() net.Addr", "SetDeadline": "func(time.Time) error",
	"SetReadDeadline": "func(time.Time) error", "SetWriteDeadline": "func(time.Time) error",
}

// isConnection reports whether a net.Conn implements iface, and is a natural value for it.
func isConnection(iface *types.Interface) bool {
	for m := range iface.Methods() {
		if connectionMethods[m.Name()] != unnamed(m.Signature(), types.Unalias).String() {
			return false
		}
	}
	return iface.NumMethods() > 1
}

// unnamed returns sig without the names of its parameters and results, and with their types converted.
func unnamed(sig *types.Signature, convert func(types.Type) types.Type) *types.Signature {
	strip := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(0, nil, "", convert(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(sig.Params()), strip(sig.Results()), sig.Variadic())
}

// object returns a struct or a pointer. If the type has a constructor, that makes it.
func (e *editor) object(t types.Type) *script.Expr {
	fields, isStruct := deref(t).Underlying().(*types.Struct)
	switch {
	case script.IsType(t, "time.Time"):
		return e.instant(t)
	case isStruct && hasHidden(fields):
		if made := e.made(t); made != nil {
			return made
		}
	}
	return e.literal(t)
}

func hasHidden(fields *types.Struct) bool {
	return slices.ContainsFunc(slices.Collect(fields.Fields()), func(f *types.Var) bool { return !f.Exported() })
}

func (e *editor) literal(t types.Type) *script.Expr {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		if _, isStruct := p.Elem().Underlying().(*types.Struct); isStruct {
			return &script.Expr{Kind: script.Address, Type: t, Parts: []*script.Expr{e.literal(p.Elem())}}
		}
		return &script.Expr{Kind: script.Address, Type: t, Parts: []*script.Expr{e.value(p.Elem())}}
	}
	fields, ok := t.Underlying().(*types.Struct)
	if !ok {
		return zero(t)
	}
	lit := &script.Expr{Kind: script.Struct, Type: t}
	for i := range fields.NumFields() {
		f := fields.Field(i)
		part := zero(f.Type())
		if e.maySet(t, f) && !(e.sparse && e.api.mayBeZero(t, i)) {
			part = e.value(f.Type())
		}
		lit.Parts = append(lit.Parts, part)
	}
	return lit
}

// maySet reports whether a literal of t may give its field f a value.
func (e *editor) maySet(t types.Type, f *types.Var) bool {
	if pkg := packageOf(f.Type()); pkg != nil && strings.HasPrefix(pkg.Path(), "sync") && f.Type() == deref(f.Type()) {
		return false
	}
	if script.IsType(t, "net/http.Request") {
		return slices.Contains([]string{"Method", "URL", "Header"}, f.Name())
	}
	if pkg := packageOf(t); pkg != nil && !strings.Contains(pkg.Path(), ".") && touchesSystem(pkg.Path()) {
		return false
	}
	return f.Exported() || e.api.may > exportedOnly && e.api.CanName(f) && f.Name() != "_" && e.api.isBuiltInside(t)
}

// made returns a value of type t that a call has made, or nil.
func (e *editor) made(t types.Type) *script.Expr {
	if results := e.results(t); len(results) > 0 && !(e.varies && e.oneIn(3)) {
		return pick(e.rand, results)
	}
	makers := slices.DeleteFunc(e.api.usableMakers(t), func(m maker) bool { return e.inReply != nil && m.sig.Results().Len() > 1 })
	if len(makers) == 0 || e.depth >= maxDepth-1 {
		return nil
	}
	m := slices.MinFunc(makers, func(a, b maker) int { return e.effort(a) - e.effort(b) })
	if e.varies {
		m = pick(e.rand, makers)
	}
	call := e.call(m.callable, nil)
	switch {
	case call == nil:
		return nil
	case m.sig.Results().Len() == 1 && (e.inReply != nil || e.isOption(t) || m.obj.Pkg() != e.api.unit.Types):
		call.Type = m.sig.Results().At(0).Type()
		return call
	}
	return e.declare(call, m.index)
}

// effort ranks the makers of one type: the finding's own first, and then the plainest.
func (e *editor) effort(m maker) int {
	n := m.sig.Params().Len()
	switch {
	case e.api.named[m.obj.Name()]:
		return -1
	case m.recv != nil:
		return n + 20
	case !strings.HasPrefix(strings.ToLower(m.obj.Name()), "new"):
		return n + 4
	}
	return n
}

// declare adds a step that evaluates x, and returns one of its results.
func (e *editor) declare(x *script.Expr, index int) *script.Expr {
	step := &script.Step{Action: script.Call, ID: e.newID(), Expr: x, Settles: true}
	e.insert(step)
	return resultsOf(step)[index]
}

func (e *editor) insert(step *script.Step) {
	e.Steps = slices.Insert(e.Steps, e.at, step)
	e.at++
}

// call returns a call of c, or nil if there is no receiver to be had. One that is given is used.
func (e *editor) call(c *callable, receiver *script.Expr) *script.Expr {
	call := &script.Expr{Kind: script.Function, Object: c.obj, TypeArgs: c.typeArgs, Signature: c.sig}
	if c.recv != nil {
		if receiver == nil {
			receiver = e.receiver(c.recv)
		}
		if receiver == nil {
			return nil
		}
		call.Kind, call.Parts = script.Method, []*script.Expr{receiver}
	}
	return e.withArguments(call)
}

func (e *editor) withArguments(call *script.Expr) *script.Expr {
	for param := range call.Signature.Params().Variables() {
		call.Parts = append(call.Parts, e.value(param.Type()))
	}
	return call
}

// receiver returns a variable of type t, or of the type that t points to. It returns nil if
// the script has no right way to make one.
func (e *editor) receiver(t types.Type) *script.Expr {
	e.depth++
	defer func() { e.depth-- }()
	for _, wanted := range []types.Type{t, deref(t)} {
		switch made := e.made(wanted); {
		case made == nil:
		case made.Kind == script.Result:
			return e.refine(made)
		case e.inReply == nil:
			return e.declare(made, 0)
		}
	}
	isHidden := !isExported(deref(t)) && e.api.may == exportedOnly
	if e.api.hasMaker(deref(t)) || isHidden || types.IsInterface(t) || e.inReply != nil {
		return nil
	}
	switch deref(t).Underlying().(type) {
	case *types.Slice, *types.Map, *types.Signature:
		return e.declare(e.value(deref(t)), 0)
	}
	return e.declare(e.literal(t), 0)
}

// refine sometimes passes v through methods that return its own type, as those of a builder do.
func (e *editor) refine(v *script.Expr) *script.Expr {
	setters := slices.DeleteFunc(slices.Clone(e.api.methodsOf(v.Type)), func(m *callable) bool {
		results := m.sig.Results()
		return !m.obj.Exported() || results.Len() != 1 || !types.Identical(results.At(0).Type(), v.Type)
	})
	for len(setters) > 0 && e.varies && e.inReply == nil && e.depth < maxDepth-2 && e.oneIn(2) {
		v = e.declare(e.call(pick(e.rand, setters), v), 0)
	}
	return v
}

// results returns those of the earlier steps that fit t.
func (e *editor) results(t types.Type) []*script.Expr {
	return slices.DeleteFunc(e.held(), func(r *script.Expr) bool { return !fits(r.Type, t) })
}

// resultsOf returns the expressions by which later steps refer to the results of a step.
func resultsOf(step *script.Step) (list []*script.Expr) {
	if step.Action != script.Call {
		return nil
	}
	for i, r := range step.Expr.Results() {
		list = append(list, &script.Expr{Kind: script.Result, Type: r.Type(), ID: step.ID, Index: i})
	}
	return list
}

// held returns all that the script has in variables at this place.
func (e *editor) held() (list []*script.Expr) {
	steps := e.Steps[:e.at]
	if e.inReply != nil {
		steps = e.Steps
	}
	for _, step := range steps {
		list = append(list, resultsOf(step)...)
	}
	return list
}
