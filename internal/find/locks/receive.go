package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file reads the receives of a function, and the paths that follow them.

// A receive is a receive expression, or such a case of a select.
type receive struct {
	in      *model.Instr
	index   int // of the case
	pos     model.Pos
	channel *model.Value
	message *model.Value // nil if it is dropped
	ok      *model.Value // nil unless it asks whether the channel is open
}

// receivesOf returns the receives that in, which may be nil, makes.
func receivesOf(in *model.Instr) (receives []receive) {
	switch {
	case in == nil:
	case in.Op == model.OpRecv && in.CommaOk:
		return []receive{{in, 0, in.Pos, in.Args[0], extracted(in, 0), extracted(in, 1)}}
	case in.Op == model.OpRecv:
		return []receive{{in: in, pos: in.Pos, channel: in.Args[0], message: in.Dst}}
	case in.Op == model.OpSelect:
		for i, c := range in.Cases {
			if c.Send == nil {
				receives = append(receives, receive{in, i, c.Pos, c.Chan, extracted(in, 2+len(receives)), nil})
			}
		}
	}
	return receives
}

// extracted returns result i of in, or nil if nothing takes it.
func extracted(in *model.Instr, i int) *model.Value {
	if in.Dst == nil {
		return nil
	}
	for _, use := range in.Dst.Uses() {
		if use.Op == model.OpExtract && use.Index == i {
			return use.Dst
		}
	}
	return nil
}

// chosenCase returns the select and the case for which the block b branches, if it does.
func chosenCase(b *model.Block) (_ *model.Instr, index int) {
	if b.Last().Op != model.OpIf {
		return nil, 0
	}
	test := constantCase(b.Last())
	if test == nil || test.Args[0].DefinedBy(model.OpExtract) == nil || test.Args[0].Def.Index != 0 {
		return nil, 0
	}
	return test.Args[0].Def.Args[0].DefinedBy(model.OpSelect), int(test.Args[1].Int)
}

// saysClosed returns the receive or select whose channel is closed if b goes to successor i.
func saysClosed(b *model.Block, i int) *model.Instr {
	if b.Last().Op != model.OpIf || i != 1 {
		return nil
	}
	ok := b.Last().Args[0].DefinedBy(model.OpExtract)
	if ok == nil || ok.Index != 1 || len(receivesOf(ok.Args[0].Def)) == 0 {
		return nil
	}
	return ok.Args[0].Def
}

// isEmptyBranch reports whether r has brought no message if b goes to successor i.
func (r receive) isEmptyBranch(b *model.Block, i int) bool {
	if b.Last().Op != model.OpIf {
		return false
	}
	test := b.Last().Args[0].DefinedBy(model.OpBinary)
	isNil := test != nil && test.Args[0] == r.message && test.Args[1].IsZero() && (i == 0) == (test.Tok == token.EQL)
	return isNil || saysClosed(b, i) == r.in
}

// leadsTo reports whether some path from r gets to a goal; see search.
func (r receive) leadsTo(goal, stops func(*model.Instr) bool, avoids func(*model.Block, int) bool) bool {
	return search(r.in.Block, r.in.Seq+1, goal, stops, func(b *model.Block, i int) bool {
		if in, index := chosenCase(b); in == r.in && (i == 0) != (index == r.index) {
			return true
		}
		return avoids(b, i)
	})
}

// search reports whether a path from instruction seq of start gets to a goal. It passes no
// instruction that stops it, and no edge from a block to a successor that it avoids.
func search(start *model.Block, seq int, goal, stops func(*model.Instr) bool, avoids func(*model.Block, int) bool) bool {
	seen := map[*model.Block]bool{}
	for work := []*model.Block{start}; len(work) > 0; work, seq = work[1:], 0 {
		b := work[0]
		if i := slices.IndexFunc(b.Instrs[seq:], func(in *model.Instr) bool { return stops(in) || goal(in) }); i >= 0 {
			if !stops(b.Instrs[seq+i]) {
				return true
			}
			continue
		}
		for i, next := range b.Succs {
			if !seen[next] && !avoids(b, i) {
				seen[next], work = true, append(work, next)
			}
		}
	}
	return false
}

// signalClass returns the field that holds the channel v, if that carries no data. Else it returns "".
func signalClass(v *model.Value) string {
	field := source(v).DefinedBy(model.OpFieldAddr)
	if elem := v.Type.Elem; field == nil || elem == nil || elem.Kind != model.Struct || len(elem.Fields) > 0 {
		return ""
	}
	return field.Field.Class
}
