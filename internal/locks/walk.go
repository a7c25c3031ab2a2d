package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// maxStates bounds the different sets of obligations at one block.
const maxStates = 256

// overBudget is the panic that ends a walk.
type overBudget struct{}

// A walker follows the paths of one function.
type walker struct {
	*namer
	a    *analysis
	fn   *model.Func
	body *model.Body
	out  *outcome

	steps   int
	stored  map[term]bool // the memory that the function itself writes
	entries []map[string]*entry
	queue   [][]*entry // by block: the entries that await a visit
	next    int        // no earlier block has any
	returns []returned
	sites   map[*model.Instr]*siteUse

	// deferredReleases are sure to be held until the return, and may be released then.
	deferredReleases []Lock
}

// An entry is a state at the start of a block.
type entry struct {
	state
	queued bool
}

// A returned is a state at a return statement.
type returned struct {
	state
	at      *model.Instr
	results conditions
}

func (w *walker) run() {
	for in := range w.body.Instrs() {
		if in.Op == model.OpStore {
			w.stored[w.term(in.Args[0])+"*"] = true
		}
	}
	w.enter(w.body.Blocks[0], state{})
	for w.next < len(w.queue) {
		b := w.next
		if len(w.queue[b]) == 0 {
			w.next++
			continue
		}
		e := w.queue[b][0]
		w.queue[b], e.queued = w.queue[b][1:], false
		w.block(w.body.Blocks[b], e.state)
	}
}

func (w *walker) spend(steps int) {
	if w.steps -= steps; w.steps < 0 {
		panic(overBudget{})
	}
}

func (w *walker) enter(b *model.Block, s state) {
	if w.entries[b.Index] == nil {
		w.entries[b.Index] = map[string]*entry{}
	}
	entries, key := w.entries[b.Index], s.key()
	e := entries[key]
	if e == nil {
		if len(entries) == maxStates {
			panic(overBudget{})
		}
		e = &entry{state: s}
		entries[key] = e
	} else if known := e.known.shared(s.known); len(known) < len(e.known) {
		e.known = known
	} else {
		return
	}
	if !e.queued {
		e.queued = true
		w.queue[b.Index] = append(w.queue[b.Index], e)
		w.next = min(w.next, b.Index)
	}
}

func (w *walker) block(b *model.Block, s state) {
	states := []state{s}
	for _, in := range b.Instrs {
		w.spend(len(states))
		var after []state
		for _, s := range states {
			after = w.instr(in, s, after)
		}
		states = after
	}
}

// instr appends to after the states in which the next instruction of the block runs.
func (w *walker) instr(in *model.Instr, s state, after []state) []state {
	if in.Dst != nil && in.Op != model.OpPhi && len(w.body.Loops) > 0 && w.term(in.Dst) == register(in.Dst) {
		w.redefine(&s, register(in.Dst))
	}
	switch in.Op {
	case model.OpAlloc:
		if in.Dst.Name != "" && (in.Type.Kind == model.Bool || in.Type.Kind == model.Interface) {
			s.assume(w.term(in.Dst)+"*", false)
		}
	case model.OpLoad:
		w.load(in, &s)
	case model.OpStore:
		w.store(in, &s)
	case model.OpClosure:
		w.closure(in)
	case model.OpGo:
		w.spawn(in)
	case model.OpDefer:
		w.postpone(in, &s)
	case model.OpCall:
		return append(after, w.call(in, s)...)
	case model.OpRunDefers:
		return append(after, w.runDefers(s)...)
	case model.OpJump:
		w.follow(in.Block, 0, s)
	case model.OpIf:
		for i := range in.Block.Succs {
			if branch := s; w.test(&branch, in.Args[0], i == 0, in) {
				w.follow(in.Block, i, branch)
			}
		}
	case model.OpReturn:
		w.leave(in, s)
	}
	return append(after, s)
}

func register(v *model.Value) term { return numbered("%", v.Slot) }

// redefine notes that t names a new value from now on.
func (w *walker) redefine(s *state, t term) {
	s.forget(t)
	w.rename(s, t)
}

// rename takes the name from each lock whose name depends on t.
func (w *walker) rename(s *state, t term) {
	for i := len(s.held) - 1; i >= 0; i-- {
		if h := s.held[i]; h.Ref.has(t) {
			h.Ref = unnamed
			s.held = removeAt(s.held, i)
			if !slices.Contains(s.held, h) {
				s.held = slices.Insert(s.held, i, h)
			}
		}
	}
}

