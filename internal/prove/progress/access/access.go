// Package access names the locations of a lowered operation, and finds the operations
// that can change them.
//
// Who can reach or write what is the answer of package share. This package adds the two
// things that share has no notion of: the path by which one call came to a location, and
// the line between the operations of a concurrent object and the code of its clients.
package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// changing are the uses of a location that another operation can notice.
const changing = share.Any &^ (share.Read | share.Copy)

// ListPackage is the library of lists, whose methods are followed by their meaning.
const ListPackage = "container/list"

// A Package answers questions about the state of one package.
type Package struct {
	prog  *model.Program
	Share *share.Info

	anywhere *share.Places // the cells of a location of which nothing is known

	touches   map[*model.Func]map[string]bool // the types whose fields a declaration names or that it allocates
	mentioned map[string][]*model.Func        // by class
	libraries map[*model.Func][]*model.Func   // the functions whose library calls may call one back
	makers    map[*model.Func][]*model.Func   // the functions that use one as a value
	listCalls []*model.Instr                  // of the methods of container/list

	overwritesElements bool

	classes    map[string]*class
	locations  map[locationKey]*Location
	overlaps   map[[2]*Location]bool
	operations map[[2]string]*Operations
	runners    map[*model.Func][]*model.Func
	unreached  map[*model.Func]bool
	unlocked   map[string]*Unlocked // by the key of a lock
	lendable   *[]*model.Func
	traced     []*share.Places // the cells of traced locations, each set once
}

// New returns the answers for prog, given those of share with or without its test files.
func New(prog *model.Program, info *share.Info) *Package {
	p := &Package{
		prog: prog, Share: info, anywhere: new(info.Anywhere()),
		touches: map[*model.Func]map[string]bool{}, mentioned: map[string][]*model.Func{}, makers: map[*model.Func][]*model.Func{},
		classes: map[string]*class{}, locations: map[locationKey]*Location{}, overlaps: map[[2]*Location]bool{},
		operations: map[[2]string]*Operations{}, runners: map[*model.Func][]*model.Func{},
		libraries: map[*model.Func][]*model.Func{}, unreached: map[*model.Func]bool{}, unlocked: map[string]*Unlocked{},
	}
	for _, f := range info.Funcs() {
		for in := range f.Body().Instrs() {
			p.index(f, in)
		}
	}
	return p
}

// index notes what an instruction of f names.
func (p *Package) index(f *model.Func, in *model.Instr) {
	switch in.Op {
	case model.OpFieldAddr, model.OpField:
		p.mentioned[in.Field.Class] = append(p.mentioned[in.Field.Class], f)
		p.touch(f, share.Owner(in.Field.Class))
	case model.OpAlloc:
		p.touch(f, in.Type.Origin)
	case model.OpClosure:
		p.makers[in.Callee] = append(p.makers[in.Callee], f)
	case model.OpStore:
		p.overwritesElements = p.overwritesElements || f.Pkg != ListPackage && p.mayBeElement(in.Args[1].Type)
	case model.OpCall, model.OpDefer, model.OpGo:
		p.indexLent(in)
		if f.Is(model.Local) && in.Callee != nil && in.Callee.Pkg == ListPackage && in.Callee.Recv != nil {
			p.listCalls = append(p.listCalls, in)
		}
	}
	for v := range in.Operands() {
		switch v.Kind {
		case model.FuncRef:
			p.makers[v.Func] = append(p.makers[v.Func], f)
		case model.Global:
			p.mentioned[v.Name] = append(p.mentioned[v.Name], f)
		}
	}
}

func (p *Package) touch(f *model.Func, owner string) {
	f = f.Outermost()
	if p.touches[f] == nil {
		p.touches[f] = map[string]bool{}
	}
	p.touches[f][owner] = true
}

// A class keeps the answers of share about one field or package variable.
type class struct{ constant, owning, buffered bool }

func (p *Package) class(name string) *class {
	if p.classes[name] == nil {
		places := p.Share.Class(name)
		c := &class{constant: places.Constant()}
		c.owning = c.constant && places.Owns() && !places.Contents().IsEmpty()
		c.buffered = c.owning && p.isAlwaysBuffered(name)
		p.classes[name] = c
	}
	return p.classes[name]
}

func (p *Package) isAlwaysBuffered(name string) bool {
	makers, ok := p.Share.Class(name).Allocations()
	if !ok || len(makers) == 0 || slices.ContainsFunc(makers, func(in *model.Instr) bool { return !makesBuffer(in) }) {
		return false
	}
	_, unset := p.Share.Unset(name)
	return !unset
}

func makesBuffer(in *model.Instr) bool {
	return in.Op == model.OpMakeChan && in.Args[0].Kind == model.Const && in.Args[0].Int > 0
}

// Constant reports whether the class keeps its value once it can be shared.
func (p *Package) Constant(name string) bool { return p.class(name).constant }

// Owning reports whether the class is constant and is the only way to what it refers to.
func (p *Package) Owning(name string) bool { return p.class(name).owning }

// OwnsElements reports whether the class is owning, and each of its slices has an array of its own.
func (p *Package) OwnsElements(name string) bool {
	return p.Owning(name) && p.Locate(Route{Path: []string{name, Pointee, Element}, Type: &model.Type{}}).IsUnshared()
}

// Buffered reports whether the class is owning and always holds a channel with a buffer.
func (p *Package) Buffered(name string) bool { return p.class(name).buffered }

// IsAggregate reports whether a value of type t is made of several locations.
func IsAggregate(t *model.Type) bool {
	return t.Kind == model.Struct || t.Kind == model.Array || t.Kind.IsSync()
}
