// Package unit ties the model of one package to its directives. It is the result
// of the extract analyzer, and so the input of all the others.
package unit

import (
	"fmt"
	"go/types"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// A Unit is one package, ready for the engines.
type Unit struct {
	*model.Program

	// FactsOnly says that nobody will see this package's findings. An analyzer
	// should compute what importers need, and nothing else.
	FactsOnly bool

	// Directives are the package's own, in source order.
	Directives []*Directive

	// Imported are the directives on the packages, types, fields, variables,
	// functions and interface methods of the packages that this one depends on.
	Imported []*Directive

	// Problems are the package's malformed and stray directives.
	Problems []spec.Problem

	// Types is the package as the type checker has it, and TypeOf gives the model of a type.
	// They serve those who write Go source for it.
	Types  *types.Package
	TypeOf func(types.Type) *model.Type
}

// A Directive is a clause, bound to the part of the model that it stands on.
type Directive struct {
	spec.Clause
	Site spec.Site
	Pos  model.Pos
	Pkg  string

	// Func is the function or interface method, or the innermost function around
	// a loop or statement. It is nil if there is none or it is not known.
	Func *model.Func

	// Class names a type (as Type.Origin does), a field or a package variable.
	Class string

	// Named is the type, if it is one of this package's package-level types.
	Named *model.Named

	// Params names the parameters of a function or interface method, the receiver
	// first, so that a contract can be applied to a call without a body.
	Params []string

	// Loop is nil if the loop cannot repeat or is a range over a function. The
	// latter has its body in RangeBody.
	Loop      *model.Loop
	RangeBody *model.Func

	// At is the instruction just before which a directive on a loop or statement
	// holds; for a loop it follows the phis of the header. It is nil if the
	// statement is unreachable or has no instruction of its own, and for a view
	// invariant on a statement that is no loop of the model.
	At *model.Instr

	// Makes are the OpMakeChan instructions of the statement under a channel directive.
	Makes []*model.Instr

	// Vars gives the variables of Expr at At. One whose value is not known there is absent.
	Vars map[string]Var

	// From and To delimit what an ignore silences.
	From, To model.Pos
}

// Premise words the assumption of a proof that takes the claim d for granted.
func (d *Directive) Premise() string {
	if d.Waived != "" {
		return d.TrustedFor(d.Waived)
	}
	return fmt.Sprintf("%s holds, which is checked with %s", d.describe(), d.Pkg)
}

// TrustedFor words the assumption of a proof that rests on d, which fails unreported.
func (d *Directive) TrustedFor(why string) string { return d.describe() + " is trusted: " + why }

func (d *Directive) describe() string {
	subject := d.Pkg
	if d.Func != nil {
		subject = d.Func.Short
	} else if d.Class != "" {
		subject = model.ShortClass(d.Class)
	}
	return fmt.Sprintf("`%s` of %s", d.Text, subject)
}

// A Var is a source variable at some point of its function.
type Var struct {
	Value *model.Value
	Cell  bool // Value is the variable's address
}

// On returns the directives, own or imported, in the doc comment of f.
func (u *Unit) On(f *model.Func) []*Directive {
	var on []*Directive
	for _, list := range [][]*Directive{u.Directives, u.Imported} {
		for _, d := range list {
			if d.Func == f && (d.Site == spec.OnFunc || d.Site == spec.OnInterfaceMethod) {
				on = append(on, d)
			}
		}
	}
	return on
}

// Trusted returns the trusted directive of f, or nil.
func (u *Unit) Trusted(f *model.Func) *Directive {
	for _, d := range u.On(f) {
		if d.Word == spec.Trusted {
			return d
		}
	}
	return nil
}
