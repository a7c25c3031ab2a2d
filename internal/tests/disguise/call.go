package disguise

import (
	"fmt"
	"go/ast"
	"go/types"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/types/typeutil"
)

// call makes a piece of the call c. Its parameters are the receiver or the function
// value, if there is one, and then the arguments.
func (s *source) call(c cursor, names operandNames) (p piece, ok bool) {
	call := c.Node().(*ast.CallExpr)
	signature, ok := s.info.TypeOf(call.Fun).Underlying().(*types.Signature)
	if tv := s.info.Types[call.Fun]; !ok || !tv.IsValue() || passesTuple(s.info, call) || !s.canForward(c) {
		return p, false
	}
	callee := names.operand
	switch sel, fn := s.method(call), typeutil.StaticCallee(s.info, call); {
	case sel != nil:
		recv := s.receiver(sel)
		recv.name, recv.generic, callee = names.operand, true, names.operand+"."+sel.Sel.Name
		p = piece{params: []slot{recv}, portable: sel.Sel.IsExported()}
		p.subject, p.constraint = recv.typ, s.interfaceOf(sel)
	case fn == nil:
		p = piece{params: []slot{{name: callee, arg: s.text(call.Fun), typ: s.info.TypeOf(call.Fun)}}, portable: true}
	case fn.Signature().Recv() == nil && (is[*ast.Ident](call.Fun) || is[*ast.SelectorExpr](call.Fun)):
		callee, p.portable = s.text(call.Fun), s.inImport(fn)
	default:
		return p, false
	}
	var args []string
	for i, arg := range call.Args {
		args = append(args, names.value+"_"+strconv.Itoa(i))
		p.params = append(p.params, slot{name: args[i], arg: s.text(arg), typ: paramType(signature, call, i)})
	}
	if call.Ellipsis.IsValid() {
		args[len(args)-1] += "..."
	}
	p.body = fmt.Sprintf("%s(%s)", callee, strings.Join(args, ", "))
	for result := range signature.Results().Variables() {
		p.results = append(p.results, slot{typ: result.Type()})
	}
	if len(p.results) > 0 {
		p.body = "return " + p.body
	}
	return p, true
}

func passesTuple(info *types.Info, call *ast.CallExpr) bool {
	return len(call.Args) == 1 && is[*types.Tuple](info.TypeOf(call.Args[0]))
}

func paramType(signature *types.Signature, call *ast.CallExpr, i int) types.Type {
	last := signature.Params().Len() - 1
	if signature.Variadic() && i >= last && !call.Ellipsis.IsValid() {
		return signature.Params().At(last).Type().(*types.Slice).Elem()
	}
	return signature.Params().At(i).Type()
}

// canForward reports whether another function can make the call c. That of a go or
// defer statement is made later than its operands are evaluated.
func (s *source) canForward(c cursor) bool {
	call, kind := c.Node().(*ast.CallExpr), c.ParentEdgeKind()
	if kind != edge.DeferStmt_Call && kind != edge.GoStmt_Call {
		return true
	}
	if sel := s.method(call); sel != nil && s.loadsReceiver(sel) {
		return false
	}
	return kind == edge.GoStmt_Call || !s.mayRecover(call)
}

func (s *source) mayRecover(call *ast.CallExpr) bool {
	if fn := typeutil.StaticCallee(s.info, call); fn != nil {
		return !s.isStandard(fn) && s.mentions("recover")
	}
	return s.builtin(call) == "" || s.builtin(call) == "recover"
}

// loadsReceiver reports whether selecting a method reads memory behind sel.X.
func (s *source) loadsReceiver(sel *ast.SelectorExpr) bool {
	m := s.info.Selections[sel]
	return crossesPointer(m) || isPointer(m.Recv()) && !isPointer(m.Obj().(*types.Func).Signature().Recv().Type())
}

// method returns the x.M of a call x.M(...), or nil.
func (s *source) method(call *ast.CallExpr) *ast.SelectorExpr {
	sel, ok := call.Fun.(*ast.SelectorExpr)
	if m := s.info.Selections[sel]; !ok || m == nil || m.Kind() != types.MethodVal {
		return nil
	}
	return sel
}

// receiver returns the value that has the method sel: sel.X or its address.
func (s *source) receiver(sel *ast.SelectorExpr) slot {
	if s.takesAddress(sel) {
		return slot{arg: "&" + s.text(sel.X), typ: types.NewPointer(s.info.TypeOf(sel.X))}
	}
	return slot{arg: s.text(sel.X), typ: s.info.TypeOf(sel.X)}
}

// interfaceOf returns the interface with the one method sel.
func (s *source) interfaceOf(sel *ast.SelectorExpr) types.Type {
	obj, t := s.info.Uses[sel.Sel], s.info.TypeOf(sel).(*types.Signature)
	signature := types.NewSignatureType(nil, nil, nil, t.Params(), t.Results(), t.Variadic())
	return types.NewInterfaceType([]*types.Func{types.NewFunc(obj.Pos(), obj.Pkg(), obj.Name(), signature)}, nil).Complete()
}

// bindMethods turns the statement x.M(...) into f := x.M; f(...), after go and defer too.
func bindMethods(e *editor) (sites []site) {
	for call, c := range code[*ast.CallExpr](e.source) {
		sel, stmt := e.method(call), c.Parent().Node()
		isWhole := is[*ast.ExprStmt](stmt) || is[*ast.DeferStmt](stmt) || is[*ast.GoStmt](stmt)
		if sel == nil || !isWhole || !isListed(c.Parent()) || e.hasDirectives(stmt) || !e.isOnlyEffect(sel, c.Parent()) {
			continue
		}
		sites = append(sites, site{stmt, func() {
			name := e.fresh("method")
			e.insert(stmt.Pos(), "{\n%s := %s\n", name, e.text(sel))
			e.replace(sel, "%s", name)
			e.insert(stmt.End(), "\n}")
		}})
	}
	return sites
}

// boxReceivers turns x.M(...) into (interface{ M(...) })(x).M(...).
func boxReceivers(e *editor) (sites []site) {
	for call, c := range code[*ast.CallExpr](e.source) {
		sel := e.method(call)
		if sel == nil || !e.canForward(c) || !e.at(call.Pos()).admits(e.interfaceOf(sel)) {
			continue
		}
		sites = append(sites, site{sel, func() {
			e.replace(sel.X, "(%s)(%s)", e.spell(e.interfaceOf(sel), sel), e.receiver(sel).arg)
		}})
	}
	return sites
}
