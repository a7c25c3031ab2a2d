package spin

import (
	"go/constant"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// unwritten finds a loop that does nothing but poll a location, when every value
// that the package can put there keeps the loop going.
func (x *Finder) unwritten(l loop) *Bug {
	if !l.Header.Body.Func.Has(model.Atomics | model.Locks) {
		return nil
	}
	a := l.activity()
	if a.opaque || a.works || !a.syncs {
		return nil
	}
	for _, in := range a.instrs {
		if in.Op != model.OpLoad && !in.Prim().IsAtomic() {
			continue
		}
		loc := x.locate(in.Args[0])
		if loc == (location{}) {
			continue
		}
		// Most loops are let off before the package is searched for writes.
		if !slices.ContainsFunc([]int64{0, 1}, func(n int64) bool { return x.traps(l, loc, content{known: true, n: n}) }) {
			continue
		}
		// A loop that moves on may come to a cell that has never been written.
		if l.movesOn(a) && !x.traps(l, loc, content{known: true}) {
			continue
		}
		// Most others are let off by a write that names the location.
		frees := func(write *model.Instr) bool { return !x.traps(l, loc, written(write)) }
		if slices.ContainsFunc(x.namedWrites(loc), frees) {
			continue
		}
		// The tests are analysed last, and only if nothing else lets the loop off.
		if loc.cell == nil && writersOf(share.Of(x.prog), loc).outside {
			x.log.Note(excuse.OutsideWriter, l.Pos, "a loop that polls %s, which the package never sets to end it", subject(in))
			continue
		}
		if w := writersOf(share.WithTests(x.prog), loc); x.isTrapped(l, loc, w) {
			return &Bug{Kind: Unwritten, Read: in, Subject: subject(in), Writes: w.direct()}
		}
	}
	return nil
}

// movesOn reports whether l may look at another node or element in each round.
func (l loop) movesOn(a *activity) bool {
	selects := func(in *model.Instr) bool {
		return (in.Op == model.OpIndexAddr || in.Op == model.OpLookup) && in.Args[1].Kind != model.Const
	}
	return slices.ContainsFunc(l.Header.Instrs, func(in *model.Instr) bool {
		if in.Op != model.OpPhi {
			return false
		}
		kind := in.Dst.Type.Kind
		return kind != model.Int && kind != model.Bool || slices.ContainsFunc(a.instrs, selects)
	})
}

// isTrapped reports whether none of the writers can give loc a content that ends l.
func (x *Finder) isTrapped(l loop, loc location, w writers) bool {
	frees := func(c content) bool { return !x.traps(l, loc, c) }
	return !w.outside && !slices.ContainsFunc(w.contents(), frees)
}

// contents returns what the writes leave in the location.
func (w writers) contents() []content {
	if len(w.accesses) == 0 {
		return []content{{known: true}}
	}
	var contents []content
	for _, a := range w.accesses {
		contents = append(contents, w.leftBy(a))
	}
	return contents
}

func (w writers) leftBy(a share.Access) content {
	switch in := a.Instr; {
	case a.Extent == share.Exact && a.Addr != nil && (in.Op == model.OpStore || a.Prim.IsAtomic()):
		return written(in)
	case a.Extent == share.Enclosing && in.Op == model.OpStore && (in.Args[1].IsZero() || !w.places.Inherits()):
		// A struct brings zero, or what some write left in another of its type.
		return content{known: true}
	}
	return content{}
}

// A content is what is known of a value. Booleans are 0 and 1, and nil is 0.
type content struct {
	known    bool
	positive bool // it is any positive number, and not just n
	polled   bool // it comes from the location, perhaps at another time
	n        int64
}

func truth(b bool) content {
	if b {
		return content{known: true, n: 1}
	}
	return content{known: true}
}

func contentOf(v *model.Value) content {
	return content{known: v.Kind == model.Const && v.Float == 0 && v.Str == "" && (v.Int >= 0 || !v.Type.Unsigned), n: v.Int}
}

// written returns what a write leaves behind. Adding a small positive number leaves
// a positive one, since a location that is ever negative has a write that says so.
func written(w *model.Instr) content {
	c := contentOf(w.Args[len(w.Args)-1])
	switch w.Prim() {
	case model.AtomicAdd:
		return content{known: c.known && 0 < c.n && c.n < 1<<16, positive: true, n: 1}
	case model.AtomicAnd, model.AtomicOr:
		return content{}
	}
	c.known = c.known && c.n >= 0
	return c
}

// traps reports whether no exit of l is open while loc holds c.
func (x *Finder) traps(l loop, loc location, c content) bool {
	c.polled = true
	e := (&poll{Finder: x, loc: loc, holds: c, budget: 10 * maxLoopSize, objects: map[*model.Func]string{}}).evaluator()
	return c.known && !slices.ContainsFunc(reach(l.Header, func(b *model.Block) []*model.Block {
		if !l.Contains(b) {
			return nil
		}
		return e.successors(b)
	}), func(b *model.Block) bool { return !l.Contains(b) }) && !e.several
}

// A poll is a trial of a loop under one content of a location.
type poll struct {
	*Finder
	loc     location
	holds   content
	budget  int
	objects map[*model.Func]string // the key of the address or object that each function polls
	several bool                   // some function polls two, which need not hold the same
}

// An evaluator computes the values of one call.
type evaluator struct {
	*poll
	values map[*model.Value]content
}

func (p *poll) evaluator() *evaluator { return &evaluator{p, map[*model.Value]content{}} }

func (p *poll) note(in *model.Instr) {
	if len(in.Args) == 0 {
		return
	}
	root := model.PathOf(in.Args[0])
	if n := len(root.Steps); n > 0 && p.locate(in.Args[0]) == p.loc {
		root.Steps = root.Steps[:n-1]
	}
	key, seen := p.objects[in.Func()]
	p.several = p.several || seen && key != root.Key()
	p.objects[in.Func()] = root.Key()
}

func (e *evaluator) successors(b *model.Block) []*model.Block {
	if b.Last().Op == model.OpIf {
		if c := e.value(b.Last().Args[0]); c.known {
			return b.Succs[1-c.n : 2-c.n]
		}
	}
	return b.Succs
}

func (e *evaluator) value(v *model.Value) content {
	c, seen := e.values[v]
	if e.budget--; seen || e.budget < 0 {
		return c
	}
	if v.Def == nil {
		return contentOf(v)
	}
	e.values[v] = content{}
	e.values[v] = e.result(v.Def)
	return e.values[v]
}

func (e *evaluator) result(in *model.Instr) content {
	switch prim := in.Prim(); {
	case (in.Op == model.OpLoad || prim.IsAtomic()) && e.locate(in.Args[0]) == e.loc:
		e.note(in)
		if prim == model.AtomicCAS {
			return compare(e.holds, token.EQL, e.value(in.Args[1]))
		}
		if prim != model.AtomicAdd {
			return e.holds
		}
	case in.Op == model.OpLoad && in.Args[0].DefinedBy(model.OpAlloc) != nil:
		return e.spilled(in)
	case in.Op == model.OpCopy:
		return e.value(in.Args[0])
	case in.Op == model.OpUnary && in.Tok == token.NOT:
		return compare(e.value(in.Args[0]), token.EQL, truth(false))
	case in.Op == model.OpBinary && in.Tok.Precedence() == token.EQL.Precedence():
		return compare(e.value(in.Args[0]), in.Tok, e.value(in.Args[1]))
	case in.Op == model.OpPhi:
		return e.common(in.Args)
	case in.Op == model.OpCall && prim == model.NoPrim && !in.IsDynamic() && in.Callee.Body() != nil:
		c := e.call(in)
		if c.known {
			e.note(in)
		}
		return c
	}
	return content{}
}

// spilled reads a result that its function keeps in memory across deferred calls.
func (e *evaluator) spilled(load *model.Instr) content {
	var c content
	for _, use := range load.Args[0].Uses() {
		switch {
		case use.Op == model.OpLoad:
		case use.Op != model.OpStore || use.Args[0] != load.Args[0]:
			return content{}
		case use.Block == load.Block && use.Seq < load.Seq:
			c = e.value(use.Args[1])
		}
	}
	return c
}

func (e *evaluator) call(in *model.Instr) content {
	body := in.Callee.Body()
	if len(body.Results) != 1 || in.Callee.Has(model.Recovers) {
		return content{}
	}
	callee := e.evaluator()
	for i, param := range body.Params {
		callee.values[param] = e.value(in.Args[i])
	}
	var results []*model.Value
	for _, b := range reach(body.Blocks[0], callee.successors) {
		switch last := b.Last(); last.Op {
		case model.OpPanic:
			return content{}
		case model.OpReturn:
			results = append(results, last.Args[0])
		}
	}
	return callee.common(results)
}

// common returns the content that all the values have.
func (e *evaluator) common(values []*model.Value) content {
	if len(values) == 0 || slices.ContainsFunc(values, func(v *model.Value) bool { return e.value(v) != e.value(values[0]) }) {
		return content{}
	}
	return e.value(values[0])
}

func compare(x content, op token.Token, y content) content {
	if !x.known || !y.known || x.polled && y.polled || x.positive && y.n > 0 || y.positive && x.n > 0 {
		return content{}
	}
	c := truth(constant.Compare(constant.MakeInt64(x.n), op, constant.MakeInt64(y.n)))
	c.polled = x.polled || y.polled
	return c
}