// value names v as a subject of conditions. A load of memory that the function
// also writes is a snapshot, and has a name of its own.
func (w *walker) value(v *model.Value) term {
	t := w.term(v)
	if v.DefinedBy(model.OpLoad) != nil && w.stored[t] {
		return register(v)
	}
	return t
}

// condition returns a term that is nonzero when v is, or exactly when v is not.
func (w *walker) condition(v *model.Value) (t term, same bool) {
	switch in := v.Def; {
	case in == nil || v.Type.Kind != model.Bool:
	case in.Op == model.OpUnary && in.Tok == token.NOT:
		t, same = w.condition(in.Args[0])
		return t, !same
	case in.Op == model.OpBinary:
		return comparison(in.Tok, w.value(in.Args[0]), w.value(in.Args[1]))
	}
	return w.value(v), true
}

// truth returns whether v is nonzero, if that is known.
func (w *walker) truth(s *state, v *model.Value) (holds, known bool) {
	if neverZero(v) {
		return true, true
	}
	t, same := w.condition(v)
	holds, known = s.known.eval(t)
	return holds == same, known
}

func neverZero(v *model.Value) bool {
	in := v.Def
	if in == nil {
		return v.Kind == model.FuncRef || v.Kind == model.Global
	}
	switch in.Op {
	case model.OpAlloc, model.OpBox, model.OpClosure, model.OpFieldAddr, model.OpIndexAddr, model.OpMakeChan, model.OpMakeMap:
		return true
	case model.OpLoad:
		return in.Args[0].Kind == model.Global && isError(v.Type) // a sentinel
	}
	return in.Prim() == model.NewError || in.Prim() == model.Format && isError(v.Type)
}

func isError(t *model.Type) bool { return t.Name == "error" }

// test assumes that v has the given truth at the branch, and reports whether it can.
func (w *walker) test(s *state, v *model.Value, holds bool, branch *model.Instr) bool {
	t, same := w.condition(v)
	if !s.assume(t, holds == same) {
		return false
	}
	// What holds of a snapshot that was just taken holds of the memory too.
	if slot, ok := t.slot('%'); ok && w.values[slot] != nil {
		load := w.values[slot].DefinedBy(model.OpLoad)
		if load != nil && load.Block == branch.Block && branch.Seq-load.Seq <= 2 && branch.Block.Instrs[branch.Seq-1].Dst != nil {
			return s.assume(w.term(load.Dst), holds == same)
		}
	}
	return true
}

func (w *walker) load(in *model.Instr, s *state) {
	if t := w.term(in.Dst); w.stored[t] {
		s.forget(register(in.Dst))
		if holds, known := s.known.eval(t); known {
			s.assume(register(in.Dst), holds)
		}
	}
}

func (w *walker) store(in *model.Instr, s *state) {
	t := w.term(in.Args[0]) + "*"
	holds, known := w.truth(s, in.Args[1])
	if element := in.Args[0].DefinedBy(model.OpIndexAddr); element != nil {
		known = false
	}
	s.write(t, holds, known)
	w.rename(s, t)
}

// follow takes the edge to successor i of b.
func (w *walker) follow(b *model.Block, i int, s state) {
	to := b.Succs[i]
	before, pred := s, -1
	for _, phi := range to.Instrs {
		if phi.Op != model.OpPhi {
			break
		}
		if pred < 0 {
			pred = slices.Index(to.Preds, b)
		}
		w.redefine(&s, w.term(phi.Dst))
		if holds, known := w.truth(&before, phi.Args[pred]); known {
			s.assume(w.term(phi.Dst), holds)
		}
	}
	w.enter(to, s)
}

func (w *walker) postpone(in *model.Instr, s *state) {
	switch {
	case !w.matters(in):
	case in.Stack != nil:
		w.spawn(in) // it runs when another frame returns
	case !slices.Contains(s.deferred, in):
		s.deferred = append(slices.Clip(s.deferred), in)
	}
}

func (w *walker) runDefers(s state) []state {
	deferred := s.deferred
	s.deferred = nil
	states := []state{s}
	for _, in := range slices.Backward(deferred) {
		w.spend(len(states))
		var after []state
		for _, s := range states {
			after = append(after, w.call(in, s)...)
		}
		states = after
	}
	return states
}

func (w *walker) leave(in *model.Instr, s state) {
	r := returned{state: s, at: in}
	for i, v := range in.Args {
		if holds, known := w.truth(&s, v); known {
			r.results = append(r.results, condition{numbered("^", i), holds})
		}
	}
	w.returns = append(w.returns, r)
}
