package lower

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
)

// atomic executes an operation of sync/atomic on r.operands, and calls done on each
// of its outcomes.
func (r *run) atomic(c *call, done func(r *run, result *term)) {
	t, prim := c.cell(), c.callee.Prim
	w := symbolic.WidthOf(t)
	if c.callee.Has(model.Loops) && t.Kind == model.Interface {
		r.hazard(Fair, 0, "calls "+c.callee.Short+" of sync/atomic, which spins while another goroutine makes the first store")
		if !r.isConsistent(c) {
			r.fork().raise(flow.Panic)
		}
	}
	if prim == model.AtomicCAS {
		if trust := r.top().context.trust; trust == nil || trust.CASes == nil {
			r.edge.CASes = append(r.edge.CASes, CAS{r.site().Pos, r.stack()})
		}
	}
	used := c.in.Dst != nil && len(c.in.Dst.Uses()) > 0
	if used {
		r.heed()
	}
	if prim.IsAtomicWrite() {
		r.signal()
	}
	switch prim {
	case model.AtomicStore:
		r.writeAtomic(c, nil, r.operands[1])
		done(r, nil)
	case model.AtomicAdd:
		old := r.privateCell(r.operands[0], t)
		if old == nil {
			old = r.unknown(t)
		}
		sum := r.arith(token.ADD, old, r.operands[1], w)
		r.writeAtomic(c, old, sum)
		done(r, sum)
	case model.AtomicLoad:
		r.observe(c, func(r *run) { done(r, r.observed()) })
	case model.AtomicCAS:
		r.observe(c, func(r *run) { r.compareAndSwap(c, done) })
	default:
		r.observe(c, func(r *run) {
			// A spin lock may write what is there already, which disturbs nobody.
			old, arg := r.observed(), r.operands[1]
			same := r.tb.Truth(false)
			switch {
			case arg.Op != symbolic.Const || !used:
			case prim == model.AtomicSwap:
				same = r.tb.Eq(old, arg)
			case prim == model.AtomicOr:
				same = r.tb.Eq(r.arith(token.AND, old, arg, w), arg)
			}
			r.branch(same, func(r *run, same bool) {
				old, value := r.observed(), r.operands[1]
				if prim != model.AtomicSwap {
					value = r.arith(map[model.Prim]token.Token{model.AtomicAnd: token.AND, model.AtomicOr: token.OR}[prim], old, value, w)
				}
				if !same {
					r.writeAtomic(c, old, value)
				}
				done(r, old)
			})
		})
	}
}

// isConsistent reports whether a write to an atomic.Value cannot panic: every write to
// the cell is of a value that is not nil, and all have one type.
func (r *run) isConsistent(c *call) bool {
	cells, want := r.Access.Share.At(c.subject()), boxedType(c.in.Args[len(c.in.Args)-1])
	if _, open := cells.Outside(share.Write); open || want == "" {
		return false
	}
	return !slices.ContainsFunc(cells.Accesses(share.Write), func(x share.Access) bool {
		if !x.Prim.IsAtomic() {
			return !x.Initial
		}
		return slices.ContainsFunc(x.Instr.Args[1:], func(v *model.Value) bool { return boxedType(v) != want })
	})
}

// boxedType names the dynamic type that v is seen to have, or is "".
func boxedType(v *model.Value) string {
	if box := v.DefinedBy(model.OpBox); box != nil && box.Args[0].Type.Kind != model.Opaque {
		return box.Args[0].Type.Name
	}
	return ""
}

func (r *run) compareAndSwap(c *call, done func(r *run, result *term)) {
	t := c.cell()
	r.settleLink(r.operands[0], r.operands[1], r.operands[2])
	equal := r.equal(r.observed(), r.operands[1])
	exact := t.Kind != model.Interface || c.static && isReflexive(c.in.Args[1])
	if !exact {
		equal = r.tb.Cond(r.variable(symbolic.Unknown, symbolic.Bool, nil))
	}
	r.branch(equal, func(r *run, swapped bool) {
		old, value := r.operands[1], r.operands[2]
		if swapped && !exact {
			old = nil
		}
		if swapped && old != value {
			r.writeAtomic(c, old, value)
		}
		done(r, r.tb.Truth(swapped))
	})
}

// observed returns the value that observe has read.
func (r *run) observed() *term { return r.operands[len(r.operands)-1] }

