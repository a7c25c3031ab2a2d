package obligation

import (
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// resultOf returns what the standard library documents of the result of fn, as far as a loop
// may end by that, or nil.
func (un *unseenCode) resultOf(s *state, fn *model.Func, c call) value {
	switch fn.Name {
	case "runtime.NumCPU", "runtime.GOMAXPROCS":
		n := un.logic.newInt(intType, source{name: fn.Name + "()"})
		s.assume(smt.Ge(n, one))
		return n
	case "strings.Cut", "bytes.Cut":
		return un.cut(s, c)
	}
	if fn.Pkg == "math/bits" && len(c.args) == 1 {
		return un.logic.countBits(s, fn, un.logic.number(c.args[0]))
	}
	if position := stdlib.PositionOf(fn); position != stdlib.NoPosition && len(c.args) == fn.Arity {
		return un.position(s, position, c.args)
	}
	isText := fn.Pkg == "strings" || fn.Pkg == "bytes"
	if isText && fn.Recv == nil && strings.HasPrefix(fn.Ident, "Trim") {
		return un.shorter(s, c)
	}
	return nil
}

func (un *unseenCode) position(s *state, position stdlib.Position, args []value) value {
	n, length := un.logic.newInt(intType, source{}), un.containers.length(s, args[0])
	if position == stdlib.RuneWidth {
		s.assume(smt.And(smt.Le(smt.Min(one, length), n), smt.Le(n, length)))
		return tuple{un.logic.number(nil), n}
	}
	width := one
	if position == stdlib.OfPart {
		width = un.containers.length(s, args[1])
	}
	s.assume(smt.And(smt.Ge(n, smt.Int(-1)), smt.Or(smt.Lt(n, zero), smt.Le(smt.Add(n, width), length))))
	return n
}

// shorter returns a part of the first argument of c.
func (un *unseenCode) shorter(s *state, c call) value {
	if c.indirect || len(c.in.Args) != len(c.args) {
		return nil
	}
	part := un.memory.unknown(c.in.Args[0].Type, source{})
	s.assume(smt.Le(un.containers.length(s, part), un.containers.length(s, c.args[0])))
	return part
}

// cut returns the results of strings.Cut or bytes.Cut.
func (un *unseenCode) cut(s *state, c call) value {
	before, after, found := un.shorter(s, c), un.shorter(s, c), un.logic.truth(nil)
	if before == nil {
		return nil
	}
	length := func(v value) smt.Term { return un.containers.length(s, v) }
	s.assume(smt.Implies(found, smt.Le(smt.Add(length(after), length(c.args[1])), length(c.args[0]))))
	s.assume(smt.Or(found, smt.Le(length(after), zero)))
	return tuple{before, after, found}
}

// takeInput returns the states in which a read succeeds and fails. It succeeds only finitely
// often, so what is left of the input is a measure.
func (un *unseenCode) takeInput(s *state, fn *model.Func, c call) []*state {
	s.result = un.memory.unknown(c.in.Dst.Type, source{name: c.in.Dst.Name, site: s.siteOf(c.in)})
	outcome := s.result
	if parts, ok := outcome.(tuple); ok {
		outcome = parts[len(parts)-1]
	}
	succeeds := un.logic.truth(outcome)
	if err, ok := outcome.(ref); ok {
		succeeds = err.to.isNil
	}
	if fn.Ident == "Read" && len(c.args) == 2 {
		succeeds = smt.And(succeeds, smt.Gt(un.containers.length(s, c.args[1]), zero))
	}
	read, failed := un.paths.split(s, succeeds)
	if reader, _ := c.args[0].(ref); read != nil && reader.to != nil {
		un.journal.assumes("a file that is read to its end does not grow for ever")
		un.risers.useUp(read, reader.to)
	}
	return present(read, failed)
}
