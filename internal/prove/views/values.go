package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// An atomic.Value that holds pointers of one type is a cell of that type. It is nil both when
// it is empty and when it holds a nil pointer, so each operation on it allows for either.

// openValues gives such cells their type, and drops those of any other atomic.Value.
func (p *protocol) openValues() {
	p.cells = slices.DeleteFunc(p.cells, func(c *cell) bool {
		if c.typ.Kind != model.Interface {
			return false
		}
		if len(p.fields()) == 0 {
			return true
		}
		types, _ := p.placesOf(c).Contents().Types()
		if len(types) == 1 && types[0].Kind == model.Pointer && !types[0].Atomic {
			c.typ, c.isValue = types[0], true
		}
		return !c.isValue
	})
	clear(p.byPath)
	for i, c := range p.cells {
		p.byPath[c.path] = i
	}
}

// useValue runs an operation on the atomic.Value in cell i, and reports whether it could.
func (l *lowerer) useValue(s *state, prim model.Prim, i int, args []value) bool {
	c, in := l.cells[i], s.top().call.in
	if _, isKnown := args[len(args)-1].(boxed); !isKnown && prim != model.AtomicLoad {
		l.loseCell(c, in.Pos, fmt.Sprintf("%s stores a value of unknown type in %s; use an atomic.Pointer", in.Func(), c.path))
	}
	if c.lost != nil {
		return false
	}
	old, ok := l.read(s, i, in)
	if !ok {
		return true
	}
	if prim != model.AtomicLoad {
		l.mayPanic(s) // if the types differ
	}
	write := func(v value) { l.write(s, i, l.stored(s, c, v.(boxed).inner, in)) }
	isNil := smt.Eq(old.term, smt.Int(0))
	if prim == model.AtomicCAS {
		s.fork(isNil).leave(scalar{term: smt.False})
		l.modify(s, prim, c.typ, old, []value{args[0], c.unbox(args[1]), args[2]}, write)
		return true
	}
	if prim != model.AtomicLoad {
		write(args[1])
	}
	s.fork(isNil).leave(scalar{term: smt.Int(0)})
	s.leave(boxed{c.typ, old})
	return true
}

// unbox returns the value that c has if it equals the interface v, or nil if that is not known.
func (c *cell) unbox(v value) value {
	if b, ok := v.(boxed); ok && b.typ.Name == c.typ.Name {
		return b.inner
	}
	if x, _ := v.(scalar); x.term == smt.Int(0) {
		return x
	}
	return nil
}
