package diff

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A lane is the reads, or the writes, of one goroutine to one cell. An access is matched
// within its lane, wherever in the source it has moved.
type lane struct {
	goroutine string
	cell      cell
	write     bool
}

func (m *matching) matchAccesses() {
	var order []lane
	var lanes [2]map[lane][]*access
	for _, side := range sides {
		var keys []lane
		keys, lanes[side] = group(m.accesses[side], func(a *access) lane { return lane{m.goroutine(side, a), m.cell(side, a), a.write} })
		for _, key := range keys {
			slices.SortStableFunc(lanes[side][key], func(a, b *access) int { return cmp.Compare(a.ordinal, b.ordinal) })
			if side == Old || lanes[Old][key] == nil {
				order = append(order, key)
			}
		}
	}
	for _, key := range order {
		m.align(lanes[Old][key], lanes[New][key])
	}
	m.matchHandedOver()
	for _, side := range sides {
		m.keepUnreached(side)
	}
}

// join gives accesses one name.
func (m *matching) join(olds, news []*access) {
	m.count++
	for side, list := range [2][]*access{olds, news} {
		for _, a := range list {
			m.names[side][a.id] = m.count
		}
	}
}

// align matches the accesses of one lane.
func (m *matching) align(olds, news []*access) {
	ordinals, oldBy := group(olds, func(a *access) int { return a.ordinal })
	newOrdinals, newBy := group(news, func(a *access) int { return a.ordinal })
	even := len(olds) == len(news)
	// The goroutine makes as many accesses as before, from more or fewer places:
	// the arms of a branch have been merged or split.
	repeats := slices.ContainsFunc(slices.Concat(olds, news), func(a *access) bool { return a.nth > 1 })
	if !even && slices.Equal(ordinals, newOrdinals) && !repeats && !m.areAnchored(olds, news) {
		for _, n := range ordinals {
			if len(oldBy[n]) == len(newBy[n]) {
				m.align(oldBy[n], newBy[n])
			} else {
				m.join(oldBy[n], newBy[n])
			}
		}
		return
	}
	// Where only one version has a compare-and-swap, it stands for the load that it checks.
	validates := slices.ContainsFunc(olds, isSwap) != slices.ContainsFunc(news, isSwap)
	partners := assign(olds, news, func(a, b *access) int {
		anchored := m.anchor(Old, a) == m.anchor(New, b)
		constant := storedConstant(a.stack[0])
		score := 1 + points(128, constant != "" && constant == storedConstant(b.stack[0]) && a.write) +
			points(1, a.atomic == b.atomic) + points(1, a.local.Func().Ident == b.local.Func().Ident) +
			points(2, condition(a.stack[0]) == condition(b.stack[0]))
		if even {
			return score + points(64, anchored) + points(32, slices.Index(ordinals, a.ordinal) == slices.Index(newOrdinals, b.ordinal))
		}
		// One of several that are alike is new. It is the one that others never meet, or that is guarded differently.
		return score + points(256, a.early == b.early) + points(64, a.crosses == b.crosses) +
			points(32, a.guard == b.guard) + points(16, a.epoch == b.epoch) +
			points(1024, validates && (isSwap(a) || isSwap(b))) + points(12, purpose(a.stack[0]) == purpose(b.stack[0])) +
			points(8, a.ordinal == b.ordinal) + points(512, anchored)
	})
	for i, j := range partners {
		if j >= 0 {
			m.join(olds[i:i+1], news[j:j+1])
		}
	}
}

// areAnchored reports whether each access of the shorter list is plainly the same statement as one of the other.
func (m *matching) areAnchored(olds, news []*access) bool {
	same := 0
	for _, a := range olds {
		same += points(1, slices.ContainsFunc(news, func(b *access) bool { return m.anchor(Old, a) == m.anchor(New, b) }))
	}
	return same >= min(len(olds), len(news))
}

func isSwap(a *access) bool { return a.atomic && a.stack[0].Prim() == model.AtomicCAS }

// purpose spells what is done with the value that in reads.
func purpose(in *model.Instr) string {
	var uses []string
	if in.Dst != nil {
		for _, use := range in.Dst.Uses() {
			uses = append(uses, fmt.Sprint(use.Op, use.Prim(), use.Tok.Precedence()))
		}
	}
	slices.Sort(uses)
	return fmt.Sprint(slices.Compact(uses))
}

