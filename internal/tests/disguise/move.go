package disguise

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// A piece is code that a call of a new function can stand for.
type piece struct {
	node     ast.Node
	params   []slot
	results  []slot
	body     string
	portable bool // the body names nothing of the top package

	// subject, if not nil, is a type that the body can do without. A type parameter with
	// the constraint then stands for it in the slots that have a prefix.
	subject    types.Type
	constraint types.Type
}

// A slot is a parameter or a result.
type slot struct {
	name, arg string
	typ       types.Type
	generic   bool   // typ is the subject, or is made of it
	prefix    string // how it is made of it: "*", "<-chan "
}

// A home takes a piece in. It returns nil if it cannot. Otherwise its result declares
// what is needed, and returns the function to call.
type home func(*editor, piece) (callee func() string)

func move(pieces func(*editor) []piece, to home) func(*editor) []site {
	return func(e *editor) (sites []site) {
		for _, p := range pieces(e) {
			if callee := to(e, p); callee != nil {
				sites = append(sites, site{p.node, func() { e.replace(p.node, "%s(%s)", callee(), arguments(p.params)) }})
			}
		}
		return sites
	}
}

func arguments(params []slot) string {
	var args []string
	for _, p := range params {
		args = append(args, p.arg)
	}
	return strings.Join(args, ", ")
}

// signature writes the parameters and results, with typeParam for the subject unless it is empty.
func (e *editor) signature(p piece, typeParam string) string {
	list := func(slots []slot) string {
		var texts []string
		for _, s := range slots {
			if s.generic && typeParam != "" {
				texts = append(texts, s.name+" "+s.prefix+typeParam)
			} else {
				texts = append(texts, s.name+" "+e.spell(s.typ, p.node))
			}
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	return list(p.params) + " " + list(p.results)
}

// fits reports whether the piece's signature can be written at a place.
func (p piece) fits(at place) bool {
	return !slices.ContainsFunc(slices.Concat(p.params, p.results), func(s slot) bool { return !at.admits(s.typ) })
}

// fitsGeneric is fits for the piece as a generic function, which its old place instantiates.
func (e *editor) fitsGeneric(p piece, at place) bool {
	fixed := slices.DeleteFunc(slices.Concat(p.params, p.results), func(s slot) bool { return s.generic })
	return p.subject != nil && e.at(p.node.Pos()).admits(p.subject) && at.admits(p.constraint) && piece{params: fixed}.fits(at)
}

// generic returns a generic function for the piece, and its instance.
func (e *editor) generic(p piece, name string) (decl, instance string) {
	param := e.fresh("Elem")
	decl = fmt.Sprintf("func %s[%s %s]%s {\n%s\n}", name, param, e.spell(p.constraint, p.node), e.signature(p, param), p.body)
	return decl, fmt.Sprintf("%s[%s]", name, e.spell(p.subject, p.node))
}

func toClosure(e *editor, p piece) func() string {
	if !p.fits(e.at(p.node.Pos())) {
		return nil
	}
	return func() string { return fmt.Sprintf("func%s { %s }", e.signature(p, ""), p.body) }
}

func toHelper(e *editor, p piece) func() string {
	if !p.fits(e.atTopLevel) {
		return nil
	}
	return func() string {
		name := e.fresh("helper")
		e.declare(p.node, "func %s%s {\n%s\n}", name, e.signature(p, ""), p.body)
		return name
	}
}

// toMethod makes a method of the first parameter's type, and calls it as a method expression.
func toMethod(e *editor, p piece) func() string {
	if len(p.params) == 0 || !p.fits(e.atTopLevel) {
		return nil
	}
	recv, rest := p.params[0], p
	if rest.params = p.params[1:]; e.ownPointee(recv.typ) == nil || !e.at(p.node.Pos()).admits(recv.typ) {
		return nil
	}
	return func() string {
		name, recvType := e.fresh("step"), e.spell(recv.typ, p.node)
		e.declare(p.node, "func (%s %s) %s%s {\n%s\n}", recv.name, recvType, name, e.signature(rest, ""), p.body)
		return fmt.Sprintf("(%s).%s", recvType, name)
	}
}

// declareDoer declares an empty type with the piece as its method.
func (e *editor) declareDoer(p piece) (doer, method string) {
	doer, method = e.fresh("doer"), e.fresh("perform")
	e.declare(p.node, "type %[1]s struct{}\n\nfunc (%[1]s) %s%s {\n%s\n}", doer, method, e.signature(p, ""), p.body)
	return doer, method
}

func toMethodValue(e *editor, p piece) func() string {
	if !p.fits(e.atTopLevel) {
		return nil
	}
	return func() string {
		doer, method := e.declareDoer(p)
		name := e.fresh("bound")
		e.declare(p.node, "func %s() func%s { return %s{}.%s }", name, e.signature(p, ""), doer, method)
		return name + "()"
	}
}

func toInterface(e *editor, p piece) func() string {
	if !p.fits(e.atTopLevel) || e.initialisersCall() {
		return nil
	}
	return func() string {
		doer, method := e.declareDoer(p)
		name := e.fresh("agent")
		e.declare(p.node, "var %s interface{ %s%s } = %s{}", name, method, e.signature(p, ""), doer)
		return name + "." + method
	}
}

// initialisersCall reports whether the initialiser of a package variable may run the
// package's code. Go orders those by what they name, and does not look behind interfaces.
func (s *source) initialisersCall() bool {
	for _, initialiser := range s.info.InitOrder {
		for n := range ast.Preorder(initialiser.Rhs) {
			id, _ := n.(*ast.Ident)
			if fn, ok := s.info.Uses[id].(*types.Func); ok && fn.Pkg() == s.top.Types || is[*ast.FuncLit](n) {
				return true
			}
		}
	}
	return false
}

func toGeneric(e *editor, p piece) func() string {
	if p.subject == nil {
		p.subject, p.constraint = types.Typ[types.Int], anyType // a type parameter that nothing uses
	}
	if !e.fitsGeneric(p, e.atTopLevel) {
		return nil
	}
	return func() string {
		decl, instance := e.generic(p, e.fresh("apply"))
		e.declare(p.node, "%s", decl)
		return instance
	}
}

var anyType = types.Universe.Lookup("any").Type()

func toPackage(e *editor, p piece) func() string {
	switch {
	case p.portable && p.fits(e.inImport):
		return func() string {
			return e.addPackage(p.node, fmt.Sprintf("func Do%s {\n%s\n}", e.signature(p, ""), p.body)) + ".Do"
		}
	case p.portable && e.fitsGeneric(p, e.inImport):
		return func() string {
			decl, instance := e.generic(p, "Do")
			return e.addPackage(p.node, decl) + "." + instance
		}
	}
	return nil
}
