package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A setup orders what happens while the package is initialised. Time counts the
// instructions of Program.Init and the init functions, from 1.
type setup struct {
	a     *analysis
	now   int
	at    map[*model.Instr]int // of those instructions
	first map[*model.Func]int  // when any other function may first run
}

func (a *analysis) orderSetup() *setup {
	s := &setup{a: a, at: map[*model.Instr]int{}, first: map[*model.Func]int{}}
	if a.prog.Init != nil {
		s.run(a.prog.Init)
	}
	return s
}

func isInit(f *model.Func) bool {
	return f != nil && f.Is(model.Local) && f.Ident == "init" && f.Recv == nil && f.Parent == nil
}

func (s *setup) run(f *model.Func) {
	for in := range f.Body().Instrs() {
		s.now++
		s.at[in] = s.now
		if in.Op == model.OpCall && isInit(in.Callee) {
			s.run(in.Callee)
		} else {
			s.release(in)
		}
	}
}

// release notes the functions that may run from now on, because of in.
func (s *setup) release(in *model.Instr) {
	funcs := slices.Concat(s.a.graph.callees[Call{in, false}], s.a.graph.callees[Call{in, true}])
	funcs = append(funcs, in.Callee)
	for v := range in.Operands() {
		funcs = append(funcs, v.Func)
		if in.Op == model.OpBox || in.IsCall() && in.Callee != nil && !in.Callee.Is(model.Local) {
			funcs = append(funcs, s.methodsIn(v.Type, map[*model.Type]bool{})...)
		}
	}
	for _, f := range funcs {
		if f == nil || s.first[f] > 0 {
			continue
		}
		s.first[f] = s.now
		if s.a.frames[f.Body()] != nil {
			for in := range f.Body().Instrs() {
				s.release(in)
			}
		}
	}
}

// methodsIn returns the exported methods of the package's types that a value of type t leads to.
func (s *setup) methodsIn(t *model.Type, seen map[*model.Type]bool) (funcs []*model.Func) {
	if t == nil || seen[t] || t.Origin != "" && !s.a.prog.Declares(t.Origin) {
		return nil
	}
	seen[t] = true
	for _, f := range s.a.methods[t.Origin] {
		if s.a.isOpen[f] {
			funcs = append(funcs, f)
		}
	}
	for _, f := range t.Fields {
		funcs = append(funcs, s.methodsIn(f.Type, seen)...)
	}
	return slices.Concat(funcs, s.methodsIn(t.Key, seen), s.methodsIn(t.Elem, seen))
}

// earliest returns when in may first run, or 0 if not before initialisation is over.
func (s *setup) earliest(in *model.Instr) int {
	if at := s.at[in]; at > 0 {
		return at
	}
	return s.first[in.Func()]
}

// latest returns when an instruction of an initialiser may last run.
func (s *setup) latest(in *model.Instr) int {
	last := s.at[in]
	for _, loop := range in.Block.Body.Loops {
		if loop.Contains(in.Block) {
			last = max(last, s.at[loop.Blocks[len(loop.Blocks)-1].Last()])
		}
	}
	return last
}

// setsUp reports whether in is part of the package's initialisation, and acts on the
// package variable at addr before anything but a store has.
func (s *Info) setsUp(in *model.Instr, addr *model.Value) bool {
	if f := in.Func(); f != s.a.prog.Init && !isInit(f) {
		return false
	}
	order := s.setup()
	last := order.latest(in)
	return last > 0 && !slices.ContainsFunc(s.At(addr).accesses(Any&^Write), func(x Access) bool {
		first := order.earliest(x.Instr)
		return first > 0 && first <= last && (x.Instr != in || order.at[in] < last)
	})
}
