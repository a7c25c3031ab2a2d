package spec

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A place is what a directive stands on.
type place struct {
	site     Site
	objects  []types.Object // what the declaration declares
	stmt     ast.Stmt
	fn       *types.Func // the function that is documented, or that holds stmt
	scope    *types.Scope
	pos      token.Pos // the scope's names are those declared before this
	from, to token.Pos // OnLine
	group    bool      // the comment documents several declarations
	stray    string    // why there is no site
}

// A siteIndex finds the places in one file.
type siteIndex struct {
	file      *token.File
	info      *types.Info
	scope     *types.Scope
	docs      map[*ast.CommentGroup]*place
	funcs     map[*ast.CommentGroup]*ast.FuncDecl
	stmts     map[token.Pos]*place // by where they start
	firstCode map[int]token.Pos    // on each line
	lastGoto  map[types.Object]token.Pos
}

func indexSites(fset *token.FileSet, file *ast.File, info *types.Info) *siteIndex {
	x := &siteIndex{
		file:      fset.File(file.FileStart),
		info:      info,
		scope:     info.Scopes[file],
		docs:      map[*ast.CommentGroup]*place{},
		funcs:     map[*ast.CommentGroup]*ast.FuncDecl{},
		stmts:     map[token.Pos]*place{},
		firstCode: map[int]token.Pos{},
		lastGoto:  map[types.Object]token.Pos{},
	}
	x.document(file.Doc, OnPackage)
	x.markCode(file.Package)
	for _, decl := range file.Decls {
		var fn *types.Func
		if decl, ok := decl.(*ast.FuncDecl); ok {
			fn, _ = info.Defs[decl.Name].(*types.Func)
		}
		ast.Inspect(decl, func(n ast.Node) bool {
			if _, isComment := n.(*ast.CommentGroup); n == nil || isComment {
				return false
			}
			x.markCode(n.Pos())
			x.markCode(n.End() - 1)
			x.visit(n, fn, n == decl)
			return true
		})
	}
	return x
}

// line ignores //line directives.
func (x *siteIndex) line(pos token.Pos) int { return x.file.PositionFor(pos, false).Line }

func (x *siteIndex) markCode(pos token.Pos) {
	line := x.line(pos)
	if first, ok := x.firstCode[line]; !ok || pos < first {
		x.firstCode[line] = pos
	}
}

func (x *siteIndex) visit(n ast.Node, fn *types.Func, topLevel bool) {
	switch n := n.(type) {
	case *ast.FuncDecl:
		x.funcs[n.Doc] = n
		x.document(n.Doc, OnFunc, n.Name)
	case *ast.GenDecl:
		if n.Tok == token.TYPE || n.Tok == token.VAR && topLevel {
			x.declaration(n)
		}
	case *ast.StructType:
		for _, field := range n.Fields.List {
			names := field.Names
			if len(names) == 0 {
				names = []*ast.Ident{embeddedName(field.Type)}
			}
			x.document(field.Doc, OnField, names...)
		}
	case *ast.InterfaceType:
		for _, method := range n.Methods.List {
			if len(method.Names) > 0 {
				x.document(method.Doc, OnInterfaceMethod, method.Names...)
			}
		}
	case *ast.BlockStmt:
		x.statements(fn, n.List...)
	case *ast.CaseClause:
		x.statements(fn, n.Body...)
	case *ast.CommClause:
		x.statements(fn, n.Body...)
	case *ast.LabeledStmt:
		x.statements(fn, n.Stmt)
	case *ast.BranchStmt:
		if n.Tok == token.GOTO {
			x.lastGoto[x.info.Uses[n.Label]] = n.Pos()
		}
	}
}

func embeddedName(t ast.Expr) *ast.Ident {
	for {
		switch e := t.(type) {
		case *ast.StarExpr:
			t = e.X
		case *ast.IndexExpr:
			t = e.X
		case *ast.IndexListExpr:
			t = e.X
		case *ast.SelectorExpr:
			return e.Sel
		default:
			name, _ := t.(*ast.Ident)
			return name
		}
	}
}

func (x *siteIndex) declaration(decl *ast.GenDecl) {
	for i, s := range decl.Specs {
		var doc *ast.CommentGroup
		var names []*ast.Ident
		site := OnType
		switch s := s.(type) {
		case *ast.TypeSpec:
			doc, names = s.Doc, []*ast.Ident{s.Name}
		case *ast.ValueSpec:
			doc, names, site = s.Doc, s.Names, OnVariable
		}
		x.document(doc, site, names...)
		if i == 0 && decl.Doc != nil {
			x.document(decl.Doc, site, names...)
			x.docs[decl.Doc].group = len(decl.Specs) > 1
		}
	}
}

func (x *siteIndex) document(doc *ast.CommentGroup, site Site, names ...*ast.Ident) {
	if doc == nil {
		return
	}
	p := &place{site: site, scope: x.scopeAt(doc.Pos()), pos: doc.Pos()}
	for _, name := range names {
		obj := x.info.Defs[name]
		if obj == nil {
			p.stray = "stands on a declaration that does not compile"
		}
		p.objects = append(p.objects, obj)
		p.fn, _ = obj.(*types.Func)
	}
	x.docs[doc] = p
}

