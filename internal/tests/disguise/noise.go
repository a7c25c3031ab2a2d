package disguise

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
)

// A listener declares something that is handed values, and returns the statement that hands it one.
type listener func(e *editor, near ast.Node, value string) string

func logger(e *editor, near ast.Node, value string) string {
	name := e.fresh("Logger")
	e.declare(near, "var %s interface{ Printf(string, ...interface{}) }", name)
	return fmt.Sprintf(`if %[1]s != nil { %[1]s.Printf("using %%v", %s) }`, name, value)
}

func hook(e *editor, near ast.Node, value string) string {
	name := e.fresh("Hook")
	e.declare(near, "var %s func(interface{})", name)
	return fmt.Sprintf("if %[1]s != nil { %[1]s(%s) }", name, value)
}

// counter is a logger that does no more than count.
func counter(e *editor, near ast.Node, value string) string {
	name, count := e.fresh("trace"), e.fresh("traced")
	e.declare(near, "var %s %s.Int64", count, e.importName(near, "sync/atomic"))
	e.declare(near, "func %s(v interface{}) {\nif v != nil { %s.Add(1) }\n}", name, count)
	return fmt.Sprintf("%s(%s)", name, value)
}

// handOver hands the listener a method's receiver, or the value that a constructor returns.
func handOver(to listener) func(*editor) []site {
	return func(e *editor) (sites []site) {
		for decl := range code[*ast.FuncDecl](e.source) {
			recv := e.info.Defs[decl.Name].(*types.Func).Signature().Recv()
			if recv != nil && isPointer(recv.Type()) && recv.Name() != "" && recv.Name() != "_" {
				sites = append(sites, site{decl, func() { e.insert(decl.Body.Lbrace+1, "\n%s;", to(e, decl, recv.Name())) }})
			}
		}
		return append(sites, e.handOverResults(e.constructors(), to)...)
	}
}

// constructors returns the functions that return a pointer to one of the package's types.
func (s *source) constructors() (found []cursor) {
	for decl, c := range code[*ast.FuncDecl](s) {
		results := s.resultTypes(decl.Type)
		if decl.Recv == nil && len(results) > 0 && s.ownPointee(results[0]) != nil {
			found = append(found, c)
		}
	}
	return found
}

func (e *editor) handOverResults(constructors []cursor, to listener) (sites []site) {
	for _, c := range constructors {
		results := e.resultTypes(c.Node().(*ast.FuncDecl).Type)
		for ret, at := range own[*ast.ReturnStmt](c) {
			if len(ret.Results) != len(results) || e.info.Types[ret.Results[0]].IsNil() || !e.isOnlyEffect(ret.Results[0], at) {
				continue
			}
			sites = append(sites, site{ret, func() {
				name, value := e.fresh("made"), ret.Results[0]
				e.splice(ret.Pos(), value.End(), fmt.Sprintf("{\n%s := %s\n%s\nreturn %[1]s", name, e.text(value), to(e, ret, name)))
				e.insert(ret.End(), "\n}")
			}})
		}
	}
	return sites
}

func register(e *editor, near ast.Node, value string) string {
	name := e.fresh("registry")
	e.declare(near, "var %s %s.Map", name, e.importName(near, "sync"))
	e.declare(near, "func %s(v interface{}) bool {\n_, ok := %s.Load(v)\nreturn ok\n}", e.fresh("IsRegistered"), name)
	return fmt.Sprintf("%s.Store(%s, true)", name, value)
}

// registries keeps values in a sync.Map. That may wait, so it is done in a new function,
// or in a constructor that no claim can depend on.
func registries(e *editor) []site {
	used := map[types.Object]bool{}
	for _, obj := range e.info.Uses {
		used[obj] = true
	}
	unclaimed := slices.DeleteFunc(e.constructors(), func(c cursor) bool {
		return used[e.info.Defs[c.Node().(*ast.FuncDecl).Name]] || e.hasDirectives(c.Node())
	})
	sites := e.handOverResults(unclaimed, register)
	for _, d := range e.concurrentStructs() {
		sites = append(sites, site{d.spec, func() {
			e.declare(d, "func %s(x *%s) { %s }", e.fresh("Register"), d.spec.Name.Name, register(e, d, "x"))
		}})
	}
	return sites
}

// concurrentStructs returns those with a channel, a lock or an atomic among their fields.
func (s *source) concurrentStructs() []structDecl {
	return slices.DeleteFunc(s.structs(), func(d structDecl) bool {
		return !slices.ContainsFunc(d.fields(), func(f *types.Var) bool {
			return isChannel(f.Type()) || strings.HasPrefix(deref(f.Type()).String(), "sync")
		})
	})
}

func isChannel(t types.Type) bool { return is[*types.Chan](t.Underlying()) }

// lengthAccessors adds a function that returns the length of a channel field.
func lengthAccessors(e *editor) (sites []site) {
	assigned := map[types.Object]bool{}
	for sel, c := range all[*ast.SelectorExpr](e.root) {
		if isAssigned(c) || e.isAddressed(c) {
			assigned[e.info.Uses[sel.Sel]] = true // reading it would be a race
		}
	}
	for _, d := range e.structs() {
		for _, f := range d.fields() {
			if isChannel(f.Type()) && !assigned[f] {
				sites = append(sites, site{d.spec, func() {
					e.declare(d, "func %s(x *%s) int { return len(x.%s) }", e.fresh("Backlog"), d.spec.Name.Name, f.Name())
				}})
			}
		}
	}
	return sites
}

