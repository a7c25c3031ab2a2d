package lower

import (
	"cmp"
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// A guard is a comparison of a counter, as it last came out. Its norm is the
// distance from lo to hi: it falls if the two are closer when it next holds.
type guard struct {
	norm     int
	lo, hi   *term
	relation relation
	stepped  [2]bool // lo and hi have been stepped since
}

type relation uint8

const (
	below relation = iota
	atMost
	unequal // and below, by an earlier test
)

func isCounted(t *term) bool {
	x, _ := t.Split()
	return x != nil && x.Op == symbolic.Counter
}

// pass notes that the condition c was found to hold.
func (r *run) pass(at place, c *term) {
	atom, holds := c.Atom()
	if atom.Op == symbolic.Const || !slices.ContainsFunc(atom.Args, isCounted) || atom.Op == symbolic.Eq && holds {
		return
	}
	r.facts = r.facts.With(c)
	g := guard{lo: atom.Args[0], hi: atom.Args[1]}
	switch {
	case atom.Op == symbolic.Eq:
		g.relation = unequal
	case !holds:
		g.lo, g.hi, g.relation = g.hi, g.lo, atMost
	}
	g.norm = r.norm(at, string('a'+rune(g.relation)))
	w := cmp.Or(g.lo.Width, g.hi.Width)
	var closer, comparable bool
	if i := slices.IndexFunc(r.guards, func(old guard) bool { return old.norm == g.norm }); i >= 0 {
		if closer, comparable = r.compare(r.guards[i], g, w); !comparable && g.relation == unequal {
			g.lo, g.hi = g.hi, g.lo
			closer, comparable = r.compare(r.guards[i], g, w)
		}
		r.guards = slices.Delete(slices.Clone(r.guards), i, i+1)
	}
	if !comparable {
		if g.relation == unequal && !r.isAtMost(g.lo, g.hi) {
			if g.lo, g.hi = g.hi, g.lo; !r.isAtMost(g.lo, g.hi) {
				return // it may have to wrap round to get there
			}
		}
		r.reset(g.norm, r.distance(g, math.MinInt64, at.at.Pos))
	}
	if closer || !comparable {
		r.lower(g.norm)
	}
	r.guards = with(r.guards, g)
	slices.SortFunc(r.guards, func(a, b guard) int { return cmp.Compare(a.norm, b.norm) })
}

func (r *run) isAtMost(x, y *term) bool {
	rx, ry := r.facts.Range(x), r.facts.Range(y)
	return rx.Hi <= ry.Lo && rx.Hi < math.MaxInt64 || r.facts.Proves(r.tb.Not(r.tb.Less(r.origin(y), r.origin(x))))
}

// compare reports whether the ends of g are known to be no further apart than those
// of old, without having wrapped round, and if so whether they are closer.
func (r *run) compare(old, g guard, w symbolic.Width) (closer, comparable bool) {
	up, ok1 := g.lo.Minus(old.lo, w)
	down, ok2 := old.hi.Minus(g.hi, w)
	if !ok1 || !ok2 || up < 0 || down < 0 || max(up, down) > math.MaxInt32 || g.relation == unequal && up+down > 1 {
		return false, false
	}
	// Then lo was at most hi-gap, so a step of gap cannot wrap.
	gap, all := int64(1), w.Range()
	if g.relation == atMost {
		gap = 0
	}
	isNatural := !w.Unsigned && w.Bits == 64 && r.facts.Range(g.lo).Lo >= 0 // it would have wrapped to below zero
	safe := (up <= gap || isNatural || r.facts.Range(old.hi).Hi <= min(all.Hi, math.MaxInt64-1)-up+gap) &&
		(down <= gap || r.facts.Range(old.lo).Lo >= all.Lo+down-gap)
	return up+down > 0, safe
}

// origin returns t in terms of the first value of its counter, if it still has that.
func (r *run) origin(t *term) *term {
	for _, f := range r.facts {
		if f.Op == symbolic.Began && isCounted(t) {
			t = r.tb.Replace(t, f.Args[0], f.Args[1])
		}
	}
	return t
}

// distance bounds how often g can hold while its ends come closer. The lower one is
// at least floor.
func (r *run) distance(g guard, floor int64, pos model.Pos) rgcore.Bound {
	lo, hi := r.origin(g.lo), r.origin(g.hi)
	var extra int64
	if g.relation == atMost {
		extra = 1
	}
	if d, ok := hi.Minus(lo, symbolic.Int); ok && !lo.Stable && 0 <= d && d <= math.MaxInt32 {
		return rgcore.Const(d + extra)
	}
	floor = max(floor, r.facts.Range(g.lo).Lo, r.facts.Range(lo).Lo)
	if size, c, ok := r.ceiling(hi, 0); ok && floor > math.MinInt32 && floor < 1<<61 {
		return size.Add(rgcore.Const(max(0, c-floor+extra)))
	}
	return rgcore.Var("limit(" + pos.String() + ")")
}

// ceiling returns size and c such that t is at most size+c, where size is in terms
// of the operation's arguments and of fields that never change.
func (r *run) ceiling(t *term, depth int) (size rgcore.Bound, c int64, ok bool) {
	t = r.origin(t)
	hi := r.facts.Range(t).Hi
	isSmall := t.Op == symbolic.Const && hi < 1<<60 || hi < math.MaxInt16 && hi < t.Width.Range().Hi
	if name := nameOf(t); name != "" && !(isSmall && t.Op == symbolic.Input) {
		return rgcore.Var(name), 0, true
	}
	if depth > 4 {
		return size, 0, false
	}
	natural := func(t *term) bool { return r.facts.Range(t).Lo >= 0 }
	switch t.Op {
	case symbolic.Offset:
		// Wrapping upwards makes a number smaller, and wrapping downwards greater.
		if x := t.Args[0]; max(t.N, -t.N) < math.MaxInt32 && (t.N > 0 || r.facts.Range(x).Lo >= t.Width.Range().Lo-t.N) {
			if size, c, ok = r.ceiling(x, depth+1); ok {
				return size, c + t.N, true
			}
		}
	case symbolic.Convert:
		if x := t.Args[0]; natural(x) || !t.Width.Unsigned && t.Width.Bits >= x.Width.Bits {
			if size, c, ok = r.ceiling(x, depth+1); ok {
				return size, c, true
			}
		}
	case symbolic.Arith:
		x, okX := r.size(t.Args[0], depth+1)
		y, okY := r.size(t.Args[1], depth+1)
		switch both := natural(t.Args[0]) && natural(t.Args[1]); {
		case t.Tok == token.ADD && both && okX && okY:
			return x.Add(y), 0, true
		case t.Tok == token.MUL && both && okX && okY:
			return x.Mul(y), 0, true
		case okX && (t.Tok == token.SUB && both && !t.Width.Unsigned || t.Tok == token.SHR || t.Tok == token.QUO && natural(t.Args[1])):
			return x, 0, true
		}
	}
	if isSmall {
		return size, max(hi, math.MinInt32), true
	}
	for _, f := range r.facts {
		if atom, holds := f.Atom(); atom.Op == symbolic.Less {
			if i := slices.Index(atom.Args, t); holds && i == 0 || !holds && i == 1 {
				if size, c, ok = r.ceiling(atom.Args[1-i], depth+1); ok {
					return size, c, true
				}
			}
		}
	}
	return size, 0, false
}

// size returns a bound on t that is never negative.
func (r *run) size(t *term, depth int) (rgcore.Bound, bool) {
	size, c, ok := r.ceiling(t, depth)
	return size.Add(rgcore.Const(max(0, c))), ok
}

// nameOf returns the variable that stands for t in a bound, or "".
func nameOf(t *term) string {
	switch t.Op {
	case symbolic.Input:
		if t.Value.Kind == model.Param {
			return ParamName(t.Value.Name)
		}
	case symbolic.Len:
		if name := nameOf(t.Args[0]); name != "" {
			return "len(" + name + ")"
		}
	case symbolic.Deref:
		if addr := t.Args[0]; addr.Op == symbolic.FieldAddr {
			return model.ShortClass(addr.Field.Class)
		}
	}
	return ""
}

// begin gives the variables of a loop or a recursion their first values.
func (r *run) begin(variables []*model.Value, values []*term, isCounter func(*model.Value) bool) {
	count := func(t *term, w symbolic.Width) *term {
		counter := r.variable(symbolic.Counter, w, nil)
		r.facts = r.facts.With(r.tb.Pair(symbolic.Began, counter, r.origin(t)))
		return counter
	}
	r.resetGauges(variables)
	for i, v := range variables {
		t := values[i]
		switch {
		case v.Type.Kind == model.Pointer && isElement(v):
			r.walkList(v, nil, nil)
		case v.Type.Kind == model.Pointer:
			r.resetWalk(v)
		case v.Type.Kind == model.Int && isCounter(v):
			t = count(t, symbolic.WidthOf(v.Type))
			r.resetBits(v, "bits", "ones")
		case (v.Type.Kind == model.Slice || v.Type.Kind == model.String) && isCounter(v):
			length := count(r.length(t, v.Type), symbolic.Int)
			if t.Op == symbolic.Slice {
				t = t.Args[0]
			}
			t = r.tb.Make(term{Op: symbolic.Slice, Args: []*term{t, r.variable(symbolic.Unknown, symbolic.Int, nil), length}})
		}
		r.top().regs.set(v.Slot, t)
	}
}

func (r *run) variableNorm(v *model.Value, role string) int {
	return r.norm(place{r.top().context, v.Def}, role+v.String())
}

// passRotated passes the test of a range over an integer on the way in. The
// compiler has put a copy of it before the loop, and the test itself at the bottom.
func (r *run) passRotated(header *model.Block) {
	for _, loop := range header.Body.Loops {
		for _, latch := range loop.Latches {
			test := latch.Last()
			if !loop.Rotated || loop.Header != header || test.Op != model.OpIf {
				continue
			}
			less := test.Args[0].DefinedBy(model.OpBinary)
			if less == nil || less.Tok != token.LSS || less.Args[0].DefinedBy(model.OpBinary) == nil {
				continue
			}
			if i := less.Args[0].Def.Args[0]; i.Def != nil && i.Def.Block == header {
				counter, limit := r.eval(i), r.eval(less.Args[1])
				if r.facts.Proves(r.tb.Less(r.origin(counter), limit)) {
					r.pass(place{r.top().context, test}, r.tb.Less(counter, limit))
				}
			}
		}
	}
}

// carry gives the variables of a loop or a recursion their next values, and
// generalises whatever else could grow from round to round.
func (r *run) carry(variables []*model.Value, values []*term) {
	f := r.top()
	for i, v := range variables {
		switch old := f.regs.get(v.Slot); {
		case old == values[i]:
		case v.Type.Kind == model.Pointer && isElement(v):
			r.walkList(v, old, values[i])
		case v.Type.Kind == model.Pointer:
			r.walk(v, old, values[i])
		case v.Type.Kind == model.Int:
			r.dropBits(v, old, values[i])
		}
	}
	old := make([]*term, len(variables))
	for i, v := range variables {
		old[i] = f.regs.get(v.Slot)
		f.regs.set(v.Slot, values[i])
	}
	ranges := r.scale(variables, old, values)
	for i, v := range variables {
		t := f.regs.get(v.Slot)
		if t == old[i] {
			continue
		}
		within, isScaled := ranges[v]
		if isScaled && t.Op == symbolic.Const && v.Type.Kind == model.Int && t.N > largeConstant {
			t = r.variable(symbolic.Counter, symbolic.WidthOf(v.Type), nil)
		}
		t = r.generalise(t, old[i] != nil && old[i].Op == symbolic.Counter, symbolic.WidthOf(v.Type))
		f.regs.set(v.Slot, t)
		if isScaled {
			r.confine(t, within)
		}
	}
	r.publishDeep()
	for _, o := range r.heap {
		if i := r.object(o.addr); i >= 0 {
			contents := r.generaliseStored(r.heap[i].contents, o.addr.Type)
			if i = r.object(o.addr); i >= 0 {
				r.heap = slices.Clone(r.heap)
				r.heap[i].contents = contents
			}
		}
	}
	for i := range r.witnesses {
		if w := r.witnesses[i]; w.plain {
			value := r.generaliseStored(w.Value, w.Loc.Type)
			r.witnesses = slices.Clone(r.witnesses)
			r.witnesses[i].Value = value
		}
	}
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.Value.Depth > 3 })
	if r.walks {
		r.leaveBehind()
	}
}

