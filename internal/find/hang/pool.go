package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// lacksWorkers reports whether a stuck call may miss goroutines that a guessed count says
// are running, as in a pool that keeps its size in a field.
func (x *search) lacksWorkers(s *machine.State, id int) bool {
	if x.use != nil || !isCall(s, id) || s.Doubt() == nil {
		return false
	}
	for fn := range reachable([]*model.Func{x.root}) {
		if fn.Has(model.Spawns) && fn.Body() != nil && slices.ContainsFunc(fn.Body().Blocks, growsPool) {
			return true
		}
	}
	return false
}

// growsPool reports whether b starts a goroutine, and counts it in a field that its function tests.
func growsPool(b *model.Block) bool {
	starts := func(in *model.Instr) bool {
		return in.Op == model.OpGo || in.Op == model.OpCall && in.Callee != nil && in.Callee.Has(model.Spawns)
	}
	counts := func(in *model.Instr) bool {
		return in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpFieldAddr) != nil &&
			in.Args[1].DefinedBy(model.OpBinary) != nil && tests(b.Body, model.ClassOf(in.Args[0]))
	}
	return slices.ContainsFunc(b.Instrs, starts) && slices.ContainsFunc(b.Instrs, counts)
}

// tests reports whether body branches on a comparison with the field of the given class.
func tests(body *model.Body, class string) bool {
	isField := func(v *model.Value) bool {
		load := v.DefinedBy(model.OpLoad)
		return load != nil && model.ClassOf(load.Args[0]) == class
	}
	return slices.ContainsFunc(body.Blocks, func(b *model.Block) bool {
		if b.Last().Op != model.OpIf {
			return false
		}
		test := b.Last().Args[0].DefinedBy(model.OpBinary)
		return test != nil && slices.ContainsFunc(test.Args, isField)
	})
}
