package flow

import "github.com/concvet/concvet/internal/model"

// A Turn is one side of a branch.
type Turn struct {
	If    *model.Instr
	Holds bool // the condition is true
}

// Target returns the block to which t leads.
func (t Turn) Target() *model.Block {
	if t.Holds {
		return t.If.Block.Succs[0]
	}
	return t.If.Block.Succs[1]
}

// Other returns the other side of the branch.
func (t Turn) Other() Turn { return Turn{t.If, !t.Holds} }

// Guards returns the turns that every path from the entry of its function to in takes.
func Guards(in *model.Instr) (guards []Turn) {
	path, _ := pathTo(in.Block, Turn{})
	for _, t := range path {
		if _, ok := pathTo(in.Block, t); !ok {
			guards = append(guards, t)
		}
	}
	return guards
}

// pathTo returns the turns of some path from the entry to goal that does not take barred.
func pathTo(goal *model.Block, barred Turn) (turns []Turn, ok bool) {
	seen := make([]bool, len(goal.Body.Blocks))
	var visit func(*model.Block) bool
	visit = func(b *model.Block) bool {
		if b == goal || seen[b.Index] {
			return b == goal
		}
		seen[b.Index] = true
		if b.Last().Op != model.OpIf {
			return len(b.Succs) > 0 && visit(b.Succs[0])
		}
		for _, t := range []Turn{{b.Last(), true}, {b.Last(), false}} {
			if t != barred && visit(t.Target()) {
				turns = append(turns, t)
				return true
			}
		}
		return false
	}
	ok = visit(goal.Body.Blocks[0])
	return turns, ok
}