// observe reads the address r.operands[0], and calls then for each outcome.
func (r *run) observe(c *call, then func(r *run)) {
	addr, t := r.operands[0], c.cell()
	if v := r.privateCell(addr, t); v != nil {
		r.operands = with(r.operands, v)
		then(r)
		return
	}
	loc := r.locateWord(addr, t, c.subject())
	see := func(r *run, v *term) {
		r.operands = with(r.operands, v)
		r.witnesses = without(r.witnesses, func(w witness) bool { return w.Addr == addr })
		r.witnesses = with(r.witnesses, witness{Poll: Poll{Site: r.site(), Loc: loc, Addr: addr, Value: v}, polled: true})
		if t.Kind == model.Pointer {
			r.remember(addr, v)
		}
		then(r)
	}
	old := r.consultMirrors(addr, t)
	change := Change{Site: r.site(), Loc: loc, Addr: addr, Mirrored: old != nil}
	if i := r.witness(addr); old == nil && i >= 0 && !r.witnesses[i].plain {
		old = r.witnesses[i].Value
	}
	if old == nil {
		see(r, r.valueAt(loc))
		return
	}
	if old.Op == symbolic.Const {
		change.From = old
	}
	changed := r.fork()
	changed.noteMove(addr)
	changed.changeMirrors(addr)
	// One write may account for the change of several values.
	changed.witnesses = without(changed.witnesses, func(w witness) bool {
		return w.Loc.Key() == loc.Key() || r.locate(w.Addr, w.Loc.Type, nil).Key() == loc.Key() ||
			loc.IsTraced() && w.Loc.Overlaps(loc)
	})
	changed.debts = edited(changed.debts, func(d *Debt) {
		if d.Addr == addr && !d.Link {
			d.Last = nil
		}
	})
	v := changed.valueAt(loc)
	if isZero := r.tb.Eq(old, r.tb.Zero()); t.Kind != model.Interface && r.facts.Proves(r.tb.Not(isZero)) {
		// If nothing ever writes zero, this edge is dropped and the value stays set.
		zeroed := changed.fork()
		toZero := change
		toZero.ToZero = true
		zeroed.edge.Changes = append(zeroed.edge.Changes, toZero)
		see(zeroed, r.tb.Zero())
		if t.Kind == model.Bool {
			v = r.tb.Truth(true)
		} else {
			changed.facts = changed.facts.With(r.tb.Not(r.tb.Eq(v, r.tb.Zero())))
		}
	}
	if change.Mirrored && v.Op == symbolic.Unknown { // the call need not store what is there already
		changed.facts = changed.facts.With(r.tb.Not(r.tb.Eq(v, old)))
	}
	changed.edge.Changes = append(changed.edge.Changes, change)
	see(changed, v)
	see(r, old)
}

// valueAt returns a new value that loc may hold.
func (r *run) valueAt(loc *access.Location) *term {
	v := r.unknown(loc.Type)
	if r.Values == nil || loc.Type.Kind != model.Int {
		return v
	}
	values := r.Values(loc)
	if len(values) < 2 {
		return v // a word that nothing writes is another analysis's finding
	}
	least, most := values[0], values[len(values)-1]
	r.facts = r.facts.With(r.tb.Not(r.tb.Less(v, r.tb.Const(least, v.Width)))).With(r.tb.Not(r.tb.Less(r.tb.Const(most, v.Width), v)))
	for n := least; n < most; n++ {
		if !slices.Contains(values, n) {
			r.facts = r.facts.With(r.tb.Not(r.tb.Eq(v, r.tb.Const(n, v.Width))))
		}
	}
	return v
}

func (r *run) writeAtomic(c *call, old, value *term) {
	addr, t := r.operands[0], c.cell()
	loc := r.locateWord(addr, t, c.subject())
	if old == nil && t.Kind == model.Pointer && r.witness(addr) >= 0 {
		r.settleLink(addr, r.witnesses[r.witness(addr)].Value, value)
	}
	w := Write{Loc: loc, Addr: addr, Old: old, New: value}
	r.write(w)
	if r.object(addr.Root()) < 0 {
		r.witnesses = with(r.witnesses, witness{Poll: Poll{r.site(), loc, addr, value, true}, added: r.noteOwnMove(w)})
		if t.Kind == model.Pointer {
			r.remember(addr, value)
		}
	}
}

// Limits on the debts of one state, and on the writes that one of them sums up.
const (
	maxDebts  = 6
	maxWrites = 6
)

