package locks

import (
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// This file brings channels, wait groups and conditions into the wait graph. It does so
// only where all that could end a wait is in sight, and concerns one object and its parts.

// An event is something other than a lock that a goroutine waits for.
type event uint8

const (
	noEvent  event = iota
	message        // a receive waits for a send or a close
	receiver       // a send waits for a receive
	done           // Wait waits for every Done
	signal         // Wait waits for Signal or Broadcast
)

// awaitedBy returns the event for which in waits.
func awaitedBy(in *model.Instr) event {
	switch {
	case in.Op == model.OpRecv:
		return message
	case in.Op == model.OpSend:
		return receiver
	case in.Prim() == model.WaitGroupWait:
		return done
	case in.Prim() == model.CondWait:
		return signal
	}
	return noEvent
}

// akin reports whether two things are parts of one object, or are package variables.
func akin(l, m Lock) bool {
	if l.Ref.IsVague() || m.Ref.IsVague() {
		return false
	}
	return l.Ref.Object() == m.Ref.Object() || l.Ref.Root().Op() == term.OpGlobal && m.Ref.Root().Op() == term.OpGlobal
}

// isInPartOf reports whether l is reached from the object that has m.
func (sc *scope) isInPartOf(l, m Lock) bool {
	object := m.Ref.Object()
	return l.Ref.IsInside(object) || sc.isPartOf(sc.registerOf(l.Ref.Root()), object, map[*model.Value]bool{})
}

// eventEdges returns the waits for events under locks, and the waits for locks of the
// goroutines that owe those events.
func (a *analysis) eventEdges() (stalls, debts []*waitgraph.Edge) {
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
		for _, x := range out.stalls {
			e := x.edge
			k := key{x.event.Class, x.event.Event}
			if _, ok := owed[k]; !ok {
				owed[k] = a.debts(x.event)
			}
			matches := without(owed[k], func(d debt) bool { return !d.holdsUp(x) })
			if d, ok := a.closerDebt(f, x); ok {
				matches = append(slices.Clip(matches), d)
			}
			if len(matches) == 0 || !a.endsOnlyByShutdown(f, x) {
				continue
			}
			for _, d := range matches {
				if !added[d.edge] {
					added[d.edge], debts = true, append(debts, d.edge)
				}
			}
			if k.event != signal || a.lockOfCond(k.class) != e.From.Class {
				e.To.Owner = k.event.direction()
				stalls = append(stalls, e)
			}
		}
	}
	return stalls, debts
}

// direction keeps the two directions of a channel apart in the graph.
func (e event) direction() string { return strconv.Itoa(int(e)) }
