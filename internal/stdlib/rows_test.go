package stdlib

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

var traitNames = map[model.Traits]string{
	model.Signals: "Signals", model.Spawns: "Spawns", model.Loops: "Loops", model.Iterates: "Iterates",
	model.Contends: "Contends", model.Unknown: "Unknown", model.Waits: "Waits", model.Panics: "Panics",
	model.Goexits: "Goexits", model.Exits: "Exits", model.Prints: "Prints",
}

var errorType = types.Universe.Lookup("error").Type()

// TestRowsAgainstSource fails where a row promises more than the source in GOROOT gives.
func TestRowsAgainstSource(t *testing.T) {
	l := loadLibrary(t)
	found := map[string]bool{}
	for _, path := range coveredPackages() {
		for _, fn := range l.functionsOf(l.prog.ImportedPackage(path)) {
			found[nameOf(fn)] = true
			if slices.Contains(modelled, path) {
				continue
			}
			if row, ok := rowOf(fn); ok && fn.Blocks != nil {
				for _, fault := range l.faults(fn, row) {
					t.Errorf("%s %s", nameOf(fn), fault)
				}
			}
			if traits, ok := Product(modelOf(fn)); ok && fn.Object() != nil && fn.Object().Exported() {
				for _, fault := range l.productFaults(fn, traits) {
					t.Errorf("the result of %s %s", nameOf(fn), fault)
				}
			}
		}
	}
	for _, names := range [][]string{keys(functions), keys(checks), keys(products)} {
		for _, name := range names {
			if !found[name] && !strings.HasPrefix(name, "runtime.fastrand") { // names for the linker only
				t.Errorf("%s is in a table and not in the library", name)
			}
		}
	}

	t.Run("wrong rows are caught", func(t *testing.T) {
		for name, row := range map[string]Row{
			"strings.Repeat":              {Traits: iterates},
			"strings.Contains":            {},
			"(*strings.Replacer).Replace": {Traits: iterates},
			"context.WithCancel":          {Traits: signals},
			"(*math/rand/v2.Rand).Uint64": {Traits: iterates},
			"(*log.Logger).Print":         {Traits: contends | model.Prints},
			"encoding/json.Marshal":       {Traits: contends | calls},
			"sort.Slice":                  {Traits: iterates, Style: Keeps},
			"math.Abs":                    {Traits: model.NoReturn},
		} {
			members := l.functionsOf(l.prog.ImportedPackage(packageOf(name)))
			fn := members[slices.IndexFunc(members, func(fn *ssa.Function) bool { return nameOf(fn) == name })]
			if len(l.faults(fn, row)) == 0 {
				t.Errorf("%s passes as %+v", name, row)
			}
		}
	})
}

func keys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func modelOf(fn *ssa.Function) *model.Func {
	row, _ := rowOf(fn)
	return &model.Func{Name: nameOf(fn), Pkg: fn.Pkg.Pkg.Path(), Ident: fn.Name(), Prim: row.Prim}
}

// faults lists what the source of fn does that its row denies.
func (l *library) faults(fn *ssa.Function, row Row) []string {
	r := l.read(fn)
	traits := row.Traits
	if product, ok := Product(modelOf(fn)); ok {
		traits |= product // a function that fn returns is read as if fn called it
	}
	faults := r.beyond(traits)
	if row.Traits&model.NoReturn != 0 && r.returns {
		faults = append(faults, "returns")
	}
	for _, p := range fn.Params {
		if what := r.unlistedCallback(p.Type(), row); what != "" {
			faults = append(faults, "may call "+what+" through "+p.Name())
		}
	}
	return faults
}

// productFaults lists what the functions and methods that maker returns do beyond traits.
func (l *library) productFaults(maker *ssa.Function, traits model.Traits) []string {
	var methods []string
	for result := range maker.Signature.Results().Variables() {
		if iface, ok := result.Type().Underlying().(*types.Interface); ok {
			for m := range iface.Methods() {
				methods = append(methods, m.Name())
			}
		}
	}
	row, _ := rowOf(maker)
	return l.read(maker, methods...).beyond(traits | row.Traits)
}

func (r *reading) beyond(traits model.Traits) (faults []string) {
	for _, trait := range slices.Sorted(maps.Keys(r.causes)) {
		for _, where := range r.causes[trait] {
			if traits&trait == 0 && !isListed(excused[trait], where) {
				faults = append(faults, "lacks "+traitNames[trait]+", for "+where)
			}
		}
	}
	return faults
}

// unlistedCallback names code that a parameter of type t may carry, that the source calls,
// and that the row does not allow for.
func (r *reading) unlistedCallback(t types.Type, row Row) string {
	if _, ok := t.(*types.TypeParam); ok {
		return ""
	}
	allowed := r.allowedMethods(t, row)
	for _, part := range carried(t, map[types.Type]bool{}) {
		switch code := part.Underlying().(type) {
		case *types.Signature:
			isCalled := slices.ContainsFunc(r.called, func(c types.Type) bool { return types.Identical(c, code) })
			if isCalled && (part != t || row.Traits&model.CallsBack == 0) {
				return "a " + part.String()
			}
		case *types.Interface:
			for _, name := range keys(r.invoked) {
				declared, _, _ := types.LookupFieldOrMethod(part, false, nil, name)
				isProbed := r.probed[name] && token.IsExported(name) && (part != errorType || row.Style == Unwraps)
				if (declared != nil || isProbed) && !slices.Contains(allowed, name) {
					return name + " of a " + part.String()
				}
			}
		}
	}
	return ""
}

// allowedMethods lists the methods that a row says may be called through a parameter of type t.
func (r *reading) allowedMethods(t types.Type, row Row) (names []string) {
	if row.Traits&model.CallsBack == 0 {
		return nil
	}
	if holder := holders[strings.TrimPrefix(t.String(), "*")]; holder != nil {
		names = holder.Methods
	}
	if iface, ok := t.Underlying().(*types.Interface); ok && t != errorType {
		names = Probed(&model.Type{Name: t.String()})
		for m := range iface.Methods() {
			names = append(names, m.Name())
		}
	}
	return slices.Concat(names, row.Style.Methods())
}

// carried lists the function and interface types in a t through which a user can supply code.
func carried(t types.Type, seen map[types.Type]bool) (code []types.Type) {
	if seen[t] {
		return nil
	}
	seen[t] = true
	if _, ok := t.(*types.TypeParam); ok {
		return nil
	}
	switch u := t.Underlying().(type) {
	case *types.Signature:
		return []types.Type{t}
	case *types.Interface:
		if named, ok := t.(*types.Named); !ok || named.Obj().Exported() || named.Obj().Pkg() == nil {
			return []types.Type{t}
		}
	case *types.Struct:
		for f := range u.Fields() {
			code = append(code, carried(f.Type(), seen)...)
		}
	case interface{ Elem() types.Type }:
		return carried(u.Elem(), seen)
	}
	return code
}