// owe enters a shared write into the debts.
func (r *run) owe(w Write) {
	if root := w.Addr.Root(); w.Fresh != nil && w.Old != nil && w.Old.IsZero() && IsLink(w.Addr) &&
		Project(r.tb, w.Fresh, w.New.Type, w.Addr) != nil &&
		slices.ContainsFunc(r.facts, func(f *term) bool {
			return f.Op == symbolic.Held && f.Args[1] == root && !SameFields(f.Args[0], w.Addr)
		}) {
		// One debt that is never settled is as bad as many.
		if !slices.ContainsFunc(r.debts, func(d Debt) bool { return d.Link && d.Loc.Key() == w.Loc.Key() }) {
			r.debts = with(r.debts, Debt{Site: w.Site, Loc: w.Loc, Addr: w.Addr, Last: w.New, Link: true})
		} else {
			r.debts = edited(r.debts, func(d *Debt) {
				if d.Link && d.Loc.Key() == w.Loc.Key() {
					d.Addr, d.Last = r.tb.Zero(), nil
				}
			})
		}
		return
	}
	if !r.isWatched(w.Loc) {
		return
	}
	if delta, ok := w.Delta(); ok && delta == 1 {
		if i := slices.IndexFunc(r.debts, func(d Debt) bool { return d.Called == w.Addr && d.Net == 1 }); i >= 0 {
			r.debts = slices.Delete(slices.Clone(r.debts), i, i+1)
			return
		}
	}
	d := Debt{Loc: w.Loc, Addr: w.Addr, Counted: true, Ticket: w.Old}
	if i := slices.IndexFunc(r.debts, func(d Debt) bool { return d.Addr == w.Addr && !d.Link }); i >= 0 {
		d, r.debts = r.debts[i], slices.Delete(slices.Clone(r.debts), i, i+1)
	}
	delta, ok := w.Delta()
	d.Site, d.Last, d.Net, d.writes = w.Site, w.New, d.Net+delta, d.writes+1
	if d.Counted = d.Counted && ok && d.writes <= maxWrites; !d.Counted {
		d.Net, d.writes, d.Ticket = 0, 0, nil
	}
	if d.Last == nil || d.Last.Depth > 3 {
		d.Last = r.unknown(w.Loc.Type)
	}
	if d.Counted && d.Net == 0 && d.Last.IsZero() {
		return
	}
	if r.debts = with(r.debts, d); len(r.debts) > maxDebts {
		r.giveUp("may leave more words changed than the prover follows", "finish with each word before the next")
	}
}

// Delta returns what w adds to the value that it replaces, or else to the one seen last.
func (w *Write) Delta() (int64, bool) {
	old := w.Old
	if old == nil {
		old = w.Seen
	}
	if old == nil || w.New == nil || w.Loc.Type.Kind != model.Int {
		return 0, false
	}
	return w.New.Minus(old, symbolic.WidthOf(w.Loc.Type))
}

func (r *run) isWatched(loc *access.Location) bool {
	return slices.ContainsFunc(r.Watch, func(l *access.Location) bool { return l.Overlaps(loc) })
}

// settleLink clears the debt for a link from old to value, since the pointer at addr
// is about to be moved over it unless it has been already.
func (r *run) settleLink(addr, old, value *term) {
	for i, d := range r.debts {
		if d.Link && d.Addr.Root() == old && d.Last == value && r.facts.Has(symbolic.Held, addr, old) && !SameFields(addr, d.Addr) {
			r.debts = slices.Delete(slices.Clone(r.debts), i, i+1)
			r.edge.Settles = append(r.edge.Settles, r.locate(addr, d.Loc.Type, nil))
			return
		}
	}
}

// noteTickets marks the debts whose ticket the call has seen at another address.
func (r *run) noteTickets() {
	if r.Serving == nil {
		return
	}
	r.debts = edited(r.debts, func(d *Debt) {
		for _, w := range r.witnesses {
			if d.Ticket == nil || d.Called != nil || w.Addr == d.Addr || !w.polled || w.Loc.Key() != r.Serving.Key() {
				continue
			}
			// A counter of 64 bits is assumed not to wrap.
			if r.facts.Proves(r.tb.Eq(w.Value, d.Ticket)) || w.Loc.Type.Bits == 64 && r.facts.Proves(r.tb.Not(r.tb.Less(w.Value, d.Ticket))) {
				d.Called = w.Addr
			}
		}
	})
}
