package locks

import (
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
	grain   grain
	aborts  bool          // some path ends without returning
	settled bool          // the states are final, so this visit draws conclusions
	lastUse map[term]int  // in a fine walk: the last block that depends on each condition
	stored  map[term]bool // the memory that the function itself writes
	entries [][]*entry    // by block
	byKey   map[entryKey]*entry
	queue   [][]*entry // by block: the entries that await a visit
	next    int        // no earlier block has any
	returns []returned
	sites   map[*model.Instr]*siteUse

	waits      map[waitKey]int // where each is in the summary
	holes      int             // how many of them are holes
	guards     map[term]term   // by condition on memory: the innermost lock at every test of it, if any
	arguments  map[*model.Value]argument
	entryMemo  struct{ known, when conditions }
	replays    *int                 // how many walks the current replay has taken
	types      map[term]*model.Type // in a replay: what the interface parameters hold
	ranked     []model.Pos          // the holds under which it locks another instance of their class
	taken      []Lock               // one for each of sites
	maybeTaken []Lock               // a callee or a goroutine may have left them held

	// deferredReleases are sure to be held until the return, and may be released then.
	deferredReleases []Lock
}

// An entry is a state at the start of a block.
type entry struct {
	state
	queued bool
}

type entryKey struct {
	block int
	state string
}

// A returned is a state at a return statement.
type returned struct {
	state
	at      *model.Instr
	results conditions
}

// run finds the states at each block, and then visits each once more to see what it
// waits for. Waits are most of the work, and they do not change the states.
func (w *walker) run(start state) {
	w.settled = len(w.body.Blocks) == 1 && !w.fn.Has(model.Locks)
	for in := range w.body.Instrs() {
		if in.Op == model.OpStore && !isArgumentList(in.Args[0]) {
			w.stored[w.term(in.Args[0])+"*"] = true
		}
	}
	if w.grain == fine {
		w.findLastUses()
	}
	w.enter(w.body.Blocks[0], start)
	for !w.settled && w.next < len(w.queue) {
		b := w.next
		if len(w.queue[b]) == 0 {
			w.next++
			continue
		}
		e := w.queue[b][0]
		w.queue[b], e.queued = w.queue[b][1:], false
		w.block(w.body.Blocks[b], e.state)
	}
	w.settled = true
	for i, entries := range w.entries {
		for _, e := range entries {
			w.block(w.body.Blocks[i], e.state)
		}
	}
}

// isArgumentList reports whether addr is an element of a literal or of variadic arguments.
func isArgumentList(addr *model.Value) bool {
	element := addr.DefinedBy(model.OpIndexAddr)
	return element != nil && element.Args[1].Kind == model.Const && element.Args[0].DefinedBy(model.OpAlloc) != nil
}

func (w *walker) spend(steps int) {
	if w.steps -= steps; w.steps < 0 {
		panic(overBudget{})
	}
}

func (w *walker) enter(b *model.Block, s state) {
	key := entryKey{b.Index, s.key()}
	if w.grain == fine {
		fine := entryKey{b.Index, key.state + w.liveConditions(b, &s)}
		if w.byKey[fine] != nil || len(w.entries[b.Index]) < maxFineStates {
			key = fine
		}
	}
	e := w.byKey[key]
	if e == nil {
		if len(w.entries[b.Index]) == maxStates {
			panic(overBudget{})
		}
		e = &entry{state: s}
		w.byKey[key], w.entries[b.Index] = e, append(w.entries[b.Index], e)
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
	var buffers [2][1]state
	states, after := append(buffers[0][:0], s), buffers[1][:0]
	for _, in := range b.Instrs {
		w.spend(len(states))
		for _, s := range states {
			after = w.instr(in, s, after)
		}
		states, after = after, states[:0]
	}
}

// instr appends to after the states in which the next instruction of the block runs.
func (w *walker) instr(in *model.Instr, s state, after []state) []state {
	if in.Dst != nil && in.Op != model.OpPhi && len(w.body.Loops) > 0 {
		// A register that has no term yet is in no state.
		if slot, ok := w.terms[in.Dst.Slot].slot('%'); ok && slot == in.Dst.Slot {
			w.redefine(&s, w.terms[slot])
		}
	}
	switch in.Op {
	case model.OpAlloc:
		if in.Dst.Name != "" && (in.Type.Kind == model.Bool || in.Type.Kind == model.Interface) {
			s.assume(w.term(in.Dst)+"*", false)
		}
	case model.OpLoad:
		w.load(in, &s)
	case model.OpStore:
		if !isArgumentList(in.Args[0]) {
			w.store(in, &s)
		}
	case model.OpMapUpdate:
		if len(s.held) > 0 {
			w.rename(&s, w.term(in.Args[0])+"[")
		}
	case model.OpSend, model.OpRecv, model.OpSelect:
		w.communicate(in, &s)
	case model.OpPanic:
		w.aborts = true
		w.mayPanic(in, s)
	case model.OpClosure:
		w.closure(in)
	case model.OpGo:
		w.spawn(in, &s)
	case model.OpDefer:
		w.postpone(in, &s)
	case model.OpCall:
		return w.call(in, s, after)
	case model.OpRunDefers:
		return append(after, w.runDefers(s)...)
	case model.OpJump:
		if !w.settled {
			w.follow(in.Block, 0, s)
		}
	case model.OpIf:
		for i := range in.Block.Succs {
			if branch := s; !w.settled && w.test(&branch, in.Args[0], i == 0, in) {
				w.follow(in.Block, i, branch)
			}
		}
	case model.OpReturn:
		if w.settled {
			w.leave(in, s)
		}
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

func (w *walker) load(in *model.Instr, s *state) {
	if len(w.stored) == 0 || !isTestable(in.Dst) {
		return
	}
	if t := w.term(in.Dst); w.stored[t] {
		s.forget(register(in.Dst))
		if holds, known := s.known.eval(t); known {
			s.assume(register(in.Dst), holds)
		}
		if n, known := s.known.number(t); known {
			s.equate(register(in.Dst), &model.Value{Type: in.Dst.Type, Int: n})
		}
	}
}

func (w *walker) store(in *model.Instr, s *state) {
	if field := in.Args[0].DefinedBy(model.OpFieldAddr); field != nil && field.Args[0].DefinedBy(model.OpAlloc) != nil &&
		field.Args[0].Def.Block == in.Block && in.Args[1].Type.Kind != model.Bool && in.Args[1].Type.Kind != model.Pointer {
		w.redefine(s, w.term(in.Args[0])+"*")
		return // the fields of literals would crowd out what matters
	}
	t := w.term(in.Args[0]) + "*"
	holds, known := w.truth(s, in.Args[1])
	if element := in.Args[0].DefinedBy(model.OpIndexAddr); element != nil {
		known = false
	}
	if s.write(t, holds, known); known {
		s.equate(t, in.Args[1])
	}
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
			s.equate(w.term(phi.Dst), phi.Args[pred])
		}
	}
	w.enter(to, s)
}

func (w *walker) postpone(in *model.Instr, s *state) {
	switch {
	case !w.matters(in):
	case in.Stack != nil:
		w.spawn(in, s) // it runs when another frame returns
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
			after = w.call(in, s, after)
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