// matchHandedOver matches the accesses that another goroutine now makes, as when a call
// has become a go statement.
func (m *matching) matchHandedOver() {
	var left [2][]*access
	for side, list := range m.accesses {
		left[side] = slices.DeleteFunc(slices.Clone(list), func(a *access) bool { return m.names[side][a.id] != 0 })
	}
	partners := assign(left[Old], left[New], func(a, b *access) int {
		if m.cell(Old, a) != b.cell || a.write != b.write || a.nth != b.nth || m.goroutine(Old, a) == b.goroutine ||
			a.goroutine[0] != b.goroutine[0] || storedConstant(a.stack[0]) != storedConstant(b.stack[0]) {
			return 0
		}
		return 1 + points(1, m.observers[Old].anchor(a.stack[0]) == m.observers[New].anchor(b.stack[0]))
	})
	for i, j := range partners {
		if j >= 0 {
			m.join(left[Old][i:i+1], left[New][j:j+1])
		}
	}
}

// keepUnreached names the accesses that the other version has too, but never runs.
func (m *matching) keepUnreached(side Side) {
	v, ran := m.observers[side].version, map[string]bool{}
	for _, b := range m.observers[side.other()].accesses[firstAccess:] {
		ran[m.anchor(side.other(), b)] = true
	}
	isOwn := func(in *model.Instr) bool { return !v.twin.hasAnchor(v.namesake(in.Func()), v.anchor(in)) }
	for _, a := range m.unmatched(side) {
		if !ran[m.anchor(side, a)] && !slices.ContainsFunc(a.stack, isOwn) && m.observers[side.other()].started[a.goroutine] {
			m.count++
			m.names[side][a.id] = m.count
		}
	}
}

// anchor is equal for two accesses if they are plainly the same statement, called the same way.
func (m *matching) anchor(side Side, a *access) string {
	s := fmt.Sprint(a.nth)
	for _, in := range a.stack {
		s += "\n" + m.observers[side].anchor(in)
	}
	return s
}

// anchor names an access or call by its function, what it does, and which of how many
// such instructions it is there.
func (v *version) anchor(in *model.Instr) string {
	if _, ok := v.anchors[in]; !ok {
		what := func(in *model.Instr) string {
			s := in.Op.String()
			if in.Callee != nil {
				s += in.Callee.Name
			}
			if len(in.Args) > 0 && in.Args[0] != nil {
				s += model.ClassOf(in.Args[0])
			}
			return s
		}
		_, alike := group(slices.Collect(in.Block.Body.Instrs()), what)
		for name, list := range alike {
			_, same := group(list, func(in *model.Instr) string { return storedConstant(in) + condition(in) })
			for detail, peers := range same {
				for i, peer := range peers {
					v.anchors[peer] = v.rename.Replace(fmt.Sprintln(in.Func().Name, name, len(list), detail, i, len(peers)))
				}
			}
		}
	}
	return v.anchors[in]
}

func (v *version) hasAnchor(f *model.Func, anchor string) bool {
	if f != nil {
		for in := range f.Body().Instrs() {
			if v.anchor(in) == anchor {
				return true
			}
		}
	}
	return false
}

// storedConstant spells the constant that in writes, or returns "".
func storedConstant(in *model.Instr) string {
	if _, writes := memoryUse(in); writes && len(in.Args) > 1 {
		if v := model.Unwrap(in.Args[len(in.Args)-1]); v.Kind == model.Const && in.Prim() != model.AtomicAdd && in.Prim() != model.Delete {
			return fmt.Sprint("=", v.Int, v.Float, v.Str)
		}
	}
	return ""
}

// condition spells the test that leads straight to the block of in, in a form that
// does not change if the test is negated and its arms are swapped.
func condition(in *model.Instr) string {
	if len(in.Block.Preds) != 1 || in.Block.Preds[0].Last().Op != model.OpIf {
		return ""
	}
	branch := in.Block.Preds[0]
	holds, test := branch.Succs[0] == in.Block, branch.Last().Args[0].DefinedBy(model.OpBinary)
	if test == nil {
		return fmt.Sprint(holds)
	}
	op, x, y := test.Tok, test.Args[0], test.Args[1]
	switch op {
	case token.NEQ:
		op, holds = token.EQL, !holds
	case token.GEQ:
		op, holds = token.LSS, !holds
	case token.GTR:
		op, x, y = token.LSS, y, x
	case token.LEQ:
		op, x, y, holds = token.LSS, y, x, !holds
	}
	operand := func(v *model.Value) string {
		if v.Kind == model.Const {
			return v.String()
		}
		return "_"
	}
	return fmt.Sprint(operand(x), op, operand(y), holds)
}
