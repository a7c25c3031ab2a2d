package locks

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// This file brings channels, wait groups and conditions into the wait graph. It does so
// only where all that could end a wait is in sight, and concerns the same object.

// An event is something other than a lock that a goroutine waits for.
type event uint8

const (
	noEvent  event = iota
	message        // a receive waits for a send or a close
	receiver       // a send waits for a receive
	done           // Wait waits for every Done
	signal         // Wait waits for Signal or Broadcast
)

// eventAt describes the channel v, or the wait group or condition that v points to.
func (w *walker) eventAt(v *model.Value, name string, e event) Lock {
	l := Lock{Ref: w.term(v), Name: name, Event: e}
	if v = model.Unwrap(v); name == "" {
		l.Name = model.PathOf(v).String()
	}
	if load := v.DefinedBy(model.OpLoad); load != nil {
		v = load.Args[0]
	}
	if l.Class = model.ClassOf(v); l.Class == "" && (v.DefinedBy(model.OpAlloc) != nil || v.DefinedBy(model.OpMakeChan) != nil) {
		l.Class = w.fn.Name + "·" + strconv.Itoa(v.Slot) + localMark + l.Name
		w.a.locals[l.Class] = v
	}
	return l
}

// communicate runs an operation on a channel, a wait group or a condition.
func (w *walker) communicate(in *model.Instr, s *state) {
	s.forgetReleases() // a lock may come with the message
	if !w.settled {
		return
	}
	if in.Op == model.OpSend || slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil }) {
		for _, h := range s.held {
			w.sites[h.site].sent = true
		}
	}
	if old, ok := w.out.heldAt[in]; ok {
		w.out.heldAt[in] = slices.DeleteFunc(old, func(h hold) bool { return w.holding(s, h.Lock) < 0 })
	} else {
		if w.out.heldAt == nil {
			w.out.heldAt = map[*model.Instr][]hold{}
		}
		w.out.heldAt[in] = slices.DeleteFunc(slices.Clone(s.held), func(h hold) bool { return w.doubts(h.Lock) })
	}
	var e event
	switch {
	case in.Op == model.OpRecv:
		e = message
	case in.Op == model.OpSend:
		e = receiver
	case in.Prim() == model.WaitGroupWait:
		e = done
	case in.Prim() == model.CondWait:
		e = signal
	default:
		return
	}
	if l := w.eventAt(in.Args[0], in.Text, e); !w.fn.Is(model.InTest) && (l.Class == "" || w.a.Declares(l.Class) || l.isLocal()) {
		w.await(in, s, w.waitFor(l, in))
	}
}

func (l Lock) isLocal() bool { return strings.Contains(l.Class, localMark) }

// akin reports whether two things are parts of one object, or are variables.
func akin(l, m Lock) bool {
	object := func(l Lock) string {
		ref := strings.TrimSuffix(string(l.Ref), "*")
		if i := strings.LastIndexAny(ref, "*];"); i >= 0 {
			return ref[:i+1]
		}
		return ref
	}
	x, y := object(l), object(m)
	return !l.Ref.vague() && !m.Ref.vague() && (x == y || x[0] == '&' && y[0] == '&')
}

// stall considers the wait for the event x while h is held.
func (w *walker) stall(in *model.Instr, s *state, h hold, x wait, held []hold) {
	if h.Class == "" || x.Class == "" || x.Guessed || h.Ref.vague() || w.fn.Is(model.InTest) || !x.isLocal() && !akin(h.Lock, x.Lock) {
		return
	}
	if x.Event == signal && h.Ref.loaded() {
		return // a lock behind a pointer may be the condition's own
	}
	n := len(w.out.stalls)
	if w.out.stalls = w.addEdge(w.out.stalls, in, s, h, x, held); len(w.out.stalls) > n {
		w.out.awaited = append(w.out.awaited, awaited{x.Lock, h.Lock})
	}
}

// An awaited is the event and the lock of a stall.
type awaited struct{ event, held Lock }

// eventEdges returns the waits for events under locks, and the waits for locks of the
// goroutines that owe those events.
func (a *analysis) eventEdges(contexts map[*model.Func]*callContext) (stalls, debts []*waitgraph.Edge) {
	type key struct {
		class string
		event event
	}
	owed := map[key][]debt{}
	added := map[*waitgraph.Edge]bool{}
	for _, f := range a.Funcs {
		out := a.outcomes[f]
		if out == nil {
			continue
		}
		for i, e := range out.stalls {
			x := out.awaited[i]
			k := key{x.event.Class, x.event.Event}
			if _, ok := owed[k]; !ok {
				owed[k] = a.debts(x.event, contexts)
			}
			matched := false
			for _, d := range owed[k] {
				// The goroutines of a local variable name their locks as its function does.
				if x.event.isLocal() && !d.lock.is(x.held) {
					continue
				}
				if matched = true; !added[d.edge] {
					added[d.edge], debts = true, append(debts, d.edge)
				}
			}
			if matched && !(k.event == signal && a.lockOfCond(k.class) == e.From.Class) {
				e.To.Home = k.event.home()
				stalls = append(stalls, e)
			}
		}
	}
	return stalls, debts
}

// home keeps the two directions of a channel apart in the graph.
func (e event) home() string { return strconv.Itoa(int(e)) }
