package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A stop flag is a field that keeps the channels in other fields of its struct from being
// closed twice. Whoever may raise it vows to close them, unless it has done so already.
// So whoever finds it raised can leave the close to the holder of that vow, which
// nothing but the close discharges.

// A stopFlags infers stop flags, and runs the operations on them.
type stopFlags struct {
	chooser *chooser
	journal *journal
	logic   *logic
	memory  *memory
	paths   *paths
	ledger  *ledger
}

func mayBeStopFlag(l *loc) bool {
	return l != nil && l.owner != nil && l.parent != nil && (l.typ.Kind == model.Bool || l.typ.Kind == model.Int)
}

// isRaised returns the condition under which v is not the zero value.
func isRaised(v value) smt.Term {
	switch t, ok := v.(smt.Term); {
	case !ok:
		return smt.True
	case t.Sort() == smt.SortBool:
		return t
	default:
		return smt.Ne(t, zero)
	}
}

// noteClose learns that the flag which s has last looked at guards the close of l.
func (sf *stopFlags) noteClose(s *state, l *loc) {
	if l.site.vowed {
		sf.ledger.settle(s, node{l, vows})
	}
	flag := s.tested
	if flag == nil || l.owner == nil {
		return
	}
	for i := range flag.parent.typ.Fields {
		if p := flag.parent.parts[i]; p != nil && p.constant && same(s.mem[p], ref{l}) && !slices.Contains(flag.site.guards, i) {
			flag.site.guards, l.site.vowed, sf.chooser.stale = append(flag.site.guards, i), true, true
		}
	}
}

// guarded returns the channels that flag guards. It spoils the flag if s does not know them.
func (sf *stopFlags) guarded(s *state, flag *loc) (channels []*loc) {
	for _, i := range flag.site.guards {
		p := sf.memory.field(s, flag.parent, i, nil)
		if r, ok := s.mem[p].(ref); ok && r.to != nil && !p.changeable() {
			channels = append(channels, r.to)
		} else {
			flag.spoil(s.fault("%s is set when %s may be another channel", flag, p), vows)
		}
	}
	return channels
}

// stored records that s writes v to l.
func (sf *stopFlags) stored(s *state, l *loc, v value) {
	if l.site.guards == nil || sf.logic.follows(s, smt.Not(isRaised(v))) {
		return
	}
	for _, c := range sf.guarded(s, l) {
		if k := (node{c, vows}); s.entry(k).n == zero {
			sf.ledger.set(s, k, one)
		}
	}
}

// loaded returns s after it has read its result from l.
func (sf *stopFlags) loaded(s *state, l *loc) []*state {
	if !mayBeStopFlag(l) || !l.site.volatile {
		return []*state{s}
	}
	s.tested = l
	if l.site.guards == nil {
		return []*state{s}
	}
	raised, lowered := sf.paths.split(s, isRaised(s.result))
	if raised != nil {
		sf.leaveClose(raised, l)
	}
	return present(raised, lowered)
}

// leaveClose discharges the closes that a raised flag shows to be vowed.
func (sf *stopFlags) leaveClose(s *state, flag *loc) {
	for _, c := range sf.guarded(s, flag) {
		k := node{c, closes}
		if s.entry(k).n != one {
			continue
		}
		sf.ledger.settle(s, k)
		step := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s leaves %s to whoever has set %s", s.who(), k, flag)}
		for _, lv := range k.levels() {
			sf.journal.link(lv, node{c, vows}, step)
			sf.journal.link(lv, node{flag, vows}, step)
		}
	}
}

// atomic runs an atomic operation that tells whether the flag l was raised, or returns nil.
func (sf *stopFlags) atomic(s *state, l *loc, prim model.Prim, args []value) []*state {
	if !mayBeStopFlag(l) {
		return nil
	}
	s.tested = l
	tells := prim == model.AtomicLoad || prim == model.AtomicSwap || prim == model.AtomicCAS && isRaised(args[1]) == smt.False
	if l.site.guards == nil || !tells {
		return nil
	}
	sf.chooser.learn(&l.site.volatile)
	sf.memory.synchronise(s)
	was := sf.memory.unknown(l.typ, source{})
	s.result = was
	if prim == model.AtomicCAS {
		s.result = smt.Not(isRaised(was))
	}
	raised, lowered := sf.paths.split(s, isRaised(was))
	if raised != nil {
		sf.leaveClose(raised, l)
	}
	if lowered != nil && prim != model.AtomicLoad {
		sf.stored(lowered, l, args[len(args)-1])
	}
	return present(raised, lowered)
}

// checkStopFlag makes sure that the run has seen every write to l.
func checkStopFlag(l *loc) {
	if l.isExposed() {
		l.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf("%s escapes, so it may be set by code that closes nothing", l)}, vows)
	}
}
