package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// A topDecl is a declaration of a package, and those that a program with it needs.
type topDecl struct {
	ast.Decl
	needs []*topDecl
	users int
}

// split divides a package into programs that have nothing in common but constants and
// helpers without state. A disguise of so small a program is cheap to prove, and is
// likely to touch what its claims depend on.
func split(p *modeltest.Program) map[string]modeltest.Module {
	s := newSource(p)
	decls := linkedDecls(s)
	parts, placed := map[string]modeltest.Module{}, map[*topDecl]bool{}
	for _, d := range decls {
		if placed[d] || isShareable(s, d) {
			continue
		}
		part := []*topDecl{d}
		for i := 0; i < len(part); i++ {
			placed[part[i]] = true
			for _, needed := range part[i].needs {
				if !slices.Contains(part, needed) {
					part = append(part, needed)
				}
			}
		}
		parts[p.Path+"/"+declName(d.Decl)] = assemble(s, decls, part)
	}
	return parts
}

func linkedDecls(s *source) (decls []*topDecl) {
	for _, file := range s.top.Files {
		for _, decl := range file.Decls {
			if gen, ok := decl.(*ast.GenDecl); !ok || gen.Tok != token.IMPORT {
				decls = append(decls, &topDecl{Decl: decl})
			}
		}
	}
	for _, d := range decls {
		for _, obj := range referents(s, d.Decl) {
			i := slices.IndexFunc(decls, func(other *topDecl) bool { return contains(other, obj.Pos()) })
			if i >= 0 && decls[i] != d && !slices.Contains(d.needs, decls[i]) {
				d.needs = append(d.needs, decls[i])
				decls[i].users++
			}
		}
	}
	// Whatever uses a type or a variable may be what makes a claim about it false.
	users := map[*topDecl][]*topDecl{}
	for _, d := range decls {
		for _, needed := range d.needs {
			if !isShareable(s, needed) {
				users[needed] = append(users[needed], d)
			}
		}
	}
	for _, d := range decls {
		d.needs = append(d.needs, users[d]...)
	}
	return decls
}

// referents returns what decl and its directives name, and the types that may implement its interfaces.
func referents(s *source, decl ast.Decl) (objects []types.Object) {
	scope := s.top.Types.Scope()
	for n := range ast.Preorder(decl) {
		switch n := n.(type) {
		case *ast.Ident:
			objects = append(objects, s.info.Uses[n])
		case *ast.InterfaceType:
			for _, name := range scope.Names() {
				if obj := scope.Lookup(name); is[*types.TypeName](obj) && hasMethodsOf(obj, s.info.TypeOf(n).(*types.Interface)) {
					objects = append(objects, obj)
				}
			}
		}
	}
	for _, d := range slices.Concat(s.directives(decl)) {
		for _, name := range word.FindAllString(directive.FindStringSubmatch(d.Text)[2], -1) {
			objects = append(objects, scope.Lookup(name))
		}
	}
	return slices.DeleteFunc(objects, func(obj types.Object) bool { return obj == nil || obj.Pkg() != s.top.Types })
}

func hasMethodsOf(obj types.Object, iface *types.Interface) bool {
	return iface.NumMethods() > 0 && every(iface.Methods(), func(m *types.Func) bool {
		found, _, _ := types.LookupFieldOrMethod(obj.Type(), true, obj.Pkg(), m.Name())
		return found != nil
	})
}

// isShareable reports whether d is a constant, or a helper that has no claim, no expected finding and no state.
func isShareable(s *source, d *topDecl) bool {
	fn, ok := d.Decl.(*ast.FuncDecl)
	if !ok {
		return d.Decl.(*ast.GenDecl).Tok == token.CONST
	}
	usesState := func(needed *topDecl) bool {
		gen, ok := needed.Decl.(*ast.GenDecl)
		return !ok || gen.Tok != token.CONST
	}
	return d.users > 0 && fn.Recv == nil && !fn.Name.IsExported() && !slices.ContainsFunc(d.needs, usesState) &&
		!s.hasDirectives(fn) && !strings.Contains(s.text(withComments(fn)), "// want ")
}

// withComments returns decl from its doc comment to the end of its last line.
func withComments(decl ast.Decl) span {
	file := modeltest.Fset.File(decl.Pos())
	whole := span{decl.Pos(), file.Pos(file.Size())}
	if line(decl.End()) < file.LineCount() {
		whole.to = file.LineStart(line(decl.End()) + 1)
	}
	if fn, ok := decl.(*ast.FuncDecl); ok && fn.Doc != nil {
		whole.from = fn.Doc.Pos()
	} else if gen, ok := decl.(*ast.GenDecl); ok && gen.Doc != nil {
		whole.from = gen.Doc.Pos()
	}
	return whole
}

func declName(decl ast.Decl) string {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		return decl.Name.Name
	case *ast.GenDecl:
		if spec, ok := decl.Specs[0].(*ast.TypeSpec); ok {
			return spec.Name.Name
		}
		return decl.Specs[0].(*ast.ValueSpec).Names[0].Name
	}
	return ""
}

// assemble returns the module with no declarations but those of part.
func assemble(s *source, decls, part []*topDecl) modeltest.Module {
	m := modeltest.Module{Path: s.program.Path, Files: map[string]string{}}
	for _, file := range s.top.Files {
		head, text := span{file.FileStart, file.FileEnd}, ""
		for _, d := range decls {
			if !contains(span{file.FileStart, file.FileEnd}, d.Pos()) {
				continue
			}
			head.to = min(head.to, withComments(d.Decl).from)
			if slices.Contains(part, d) {
				text += s.text(withComments(d.Decl)) + "\n"
			}
		}
		if text != "" || file.Doc != nil {
			m.Files[fileName(file.Package)] = withoutUnusedImports(s.text(head) + text)
		}
	}
	return m
}