// largeConstant is how far a variable that is only multiplied is followed value by value.
const largeConstant = 1 << 40

// smallConstant is how far a counter in memory is followed value by value.
const smallConstant = 4

var lengthType = &model.Type{Kind: model.Int, Name: "int", Bits: 64}

func (r *run) generaliseStored(t *term, typ *model.Type) *term {
	w := symbolic.WidthOf(typ)
	switch {
	case t.Op == symbolic.Tuple && len(t.Args) == len(typ.Fields):
		parts := slices.Clone(t.Args)
		for i := range parts {
			parts[i] = r.generaliseStored(parts[i], typ.Fields[i].Type)
		}
		return r.tb.Make(term{Op: symbolic.Tuple, Args: parts})
	case t.Op == symbolic.Slice && t.Args[2].Op == symbolic.Offset:
		u := *t
		u.Depth, u.Args = 0, []*term{r.blur(t.Args[0]), r.blur(t.Args[1]), r.generaliseStored(t.Args[2], lengthType)}
		return r.tb.Make(u)
	case t.Op == symbolic.Const && max(t.N, -t.N) > smallConstant, t.Op == symbolic.Offset && !isCounted(t) && max(t.N, -t.N) > 1:
		counter := r.variable(symbolic.Counter, w, nil)
		r.facts = r.facts.With(r.tb.Pair(symbolic.Began, counter, t))
		return counter
	}
	return r.generalise(t, false, w)
}

