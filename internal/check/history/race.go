package history

import (
	"fmt"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// tornAccess looks for a race between the steps that one state can take, in which an
// access is one step for the explorer but many for the hardware. The schedules that the
// explorer tries then leave some out.
func tornAccess(steps []*node) *Obstacle {
	for _, n := range steps {
		for _, wide := range n.events {
			if !isWide(wide) {
				continue
			}
			for _, m := range steps {
				if other := conflict(wide, m); m != n && other != nil {
					text := fmt.Sprintf("this access races with the one at %s, and is not atomic", other.Local.Pos)
					return noted(&machine.Note{Instr: wide.Local, Text: text}, "guard both accesses with one lock, or make them atomic")
				}
			}
		}
	}
	return nil
}

func isAccess(e machine.Event) bool {
	return e.Shared && (e.Kind == machine.Read || e.Kind == machine.Write)
}

func conflict(e machine.Event, n *node) *machine.Event {
	for i, other := range n.events {
		writes := e.Kind == machine.Write || other.Kind == machine.Write
		if isAccess(other) && other.G != e.G && writes && e.Loc.Overlaps(other.Loc) {
			return &n.events[i]
		}
	}
	return nil
}

// isWide reports whether e is a plain access to more than a word, or a part of one.
func isWide(e machine.Event) bool {
	if !isAccess(e) || e.Atomic {
		return false
	}
	switch in := e.Instr; in.Op {
	case model.OpLoad:
		// A range over the indices of an array leaves a load that Go does not make.
		return !isWord(in.Dst.Type) && len(in.Dst.Uses()) > 0
	case model.OpStore:
		return !isWord(in.Args[1].Type)
	}
	return true // an operation on a map, or a function such as copy
}

func isWord(t *model.Type) bool {
	switch t.Kind {
	case model.Bool, model.Int, model.Float, model.Pointer, model.Map, model.Chan, model.Signature:
		return true
	case model.Struct:
		return len(t.Fields) == 0 || len(t.Fields) == 1 && isWord(t.Fields[0].Type)
	}
	return false
}
