package obligation

import (
	"fmt"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A contract is what is written on a function.
type contract struct {
	requires, ensures []*unit.Directive
	trusted           *unit.Directive
}

func (k contract) isWritten() bool { return k.requires != nil || k.ensures != nil || k.trusted != nil }

func (k contract) uses(ops ...spec.ExprOp) bool {
	return slices.ContainsFunc(slices.Concat(k.requires, k.ensures), func(d *unit.Directive) bool { return uses(d.Expr, ops...) })
}

// moves reports whether the contract moves obligations or credits.
func (k contract) moves() bool {
	return k.uses(spec.Releases, spec.ReleasesRead, spec.Sends, spec.Receives, spec.Closes, spec.Closed, spec.Drains, spec.Drained, spec.Dones)
}

// needsCreditOnly reports whether all that the contract moves is credit for the callee, of
// the kinds that are never used up.
func (k contract) needsCreditOnly() bool {
	return !contract{ensures: k.ensures}.moves() && !k.uses(spec.Releases, spec.ReleasesRead, spec.Sends, spec.Receives, spec.Closes, spec.Drains, spec.Dones)
}

// isOpen reports whether callers look into the body of fn, for the obligations that
// its contract says nothing about.
func (k contract) isOpen(fn *model.Func) bool {
	return k.trusted == nil && !k.moves() && !k.uses(spec.Terminates) && fn.Has(model.Locks|model.Signals|model.CallsBack) && fn.Is(model.Local) && fn.Body() != nil
}

// directives holds the directives that bear on obligations, own and imported, by what they stand on.
type directives struct {
	u *unit.Unit

	whole      *unit.Directive // the package's finiteblock
	claims     map[*model.Func]*unit.Directive
	types      []*unit.Directive // the claims on types
	contracts  map[*model.Func]contract
	invariants map[*model.Block][]*unit.Directive // by loop header
	channels   map[string][]*unit.Directive       // by type or field
	makes      map[*model.Instr][]*unit.Directive
	mutexes    map[string]*unit.Directive // by type
	orders     orders

	holders map[string]*pledge // by the field, variable or type that holds functions
	pledges map[*spec.Expr]*pledge

	modular []*model.Func // the keys of contracts, in order

	promises map[level]*unit.Directive
}

func isClaim(d *unit.Directive) bool {
	switch d.Word {
	case spec.FiniteBlock, spec.Channel:
		return true
	case spec.Requires, spec.Ensures, spec.Invariant:
		return !d.IsView
	}
	return false
}

func readDirectives(u *unit.Unit) *directives {
	w := &directives{
		u:          u,
		holders:    map[string]*pledge{},
		pledges:    map[*spec.Expr]*pledge{},
		promises:   map[level]*unit.Directive{},
		claims:     map[*model.Func]*unit.Directive{},
		contracts:  map[*model.Func]contract{},
		invariants: map[*model.Block][]*unit.Directive{},
		channels:   map[string][]*unit.Directive{},
		makes:      map[*model.Instr][]*unit.Directive{},
		mutexes:    map[string]*unit.Directive{},
	}
	for _, d := range slices.Concat(u.Directives, u.Imported) {
		switch {
		case d.Word == spec.Order:
			w.orders = append(w.orders, d)
		case d.Word == spec.Mutex:
			w.mutexes[d.Class] = d
		case !isClaim(d) && d.Word != spec.Trusted:
		case d.Site == spec.OnFuncHolder:
			if d.Class != "" && (w.holders[d.Class] == nil || d.Word == spec.Trusted) {
				w.holders[d.Class] = &pledge{by: d, name: "each function in " + model.ShortClass(d.Class)}
			}
		case d.Word == spec.Channel:
			if d.Class != "" {
				w.channels[d.Class] = append(w.channels[d.Class], d)
			}
			for _, in := range d.Makes {
				w.makes[in] = append(w.makes[in], d)
			}
		case d.Word == spec.Invariant:
			if d.Loop != nil {
				w.invariants[d.Loop.Header] = append(w.invariants[d.Loop.Header], d)
			}
		case d.Word == spec.FiniteBlock && d.Pkg != u.Path:
		case d.Site == spec.OnPackage:
			w.whole = d
		case d.Word == spec.FiniteBlock && d.Site == spec.OnType:
			w.types = append(w.types, d)
		case d.Func == nil:
		case d.Word == spec.FiniteBlock:
			w.claims[d.Func] = d
		default:
			w.addClause(d)
		}
	}
	return w
}

func (w *directives) addClause(d *unit.Directive) {
	k := w.contracts[d.Func]
	if !k.isWritten() {
		w.modular = append(w.modular, d.Func)
	}
	switch d.Word {
	case spec.Requires:
		k.requires = append(k.requires, d)
	case spec.Ensures:
		k.ensures = append(k.ensures, d)
	default:
		k.trusted = d
	}
	w.contracts[d.Func] = k
}

// contractOf returns the contract of fn, or of the generic function of which it is an instance.
func (w *directives) contractOf(fn *model.Func) contract {
	k, ok := w.contracts[fn]
	if !ok && isInstance(fn) {
		if i := slices.IndexFunc(w.modular, func(f *model.Func) bool { return f.Pos == fn.Pos }); i >= 0 {
			return w.contracts[w.modular[i]]
		}
	}
	return k
}

// isInstance reports whether fn is an instance of a generic function, with a body of its own.
func isInstance(fn *model.Func) bool {
	return fn.Is(model.Synthetic) && fn.Parent == nil && fn.Pos.IsValid() && strings.Contains(fn.Name, "[") && !flow.IsWrapper(fn)
}

// unwrapped returns the method that fn passes its calls on to, or fn if it is no wrapper.
func unwrapped(fn *model.Func) *model.Func {
	if flow.IsWrapper(fn) {
		for in := range fn.Body().Instrs() {
			if in.Callee != nil && in.Callee.Ident == fn.Ident {
				return in.Callee
			}
		}
	}
	return fn
}

// boundsResult reports whether fn promises an inequality, and has nothing to do with
// obligations. An equation would survive overflow.
func (w *directives) boundsResult(fn *model.Func) bool {
	k := w.contractOf(fn)
	if k.moves() || k.uses(spec.Terminates) || fn.Has(model.Locks|model.Signals|model.Spawns) {
		return false
	}
	return slices.ContainsFunc(k.ensures, func(d *unit.Directive) bool { return hasInequality(d.Expr) })
}

func hasInequality(a *spec.Expr) bool {
	switch a.Tok {
	case token.LSS, token.LEQ, token.GTR, token.GEQ, token.NEQ:
		return true
	}
	return slices.ContainsFunc(a.Args, hasInequality)
}

func (w *directives) isModular(fn *model.Func) bool { return w.contractOf(fn).isWritten() }

// lockMethod returns Lock or Unlock if fn is that method of a //verify:mutex type.
func (w *directives) lockMethod(fn *model.Func) model.Prim {
	if fn.Recv == nil || fn.Is(model.Synthetic) {
		return model.NoPrim
	}
	switch d := w.mutexes[fn.Recv.Deref().Origin]; {
	case d == nil:
	case fn.Ident == d.Names[0]:
		return model.Lock
	case fn.Ident == d.Names[1]:
		return model.Unlock
	}
	return model.NoPrim
}

// orders are the declared wait orders.
type orders []*unit.Directive

// puts returns a directive on the way by which the orders put first before second, or nil.
func (o orders) puts(first, second string) *unit.Directive {
	seen := map[string]bool{first: true}
	for work := []string{first}; len(o) > 0 && len(work) > 0; work = work[1:] {
		for _, d := range o {
			i := slices.Index(d.Names, work[0])
			if i < 0 {
				continue
			}
			for _, later := range d.Names[i+1:] {
				if later == second {
					return d
				}
				if !seen[later] {
					seen[later], work = true, append(work, later)
				}
			}
		}
	}
	return nil
}

// promiseOf returns the level of the claim that d makes.
func (w *directives) promiseOf(d *unit.Directive) level {
	lv := level{promise, fmt.Sprint(d.Pos.File, ":", d.Pos.Line), whole}
	w.promises[lv] = d
	return lv
}

// isClaimed reports whether the package's finiteblock covers fn.
func (w *directives) isClaimed(fn *model.Func) bool {
	return w.whole != nil && (fn == w.u.Init || fn.Is(model.Local) && !fn.Outermost().Is(model.InTest))
}

// isInitialiser reports whether fn is an init function, or initialises the package's variables.
func (w *directives) isInitialiser(fn *model.Func) bool {
	return fn == w.u.Init || fn.Ident == "init" && fn.Recv == nil && fn.Parent == nil
}

func (w *directives) globalType(class string) *model.Type {
	for _, g := range w.u.Globals {
		if g.Name == class {
			return g.Type.Deref()
		}
	}
	return opaqueType
}
