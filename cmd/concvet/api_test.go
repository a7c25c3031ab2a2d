package main

import (
	"go/types"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// addAPI records what other modules can import from the module in dir.
func (s surface) addAPI(t *testing.T, dir string) {
	listed, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName}, "./...")
	if err != nil {
		t.Fatal(err)
	}
	var public []string
	for _, p := range listed {
		if p.Name != "main" && !strings.Contains(p.PkgPath, "/internal/") && !strings.Contains(p.PkgPath, "/examples/") {
			public = append(public, p.PkgPath)
		}
	}
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, public...)
	if err != nil || packages.PrintErrors(loaded) > 0 {
		t.Fatalf("loading %s: %v", public, err)
	}
	for _, p := range loaded {
		s.add("API of %s: package %s", p.PkgPath, p.Name)
		for _, name := range p.Types.Scope().Names() {
			if obj := p.Types.Scope().Lookup(name); obj.Exported() {
				for _, line := range declarations(obj) {
					s.add("API of %s: %s", p.PkgPath, line)
				}
			}
		}
	}
}

// declarations returns one statement for each part of obj that an importer can depend on.
func declarations(obj types.Object) []string {
	name, typ := obj.Name(), spellType(obj.Type(), obj.Pkg())
	switch obj := obj.(type) {
	case *types.Const:
		return []string{"const " + name + " " + typ + " = " + obj.Val().ExactString()}
	case *types.Var:
		return []string{"var " + name + " " + typ}
	case *types.TypeName:
		return typeDeclarations(obj)
	}
	return []string{"func " + name + strings.TrimPrefix(typ, "func")}
}

// typeDeclarations lists a struct's fields one by one, since more may be added. Any other
// type is one statement: a further method would break the implementations of an interface.
func typeDeclarations(obj *types.TypeName) []string {
	t, pkg := obj.Type(), obj.Pkg()
	name := spellType(t, pkg)
	var lines []string
	if fields, ok := t.Underlying().(*types.Struct); ok {
		lines = append(lines, "type "+name+" struct")
		for f := range fields.Fields() {
			if f.Exported() {
				lines = append(lines, "field "+name+"."+f.Name()+" "+spellType(f.Type(), pkg))
			}
		}
	} else {
		lines = append(lines, "type "+name+" "+spellType(t.Underlying(), pkg))
	}
	if types.Comparable(t) {
		lines = append(lines, "type "+name+" is comparable")
	}
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for m := range types.NewMethodSet(receiver).Methods() {
			if m.Obj().Exported() {
				signature := strings.TrimPrefix(spellType(m.Type(), pkg), "func")
				lines = append(lines, "func ("+spellType(receiver, pkg)+") "+m.Obj().Name()+signature)
			}
		}
	}
	return lines
}

// spellType leaves out the names of a function's parameters, which may change.
func spellType(t types.Type, pkg *types.Package) string {
	if sig, ok := t.(*types.Signature); ok && sig.TypeParams() == nil {
		t = types.NewSignatureType(nil, nil, nil, unnamed(sig.Params()), unnamed(sig.Results()), sig.Variadic())
	}
	return types.TypeString(t, types.RelativeTo(pkg))
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var vars []*types.Var
	for v := range tuple.Variables() {
		vars = append(vars, types.NewParam(v.Pos(), v.Pkg(), "", v.Type()))
	}
	return types.NewTuple(vars...)
}