// signalMakes returns the calls that make the channel v, if nothing else is done with v
// but to close it and to receive from it. Otherwise it returns nil.
func (s *source) signalMakes(v *types.Var) (makes []*ast.CallExpr) {
	if !isChannel(v.Type()) || v.Exported() || v.Kind() != types.FieldVar && v.Kind() != types.LocalVar {
		return nil
	}
	for id, c := range all[*ast.Ident](s.root) {
		if s.info.ObjectOf(id) != v {
			continue
		}
		if c.ParentEdgeKind() == edge.SelectorExpr_Sel {
			c = c.Parent()
		}
		use := c.Parent().Node()
		if value := initialValue(c); s.builtin(value) == "make" {
			makes = append(makes, value.(*ast.CallExpr))
		} else if !is[*ast.Field](use) && !isReceive(use) && s.builtin(use) != "close" {
			return nil
		}
	}
	return makes
}

// initialValue returns x if c is the v of v := x, or of v: x in a literal.
func initialValue(c cursor) ast.Expr {
	switch parent := c.Parent().Node().(type) {
	case *ast.KeyValueExpr:
		return parent.Value
	case *ast.AssignStmt:
		if kind, i := c.ParentEdge(); kind == edge.AssignStmt_Lhs && parent.Tok == token.DEFINE && len(parent.Lhs) == len(parent.Rhs) {
			return parent.Rhs[i]
		}
	}
	return nil
}

func isReceive(n ast.Node) bool {
	x, ok := n.(*ast.UnaryExpr)
	return ok && x.Op == token.ARROW
}

// canGrow reports whether addChannel can be applied to d.
func (s *source) canGrow(d structDecl) bool {
	return s.canReshape(d) && !slices.ContainsFunc(d.literals, isUnkeyed)
}

// addChannel gives d a new channel field, which its literals make.
func (e *editor) addChannel(d structDecl, stem string, capacity int) (field string) {
	field = e.fresh(stem)
	e.insert(d.Fields.Closing, "\n%s chan struct{}\n", field)
	for _, lit := range d.literals {
		e.insert(lit.Lbrace+1, "%s: make(chan struct{}, %d), ", field, capacity)
	}
	return field
}

// doneAccessors hands out the right to receive from a channel on which nothing is sent.
func doneAccessors(e *editor) (sites []site) {
	if e.mentions("verify:linearizable") {
		return nil // the specification would lack the method
	}
	for _, d := range e.concurrentStructs() {
		if obj, _, _ := types.LookupFieldOrMethod(d.named, true, nil, "Done"); obj != nil || !e.canGrow(d) {
			continue
		}
		sites = append(sites, site{nil, func() {
			var field, elem string
			if i := slices.IndexFunc(d.fields(), func(f *types.Var) bool { return e.signalMakes(f) != nil }); i >= 0 {
				field, elem = d.fields()[i].Name(), e.spell(d.fields()[i].Type().Underlying().(*types.Chan).Elem(), d)
			} else {
				field, elem = e.addChannel(d, "finished", 0), "struct{}"
			}
			e.declare(d, "func (x *%s) Done() <-chan %s { return x.%s }", d.spec.Name.Name, elem, field)
		}})
	}
	return sites
}

const largeBuffer = 1024

// largeBuffers gives a large buffer to a channel on which nothing is sent, an old or a
// new one. The size of any other buffer can decide whether a send blocks.
func largeBuffers(e *editor) (sites []site) {
	if e.mentions("verify:channel") {
		return nil // which may ask for an unbuffered channel
	}
	for id := range all[*ast.Ident](e.root) {
		if v, ok := e.info.Defs[id].(*types.Var); ok {
			for _, call := range e.signalMakes(v) {
				if len(call.Args) == 1 {
					sites = append(sites, site{call, func() { e.insert(call.Args[0].End(), ", %d", largeBuffer) }})
				}
			}
		}
	}
	for _, d := range e.concurrentStructs() {
		if len(d.literals) > 0 && e.canGrow(d) {
			sites = append(sites, site{nil, func() { e.addChannel(d, "spare", largeBuffer) }})
		}
	}
	return sites
}

const options = 200

// optionChecks starts a constructor with many branches. They are no loop, which a bound would count.
func optionChecks(e *editor) (sites []site) {
	for _, c := range e.constructors() {
		body := c.Node().(*ast.FuncDecl).Body
		sites = append(sites, site{nil, func() {
			name, count := e.fresh("Options"), e.fresh("enabled")
			e.declare(body, "var %s [%d]bool", name, options)
			e.insert(body.Lbrace+1, "\n%s := 0\n", count)
			for i := range options {
				e.insert(body.Lbrace+1, "if %s[%d] { %s++ }\n", name, i, count)
			}
			e.insert(body.Lbrace+1, "_ = %s;", count)
		}})
	}
	return sites
}