// generalise returns a term for t that cannot grow without limit.
func (r *run) generalise(t *term, counter bool, w symbolic.Width) *term {
	switch {
	case t.Op == symbolic.Offset && isCounted(t):
		return r.stepCounter(t)
	case t.Op == symbolic.Slice && isCounted(t.Args[2]):
		u := *t
		u.Depth, u.Args = 0, []*term{t.Args[0], t.Args[1], r.generalise(t.Args[2], true, symbolic.Int)}
		return r.tb.Make(u)
	case counter && t.Op != symbolic.Counter:
		next := r.variable(symbolic.Counter, w, nil)
		if t.Stable {
			r.facts = r.facts.With(r.tb.Pair(symbolic.Began, next, t))
		} else {
			if r.facts.Range(t).Lo >= 0 && !w.Unsigned {
				r.facts = r.facts.With(r.tb.Not(r.tb.Less(next, r.tb.Zero())))
			}
			r.replace(t, next)
		}
		return next
	case isPlainTest(t) || r.mayMirror(t):
	case t.Depth > 3 && !t.Stable || t.Depth > maxDepth || t.Op == symbolic.Offset && max(t.N, -t.N) > 1 || t.Op == symbolic.Slice && !t.Stable:
		return r.blur(t)
	}
	return t
}

