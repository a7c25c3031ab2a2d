package spec

import (
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// An operand is a checked Go expression. Integers of all types mix, because the
// provers read them as mathematical integers.
type operand struct {
	*Expr
	typ types.Type
	val constant.Value // nil unless it is a constant
}

func value(e *Expr, t types.Type) operand {
	e.Sort = sortOf(t)
	return operand{Expr: e, typ: t}
}

var (
	boolType = types.Typ[types.Bool]
	intType  = types.Typ[types.Int]
)

func (c *checker) source(n *node) string { return c.text[n.from:n.to] }

func (c *checker) constant(n *node, val constant.Value, t types.Type) operand {
	if whole := constant.ToInt(val); whole.Kind() == constant.Int && val.Kind() != constant.Int && isBasic(t, types.IsUntyped) {
		val, t = whole, types.Typ[types.UntypedInt]
	}
	e := &Expr{Op: Const, Text: c.source(n)}
	switch val.Kind() {
	case constant.Bool:
		if constant.BoolVal(val) {
			e.Int = 1
		}
	case constant.String:
		e.Str = constant.StringVal(val)
	case constant.Int:
		var exact bool
		if e.Int, exact = constant.Int64Val(val); !exact {
			fail(n.from, "constant %s does not fit in an int64", clip(e.Text))
		}
	default:
		fail(n.from, "constant %s is not an integer, boolean or string", clip(e.Text))
	}
	x := value(e, t)
	x.val = val
	return x
}

// operand checks a Go expression.
func (c *checker) operand(n *node) operand {
	var x operand
	switch {
	case n.op == token.IDENT:
		x = c.ident(n)
	case n.op == token.STRING:
		x = c.constant(n, constant.MakeFromLiteral(n.text, n.op, 0), types.Typ[types.UntypedString])
	case n.op.IsLiteral():
		x = c.constant(n, constant.MakeFromLiteral(n.text, n.op, 0), types.Typ[types.UntypedInt])
	case n.op == token.PERIOD:
		x = c.selector(n)
	case n.op == token.LBRACK:
		x = c.index(n)
	case n.op == token.LPAREN:
		x = c.call(n)
	case n.op == implies:
		x = value(&Expr{Op: Implies, Args: []*Expr{c.condition(n.args[0]), c.condition(n.args[1])}}, boolType)
	case n.op == power:
		fail(n.from, "a power cannot stand here")
	case len(n.args) == 1:
		x = c.unary(n)
	default:
		x = c.binary(n, c.operand(n.args[0]), c.operand(n.args[1]))
	}
	x.Text = c.source(n)
	return x
}

// want fails unless ok, which says that x, from n, is what is needed there.
func (c *checker) want(ok bool, n *node, x operand, what string) {
	if !ok {
		fail(n.from, "%s has type %s, and is not %s", clip(c.source(n)), c.typeName(types.Default(x.typ)), what)
	}
}

func (c *checker) condition(n *node) *Expr {
	x := c.operand(n)
	c.want(x.Sort == Bool, n, x, "a condition")
	return x.Expr
}

func (c *checker) integer(n *node) operand {
	x := c.operand(n)
	c.want(x.Sort.isInteger(), n, x, "an integer")
	return x
}

func (c *checker) selector(n *node) operand {
	name := n.args[1]
	if pkg := c.imported(n.args[0]); pkg != nil {
		return c.use(c.member(pkg, name), n)
	}
	x := c.operand(n.args[0])
	if c.word == Constraint {
		x.typ = pointerIn(x.typ)
	}
	obj, path, indirect := types.LookupFieldOrMethod(x.typ, true, c.pkg, name.text)
	if _, ok := obj.(*types.Var); !ok {
		failMeaning(name.from, closest(name.text, fieldNames(x.typ)), "%s has no field %s", clip(x.Text), name.text)
	}
	if indirect && c.isView && c.word != Constraint {
		fail(n.from, "a view cannot depend on %s, which other goroutines may change; say that in a constraint", c.source(n))
	}
	return selectPath(x, path)
}

func selectPath(x operand, path []int) operand {
	for _, i := range path {
		field := fieldsOf(x.typ)[i]
		x = value(&Expr{Op: Select, Name: field.Name(), Int: int64(i), Args: []*Expr{x.Expr}, Text: x.Text + "." + field.Name()}, field.Type())
	}
	return x
}

func (c *checker) index(n *node) operand {
	x := c.operand(n.args[0])
	var i operand
	var elem types.Type
	if m, ok := core(x.typ).(*types.Map); ok {
		i, elem = c.operand(n.args[1]), m.Elem()
		c.want(canCompare(i, value(&Expr{}, m.Key())), n.args[1], i, "a key of "+x.Text)
	} else {
		if array, ok := core(deref(x.typ)).(*types.Array); ok {
			elem = array.Elem()
		} else if slice, ok := core(x.typ).(*types.Slice); ok {
			elem = slice.Elem()
		}
		c.want(elem != nil, n.args[0], x, "an array, slice or map")
		i = c.integer(n.args[1])
	}
	return value(&Expr{Op: Index, Args: []*Expr{x.Expr, i.Expr}}, elem)
}

// call checks len, cap, conversions and methods such as Len, which are the only calls in a Go expression.
func (c *checker) call(n *node) operand {
	fun, name := n.args[0], n.callee()
	if name == "len" || name == "cap" {
		c.arity(n, 1, 1, name+"(x)")
		return c.length(n, name)
	}
	if t := c.namedType(fun); t != nil {
		c.arity(n, 1, 1, c.source(fun)+"(x)")
		if !isBasic(t, types.IsInteger) {
			fail(n.from, "a directive can convert only to integer types")
		}
		x := c.integer(n.args[1])
		if x.val != nil {
			return c.constant(n, x.val, t)
		}
		return value(&Expr{Op: Convert, Int: bitsOf(t), Args: []*Expr{x.Expr}}, t)
	}
	atoms := c.atomsInScope()
	switch _, isObligation := obligations[name]; {
	case isObligation && (c.isView || c.word == Bound):
		fail(n.from, "%s is an obligation, which cannot stand in a view or bound", name)
	case isObligation:
		fail(n.from, "%s is an obligation, which can only be joined by && or follow ==>", name)
	case atoms[name] != nil:
		fail(n.from, "%s is a view, which can only be joined by * or follow ==>", name)
	case name == "O":
		fail(n.from, "O(...) must enclose the whole of a bound")
	case fun.op == token.PERIOD && fun.args[1].is("Load") && len(n.args) == 1:
		failMeaning(n.from, c.source(fun.args[0]), "a directive cannot call %s", c.source(fun))
	case fun.op == token.PERIOD && len(n.args) == 1 && c.allowsMethods() && c.imported(fun.args[0]) == nil:
		return c.methodCall(n)
	case name == "" || c.lookup(name) != nil:
		fail(n.from, "a directive cannot call %s", clip(c.source(fun)))
	}
	candidates := append(slices.Sorted(maps.Keys(obligations)), "len", "cap", "O")
	failMeaning(n.from, closest(name, append(slices.Sorted(maps.Keys(atoms)), candidates...)), "undefined: %s", clip(name))
	return operand{}
}

func (c *checker) allowsMethods() bool {
	return !c.isView && (c.word == Requires || c.word == Ensures || c.word == Invariant)
}

// methodCall checks a call such as x.Len(). The prover checks that the method has no effects.
func (c *checker) methodCall(n *node) operand {
	fun := n.args[0]
	x := c.operand(fun.args[0])
	obj, path, _ := types.LookupFieldOrMethod(x.typ, true, c.pkg, fun.args[1].text)
	method, ok := obj.(*types.Func)
	if ok && method.FullName() == "(context.Context).Done" {
		done := &Expr{Op: Done, Args: []*Expr{selectPath(x, path[:len(path)-1]).Expr}}
		return value(done, method.Signature().Results().At(0).Type())
	}
	if !ok || !returnsInteger(method.Signature()) {
		fail(n.from, "a directive cannot call %s, which is not a method that takes nothing and returns an integer", clip(c.source(fun)))
	}
	x = selectPath(x, path[:len(path)-1])
	if types.IsInterface(x.typ) {
		fail(n.from, "a directive cannot call %s, which is the method of an interface", clip(c.source(fun)))
	}
	recv, receiver := method.Signature().Recv().Type(), x.Expr
	switch wantsPointer, isPointer := deref(recv) != recv, deref(x.typ) != x.typ; {
	case wantsPointer && !isPointer:
		receiver = &Expr{Op: Addr, Args: []*Expr{receiver}, Text: x.Text}
	case isPointer && !wantsPointer:
		receiver = &Expr{Op: Deref, Args: []*Expr{receiver}, Text: x.Text}
	}
	call := &Expr{Op: Call, Name: method.Origin().FullName(), Args: []*Expr{receiver}}
	return value(call, method.Signature().Results().At(0).Type())
}

func returnsInteger(sig *types.Signature) bool {
	return sig.Params().Len() == 0 && sig.Results().Len() == 1 && isBasic(sig.Results().At(0).Type(), types.IsInteger)
}

func (c *checker) arity(call *node, least, most int, usage string) {
	if n := len(call.args) - 1; n < least {
		fail(call.to-1, "not enough arguments for %s", usage)
	} else if n > most {
		fail(call.args[most+1].from, "too many arguments for %s", usage)
	}
}

func (c *checker) length(n *node, name string) operand {
	x := c.operand(n.args[1])
	if array, ok := core(deref(x.typ)).(*types.Array); ok {
		return c.constant(n, constant.MakeInt64(array.Len()), intType)
	}
	ok := name == "len" && isBasic(x.typ, types.IsString)
	if ok && x.val != nil {
		return c.constant(n, constant.MakeInt64(int64(len(x.Str))), intType)
	}
	switch core(x.typ).(type) {
	case *types.Slice, *types.Chan:
		ok = true
	case *types.Map:
		ok = name == "len"
	}
	c.want(ok, n.args[1], x, "an argument for "+name)
	op := Len
	if name == "cap" {
		op = Cap
	}
	return value(&Expr{Op: op, Args: []*Expr{x.Expr}}, intType)
}

func (c *checker) unary(n *node) operand {
	x := c.operand(n.args[0])
	args := []*Expr{x.Expr}
	switch n.op {
	case token.AND:
		if !slices.Contains([]ExprOp{Var, Global, Shared, Select, Index, Deref}, x.Op) {
			fail(n.from, "cannot take the address of %s", clip(x.Text))
		}
		return value(&Expr{Op: Addr, Args: args}, types.NewPointer(x.typ))
	case token.MUL:
		c.want(deref(x.typ) != x.typ, n.args[0], x, "a pointer")
		return value(&Expr{Op: Deref, Args: args}, deref(x.typ))
	case token.NOT:
		c.want(x.Sort == Bool, n.args[0], x, "a condition")
	default:
		c.want(x.Sort.isInteger(), n.args[0], x, "an integer")
	}
	switch {
	case n.op == token.ADD:
		return x
	case x.val == nil:
		return value(&Expr{Op: Unary, Tok: n.op, Int: bitsOf(x.typ), Args: args}, x.typ)
	}
	var bits uint
	if n.op == token.XOR && x.Sort == Uint {
		bits = 8 * uint(types.SizesFor("gc", "amd64").Sizeof(core(x.typ)))
	}
	return c.constant(n, constant.UnaryOp(n.op, x.val, bits), x.typ)
}

func (c *checker) binary(n *node, x, y operand) operand {
	t := x.typ
	if isBasic(t, types.IsUntyped) && n.op != token.SHL && n.op != token.SHR {
		t = y.typ
	}
	isComparison := n.op.Precedence() == token.EQL.Precedence()
	switch {
	case n.op == token.LAND || n.op == token.LOR:
		c.want(x.Sort == Bool, n.args[0], x, "a condition")
		c.want(y.Sort == Bool, n.args[1], y, "a condition")
		t = boolType
	case isComparison:
		areNodes := c.word == Constraint && isSamePointer(pointerIn(x.typ), pointerIn(y.typ))
		if !canCompare(x, y) && !areNodes || n.op != token.EQL && n.op != token.NEQ && !x.Sort.isInteger() && !isBasic(x.typ, types.IsOrdered) {
			fail(n.from, "cannot compare %s and %s in %s", c.typeName(x.typ), c.typeName(y.typ), clip(c.source(n)))
		}
		t = boolType
	default:
		c.want(x.Sort.isInteger(), n.args[0], x, "an integer")
		c.want(y.Sort.isInteger(), n.args[1], y, "an integer")
	}
	switch {
	case y.val == nil:
	case (n.op == token.QUO || n.op == token.REM) && y.Int == 0:
		fail(n.args[1].from, "division by zero")
	case (n.op == token.SHL || n.op == token.SHR) && (y.Int < 0 || y.Int > 64):
		fail(n.args[1].from, "cannot shift by %d", y.Int)
	}
	switch {
	case x.val == nil || y.val == nil:
		return value(&Expr{Op: Binary, Tok: n.op, Int: bitsOf(t), Args: []*Expr{x.Expr, y.Expr}, Text: c.source(n)}, t)
	case isComparison:
		return c.constant(n, constant.MakeBool(constant.Compare(x.val, n.op, y.val)), t)
	case n.op == token.SHL || n.op == token.SHR:
		return c.constant(n, constant.Shift(x.val, n.op, uint(y.Int)), t)
	case n.op == token.QUO:
		return c.constant(n, constant.BinaryOp(x.val, token.QUO_ASSIGN, y.val), t) // integer division
	}
	return c.constant(n, constant.BinaryOp(x.val, n.op, y.val), t)
}

func canCompare(x, y operand) bool {
	switch {
	case x.Op == Nil && y.Op == Nil:
		return false
	case x.Op == Nil:
		return canCompare(y, x)
	case y.Op == Nil:
		// An atomic pointer or value stands for what it holds.
		return types.AssignableTo(y.typ, x.typ) || x.Sort == Other && hasMethod(x.typ, "CompareAndSwap")
	case x.Sort != Other && y.Sort != Other:
		return (x.Sort == Bool) == (y.Sort == Bool)
	case x.val != nil && y.val != nil:
		return x.val.Kind() == y.val.Kind()
	}
	return (types.AssignableTo(x.typ, y.typ) || types.AssignableTo(y.typ, x.typ)) && types.Comparable(x.typ) && types.Comparable(y.typ)
}

// bitsOf returns the width of an integer type, or 0 for any other.
func bitsOf(t types.Type) int64 {
	basic, ok := t.Underlying().(*types.Basic)
	if !ok || basic.Info()&types.IsInteger == 0 || basic.Info()&types.IsUntyped != 0 {
		return 0
	}
	return 8 * types.SizesFor("gc", "amd64").Sizeof(basic)
}
