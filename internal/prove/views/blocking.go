package views

import (
	"fmt"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// This file models the mutexes, conditions and buffered channels inside the
// instance. An operation that would block is an edge whose guard is false.

// lockOp runs an operation on a mutex, whose cell is -1 while it is locked, and
// otherwise counts its readers.
func (l *lowerer) lockOp(s *state, prim model.Prim, addr value) bool {
	i := l.cellAt(addr)
	if i < 0 {
		return false
	}
	in := s.top().call.in
	switch {
	case !l.cells[i].tracked():
		s.leave(l.arbitraryResult(in))
	case l.mayAccess(s, in):
		s.cells[i] = s.useMutex(s.cells[i], prim)
	}
	return true
}

// useMutex finishes a call on a mutex whose state is old, and returns its new state.
func (s *state) useMutex(old smt.Term, prim model.Prim) smt.Term {
	if prim == model.TryLock || prim == model.TryRLock {
		s.fork(smt.True).leave(scalar{term: smt.False})
	}
	s.leave(scalar{term: smt.True})
	return s.changeMutex(old, prim)
}

// changeMutex makes a successful operation. To unlock what is not locked ends
// the process.
func (s *state) changeMutex(old smt.Term, prim model.Prim) smt.Term {
	free, locked := smt.Int(0), smt.Int(-1)
	switch prim {
	case model.Lock, model.TryLock:
		s.assume(smt.Eq(old, free))
		return locked
	case model.Unlock:
		s.assume(smt.Eq(old, locked))
		return free
	case model.RLock, model.TryRLock:
		s.assume(smt.Ge(old, free))
		return smt.Add(old, smt.Int(1))
	}
	s.assume(smt.Gt(old, free))
	return smt.Sub(old, smt.Int(1))
}

// condOp runs an operation on a sync.Cond. Wait may wake at any time.
func (l *lowerer) condOp(s *state, prim model.Prim, arg value) bool {
	if prim == model.NewCond {
		s.leave(newCond{arg})
		return true
	}
	i := l.cellAt(arg)
	if i < 0 {
		return false
	}
	f, mutex := s.top(), l.cells[i].locker
	switch {
	case prim == model.CondWait && mutex == nil:
		l.followCallbacks(f.call.in, l.effects.Call(f.call.in)) // its locker may be any code
		fallthrough
	case prim != model.CondWait || !mutex.tracked():
		l.mayPanic(s) // the zero value of the type may have a nil one
		s.leave(nil)
	case !l.mayAccess(s, f.call.in):
	case f.phase == 0:
		l.mayPanic(s)
		j := l.byPath[mutex.path]
		s.cells[j] = s.changeMutex(s.cells[j], model.Unlock)
		f.phase++
	default:
		j := l.byPath[mutex.path]
		s.cells[j] = s.changeMutex(s.cells[j], model.Lock)
		s.leave(nil)
	}
	return true
}

// condOfLocker returns the sync.Cond whose field L is at p, or nil.
func (l *lowerer) condOfLocker(p part) *cell {
	if path, ok := strings.CutSuffix(p.path, ".L"); ok {
		if i := l.cellAt(part{path: path}); i >= 0 && l.cells[i].typ.Kind == model.Cond {
			return l.cells[i]
		}
	}
	return nil
}

// storeCond runs a store that gives a sync.Cond of the instance its locker, and
// reports whether in is one. Every such store must name one mutex of the instance.
func (l *lowerer) storeCond(s *state, p part, v value, in *model.Instr) bool {
	cond := l.condOfLocker(p)
	if i := l.cellAt(p); i >= 0 && l.cells[i].typ.Kind == model.Cond {
		cond = l.cells[i]
		if made, ok := v.(newCond); ok && len(in.Args[1].Uses()) == 1 {
			v = made.locker
		}
	}
	if cond == nil {
		return false
	}
	b, _ := v.(boxed)
	i := l.cellAt(b.inner)
	if cond.lost != nil || i < 0 || !isMutex(b.typ) || cond.locker != nil && cond.locker != l.cells[i] {
		l.lose(part{path: cond.path}, in, fmt.Sprintf("%s gives %s another locker; set it once, to a mutex of the same value", in.Func(), cond.path))
		l.escape(s, v, in)
	} else if cond.locker == nil {
		cond.locker, cond.lockerType, l.stale = l.cells[i], b.typ, true
	}
	return true
}

// isMutex reports whether t locks as package sync does. A type that is defined from a
// mutex has its layout, but methods of its own.
func isMutex(t *model.Type) bool {
	origin := t.Deref().Origin
	return origin == "sync.Mutex" || origin == "sync.RWMutex"
}

// storeChannel runs a constructor's store of a new buffered channel in cell i, and
// reports whether in is one.
func (l *lowerer) storeChannel(s *state, i int, in *model.Instr) bool {
	made := in.Args[1].DefinedBy(model.OpMakeChan)
	if i < 0 || !l.cells[i].refers() || s.building == nil {
		return false
	}
	if made == nil || made.Args[0].Kind != model.Const || made.Args[0].Int == 0 {
		return false
	}
	// A store in a loop could give one channel to several instances.
	if len(made.Dst.Uses()) != 1 || flow.Reaches(in, in, made) {
		return false
	}
	// A second store would leave earlier loads with another channel.
	capacity := l.byPath[capacityPath(l.cells[i].path)]
	if s.cells[capacity] != smt.Int(0) {
		return false
	}
	l.write(s, i, scalar{term: smt.Int(0)})
	l.write(s, capacity, scalar{term: smt.Int(made.Args[0].Int)})
	return true
}

// communicate runs a send, receive or select. A case on any other channel, and
// the default, may be taken at any time.
func (l *lowerer) communicate(s *state, in *model.Instr) {
	cases := in.Cases
	switch in.Op {
	case model.OpSend:
		cases = []model.Case{{Chan: in.Args[0], Send: in.Args[1]}}
	case model.OpRecv:
		cases = []model.Case{{Chan: in.Args[0]}}
	}
	own := map[int]int{} // the cell of each case that has one
	onNodes := false
	for n, c := range cases {
		l.escape(s, l.get(s, c.Send), in)
		if field, _ := l.channelAt(l.get(s, c.Chan)); field != nil {
			onNodes = true
		} else if c.Send != nil && !s.signalPrivate(l.get(s, c.Chan)) {
			l.strayWrite(s, in)
		}
		if i := l.cellAt(l.get(s, c.Chan)); i >= 0 && l.cells[i].tracked() {
			own[n] = i
		}
	}
	if len(own) == 0 && !onNodes {
		l.mayPanic(s)
		s.complete(l.arbitraryResult(in))
		return
	}
	if !l.mayAccess(s, in) {
		return
	}
	take := func(n int) *state {
		t, result := s.fork(smt.True), l.arbitraryResult(in)
		if in.Op == model.OpSelect {
			result.(tuple)[0] = scalar{term: smt.Int(int64(n))}
		}
		t.complete(result)
		return t
	}
	if in.Default {
		take(-1)
	}
	for n, c := range cases {
		t := take(n)
		field, node := l.channelAt(l.get(s, c.Chan))
		switch i, ok := own[n]; {
		case field != nil && c.Send != nil:
			l.mayPanic(s)
			l.signal(t, field, node)
		case field != nil:
			t.assume(t.read(field, node.term))
		case !ok:
			l.mayPanic(s)
		case c.Send != nil:
			t.assume(smt.Lt(t.cells[i], t.cells[l.byPath[capacityPath(l.cells[i].path)]]))
			t.cells[i] = smt.Add(t.cells[i], smt.Int(1))
		default:
			t.assume(smt.Gt(t.cells[i], smt.Int(0)))
			t.cells[i] = smt.Sub(t.cells[i], smt.Int(1))
		}
	}
	s.done = true
}