// isPlainTest reports whether t compares a variable with a limit, as the ok of a helper may.
func isPlainTest(t *term) bool {
	if t.Width != symbolic.Bool {
		return false
	}
	isDeep := func(x *term) bool { return !x.Stable && x.Depth > 1 }
	atom, _ := t.Atom()
	return atom.Op == symbolic.Less && !slices.ContainsFunc(atom.Args, isDeep)
}

// stepCounter returns a new counter for t, which is an old one plus a constant. The
// guards keep their meaning, and the new counter keeps the range that they give it.
func (r *run) stepCounter(t *term) *term {
	old, step := t.Split()
	next := r.variable(symbolic.Counter, t.Width, nil)
	r.stepLevels(old, next, step)
	var passed symbolic.Facts
	// A guard that a round can skip would drift ever further behind.
	r.guards = without(r.guards, func(g guard) bool { return g.stepped[0] && g.lo.Mentions(old) || g.stepped[1] && g.hi.Mentions(old) })
	r.guards = edited(r.guards, func(g *guard) {
		if g.relation == below && !g.stepped[0] && g.hi.Op == symbolic.Const {
			passed = passed.With(r.tb.Less(g.lo, g.hi))
		}
		for i, end := range []**term{&g.lo, &g.hi} {
			if x, _ := (*end).Split(); x == old {
				*end, g.stepped[i] = r.tb.Replace(*end, old, r.tb.Offset(next, -step, t.Width)), true
			}
		}
	})
	if r.facts.Range(t).Lo >= 0 && !t.Width.Unsigned {
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(next, r.tb.Zero())))
	}
	if hi := passed.Range(t).Hi; hi < t.Width.Range().Hi {
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(r.tb.Const(hi, t.Width), next)))
	}
	r.replace(t, next)
	return next
}