func (x *siteIndex) scopeAt(pos token.Pos) *types.Scope {
	if scope := x.scope.Innermost(pos); scope != nil {
		return scope
	}
	return x.scope
}

func (x *siteIndex) statements(fn *types.Func, list ...ast.Stmt) {
	for _, stmt := range list {
		switch stmt.(type) {
		case *ast.CaseClause, *ast.CommClause, *ast.EmptyStmt:
		default:
			x.stmts[stmt.Pos()] = &place{site: OnStatement, stmt: stmt, fn: fn}
		}
	}
}

// find returns the place of a directive with the word, in a comment of the group.
func (x *siteIndex) find(word Word, group *ast.CommentGroup, comment *ast.Comment) *place {
	line, next := x.line(comment.Pos()), x.line(group.List[len(group.List)-1].Pos())+1
	_, trailing := x.firstCode[line]
	if word == Ignore {
		if decl := x.funcs[group]; decl != nil {
			return &place{site: OnLine, from: group.Pos(), to: decl.End()}
		}
		if trailing {
			return &place{site: OnLine, from: x.file.LineStart(line), to: x.lineEnd(line)}
		}
		return &place{site: OnLine, from: group.Pos(), to: x.lineEnd(next)}
	}
	if p := x.docs[group]; p != nil {
		return p.forWord(word)
	}
	code, hasCode := x.firstCode[next]
	switch p := x.stmts[code]; {
	case trailing:
		return &place{stray: "is attached to nothing: it needs a line of its own, above " + grammar[word].where}
	case !hasCode:
		return &place{stray: "is attached to nothing: it must stand directly above " + grammar[word].where + ", with no blank line between"}
	case p == nil:
		return &place{stray: "is attached to nothing: it must stand directly above " + grammar[word].where}
	default:
		return x.onStatement(word, *p, comment.Pos())
	}
}

func (x *siteIndex) lineEnd(line int) token.Pos {
	if line < x.file.LineCount() {
		return x.file.LineStart(line+1) - 1
	}
	return x.file.Pos(x.file.Size())
}

// onStatement tells a loop from a plain statement, which a loop is to the words that
// hold before it starts.
func (x *siteIndex) onStatement(word Word, p place, comment token.Pos) *place {
	p.scope, p.pos = x.scopeAt(comment), comment
	wantsLoop := slices.Contains(grammar[word].sites, OnLoop)
	var gotoTarget ast.Stmt
	for {
		labeled, ok := p.stmt.(*ast.LabeledStmt)
		if !ok {
			break
		}
		if gotoTarget == nil && x.lastGoto[x.info.Defs[labeled.Label]] > labeled.Pos() {
			gotoTarget = labeled
		}
		p.stmt = labeled.Stmt
	}
	if !wantsLoop {
		return &p
	}
	switch loop := p.stmt.(type) {
	case *ast.ForStmt:
		p.site, p.scope, p.pos = OnLoop, x.info.Scopes[loop], loop.Body.Lbrace
	case *ast.RangeStmt:
		p.site, p.scope, p.pos = OnLoop, x.info.Scopes[loop], loop.Body.Lbrace
	default:
		if gotoTarget != nil {
			p.site, p.stmt = OnLoop, gotoTarget
		}
	}
	return &p
}

// forWord returns p as the word sees it. A progress claim on a type with exported methods
// is about those, even if the type holds functions.
func (p *place) forWord(word Word) *place {
	sites := grammar[word].sites
	canHold := p.site == OnField || p.site == OnVariable || p.site == OnType
	if !canHold || p.stray != "" || !slices.Contains(sites, OnFuncHolder) {
		return p
	}
	for _, obj := range p.objects {
		if !holdsFunctions(obj.Type()) {
			return p
		}
		isProgress := word != FiniteBlock && word != Trusted
		if p.site == OnType && isProgress && slices.ContainsFunc(methodNames(obj.Type()), token.IsExported) {
			return p
		}
		if name, ok := obj.(*types.TypeName); ok && name.IsAlias() {
			return p
		}
	}
	holder := *p
	holder.site = OnFuncHolder
	return &holder
}

// admit fails unless the word may stand here.
func (p *place) admit(word Word) {
	rule := grammar[word]
	switch {
	case p.stray != "":
		fail(0, "//verify:%s %s", word, p.stray)
	case !slices.Contains(rule.sites, p.site):
		fail(0, "//verify:%s belongs on %s, not on %s", word, rule.where, p.describe())
	case p.group && word != Order:
		fail(0, "//verify:%s stands on a group of declarations; move it inside, above the one that it is about", word)
	}
}

func (p *place) describe() string {
	switch p.stmt.(type) {
	case *ast.ForStmt, *ast.RangeStmt:
		return "a loop"
	}
	return [...]string{
		OnPackage:         "the package",
		OnType:            "a type",
		OnField:           "a field",
		OnVariable:        "a variable",
		OnFunc:            "a function",
		OnInterfaceMethod: "an interface method",
		OnStatement:       "this statement",
	}[p.site]
}
