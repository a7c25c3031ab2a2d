package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// suggestive names are those that an analysis might read a meaning into.
var suggestive = strings.Fields(`
	N Release Stopped Acquire Lock Unlock Done Wait Stop Start Run Reset Load Store Add Next Head Limit
	list release stopped done mu lock next head tail n i ctx err cancel wg cond sem state size`)

// reserved names mean something to Go, to the language of directives, or to the
// standard library, which looks for such methods at run time.
var reserved = strings.Fields(`
	_ init main
	O cas result msg this emp waitlevel releases releasesRead sends receives closes closed drains drained dones terminates returns
	String GoString Format Error Unwrap Is As LogValue Len Close Read Write WriteString ReadFrom WriteTo AfterFunc
	MarshalJSON UnmarshalJSON MarshalText UnmarshalText`)

// lockPrefixes make the names of the further methods that //verify:mutex is about.
var lockPrefixes = []string{"Try", "R", "TryR"}

var word = regexp.MustCompile(`\b[A-Za-z_]\w*`)

// rename gives new names to all that the package declares. Equal names stay equal and
// different ones different, so each still refers to the same thing, in directives too.
func rename(e *editor) []site {
	return []site{{nil, func() {
		names := e.newNames()
		for id := range all[*ast.Ident](e.root) {
			if name := names[id.Name]; name != "" && e.isOwn(id) {
				e.replace(id, "%s", name)
			}
		}
		for _, operands := range e.directiveOperands() {
			e.replace(operands, "%s", word.ReplaceAllStringFunc(e.text(operands), func(old string) string {
				if names[old] == "" {
					return old
				}
				return names[old]
			}))
		}
	}}}
}

// isOwn reports whether id names something that the package declares.
func (s *source) isOwn(id *ast.Ident) bool {
	if obj := s.info.ObjectOf(id); obj != nil {
		return obj.Pkg() == s.top.Types && !is[*types.PkgName](obj)
	}
	// That leaves the package clause, and the variable of a type switch.
	return s.file(id.Pos()).Name != id
}

// directiveOperands returns the parts of directives that name things.
func (s *source) directiveOperands() (operands []span) {
	for _, file := range s.top.Files {
		for _, group := range file.Comments {
			for _, c := range group.List {
				if at := directive.FindStringSubmatchIndex(c.Text); at != nil && !isEscapeHatch(c) {
					operands = append(operands, span{c.Pos() + token.Pos(at[4]), c.Pos() + token.Pos(at[5])})
				}
			}
		}
	}
	return operands
}

func (e *editor) newNames() map[string]string {
	inDirectives := map[string]bool{}
	for _, operands := range e.directiveOperands() {
		for _, name := range word.FindAllString(e.text(operands), -1) {
			inDirectives[name] = true
		}
	}
	pinned, taken, own := e.pinnedNames(), maps.Clone(inDirectives), map[string]bool{}
	for id := range all[*ast.Ident](e.root) {
		taken[id.Name] = true
		if e.isOwn(id) {
			own[id.Name] = true
		} else if inDirectives[id.Name] {
			pinned[id.Name] = true // the directive may mean either
		}
	}
	for name := range inDirectives {
		for other := range own {
			if slices.ContainsFunc(lockPrefixes, func(prefix string) bool { return strings.EqualFold(prefix+name, other) }) {
				pinned[name], pinned[other] = true, true
			}
		}
	}
	// In a bound N is always the number of operations, whatever else has that name.
	pinned["N"], taken["N"] = inDirectives["N"], own["N"]

	names := map[string]string{}
	olds := slices.Sorted(maps.Keys(own))
	for _, i := range e.rng.Perm(len(olds)) {
		old := olds[i]
		if pinned[old] || strings.HasPrefix(old, "New") || strings.HasPrefix(old, "new") {
			continue
		}
		free := slices.DeleteFunc(slices.Clone(suggestive), func(name string) bool {
			isBarred := pinned[name] && (name != "N" || inDirectives[old])
			return taken[name] || isBarred || token.IsExported(name) != token.IsExported(old)
		})
		if len(free) == 0 {
			free = []string{e.fresh(old + "X")}
		}
		names[old] = pick(e.rng, free...)
		taken[names[old]] = true
	}
	return names
}

// pinnedNames returns the names that tie the package's types to those of others.
func (s *source) pinnedNames() map[string]bool {
	w := tieFinder{source: s, pinned: map[string]bool{}, ownAbstract: map[string]bool{}, foreign: map[string]bool{}, seen: map[types.Type]bool{}}
	for _, name := range reserved {
		w.pinned[name] = true
	}
	for _, tv := range s.info.Types {
		w.visit(tv.Type)
	}
	for id := range s.info.Instances {
		w.visit(s.info.Uses[id].Type()) // with its constraints
	}
	for name := range w.ownAbstract {
		w.pinned[name] = w.pinned[name] || w.foreign[name]
	}
	return w.pinned
}

// A tieFinder looks through types for names that must agree with another package's.
type tieFinder struct {
	*source
	pinned      map[string]bool
	ownAbstract map[string]bool // methods of the package's interfaces
	foreign     map[string]bool // methods of other packages' types
	seen        map[types.Type]bool
}

func (w tieFinder) visit(t types.Type) {
	if t = types.Unalias(t); w.seen[t] {
		return
	}
	w.seen[t] = true
	switch t := t.(type) {
	case *types.Named:
		if t.Obj().Pkg() != w.top.Types {
			addMethods(w.foreign, t)
		}
		w.visit(t.Underlying())
	case *types.Interface:
		for m := range t.Methods() {
			if m.Pkg() == w.top.Types {
				w.ownAbstract[m.Name()] = true
			} else {
				w.pinned[m.Name()] = true
			}
		}
	case *types.Struct:
		w.visitFields(t)
	case *types.Signature:
		for param := range t.Params().Variables() {
			w.visit(param.Type())
		}
		for param := range t.TypeParams().TypeParams() {
			w.visit(param.Constraint())
		}
	case interface{ Elem() types.Type }:
		w.visit(t.Elem())
	}
}

func (w tieFinder) visitFields(t *types.Struct) {
	for f := range t.Fields() {
		if f.Pkg() != w.top.Types && !f.Exported() {
			continue
		}
		if f.Pkg() != w.top.Types {
			w.pinned[f.Name()] = true // a struct of the package may be converted to this one
		}
		w.visit(f.Type())
		named, ok := deref(f.Type()).(interface{ Obj() *types.TypeName })
		if f.Embedded() && (!ok || named.Obj().Pkg() != w.top.Types) {
			// The field has its type's name, and the methods that it brings may be overridden.
			w.pinned[f.Name()] = true
			addMethods(w.pinned, deref(f.Type()))
		}
	}
}

func addMethods(names map[string]bool, t types.Type) {
	if !types.IsInterface(t) {
		t = types.NewPointer(t)
	}
	for m := range types.NewMethodSet(t).Methods() {
		names[m.Obj().Name()] = true
	}
}
