package history

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
)

// A trial runs every schedule of one collection of calls, each in a goroutine of its own.
type trial struct {
	*checker
	calls []call
	args  [][]machine.Value
	ids   []int          // the goroutine of each call; negative if it crashes before its first step
	owner map[string]int // the call that a goroutine's first name stands for

	// Of each call that panics or crashes before its first step, the last event.
	panics [MaxCalls][]machine.Event

	// seen holds the precedences with which each state was reached. One with fewer
	// constraints than an earlier one can show nothing new.
	seen map[stateKey][]precedence

	// What hurry has assumed, and whether that has turned out to be wrong.
	constant map[*machine.Location]bool // no call writes these
	released bool                       // no call tries a lock
	stale    bool
}

type stateKey struct {
	hash    uint64
	results [MaxCalls]result
}

// A node is a state and the history that led to it.
type node struct {
	state *machine.State
	history
	parent *node // has lost its state
	events []machine.Event
}

// search returns the first history of the calls that has no order.
func (k *checker) search(calls []call) *Refutation {
	for _, from := range k.starts {
		for stale := true; stale; {
			x := &trial{checker: k, calls: calls, owner: map[string]int{}, seen: map[stateKey][]precedence{}, constant: map[*machine.Location]bool{}}
			if bad := x.run(x.root(from)); bad != nil {
				return x.refutation(bad)
			}
			stale = x.stale
		}
	}
	return nil
}

// root starts the calls, each of which runs up to its first step that others can observe.
func (x *trial) root(from start) *node {
	root := &node{state: from.state.Clone()}
	copy(root.calls[:], x.calls)
	for i, c := range x.calls {
		s := root.state.Clone()
		made := client.Run{}.Start(s, x.claim.callOn(from.object, c)).Last()
		id := made.G
		if end, _ := s.End(); end == machine.Crashed && s.Doubt() == nil {
			id = -1 - i
		} else {
			root.state, x.owner[s.Name(id)] = s, i
		}
		if _, recovered := s.Recovered(made.G); recovered || id < 0 {
			x.panics[i] = s.Events()[len(s.Events())-1:]
			x.panics[i][0].G = id
		}
		x.ids, x.args = append(x.ids, id), append(x.args, made.Values)
	}
	return root
}

// run searches breadth first.
func (x *trial) run(root *node) *node {
	if !x.admit(root) {
		return nil
	}
	queue := search.New[stateKey, *node](x.machine, search.BreadthFirst)
	queue.Put(0, root)
	for n := range queue.Nodes() {
		for _, m := range x.successors(n) {
			if x.ended(m) != x.ended(n) && !x.accepts(m) {
				return m
			}
			queue.Put(0, m)
		}
		if n.state = nil; x.stale {
			break
		}
	}
	return nil
}

func (x *trial) successors(n *node) []*node {
	var list []*node
	if end, _ := n.state.End(); end != machine.Alive {
		return nil
	}
	var steps []*node
	add := func(m *node) {
		x.collect(m)
		if x.admit(m) {
			list = append(list, m)
		}
	}
	// A choice is no step of its own, and so begins no call.
	choosing := n.state.Choosing() != 0
	for i, id := range x.ids {
		// A call that touches nothing shared has run already, and may come at any time.
		if !choosing && n.results[i] == notBegun && (id < 0 || n.state.Done(id)) {
			if m := (&node{state: n.state, history: n.history, parent: n, events: x.panics[i]}); x.begin(m, i) {
				add(m)
			}
		}
	}
	for _, t := range n.state.Enabled() {
		m := &node{state: n.state, history: n.history, parent: n}
		if !choosing && !x.beginTransition(m, t) {
			continue
		}
		m.state = n.state.Take(t)
		if i := x.callOf(m.state, t.G); i < 0 || m.results[i] != notBegun {
			x.hurry(m.state, t.G)
		}
		m.events = m.state.Events()
		x.noteWrites(m.events)
		steps = append(steps, m)
		add(m)
	}
	if x.obstacle == nil {
		x.obstacle = tornAccess(steps)
	}
	return list
}

// callOf returns the call that goroutine id runs or was started by, or -1.
func (x *trial) callOf(s *machine.State, id int) int {
	first, _, _ := strings.Cut(s.Name(id), ".")
	if i, ok := x.owner[first]; ok {
		return i
	}
	return -1
}

func (x *trial) beginTransition(n *node, t machine.Transition) bool {
	return x.begin(n, x.callOf(n.state, t.G)) && (t.Partner == 0 || x.begin(n, x.callOf(n.state, t.Partner)))
}

// begin notes that call i moves, if there is one, and reports whether the bounds let it.
func (x *trial) begin(n *node, i int) bool {
	if i < 0 || n.results[i] != notBegun {
		return true
	}
	busy := 0
	for _, r := range n.results {
		if r == pending {
			busy++
		}
	}
	// Equal calls begin in turn.
	follows := i > 0 && x.calls[i-1] == x.calls[i] && n.results[i-1] == notBegun
	if busy >= x.bounds.Goroutines || follows {
		return false
	}
	n.results[i] = pending
	n.order |= precedence(x.ended(n)) << (MaxCalls * i)
	return true
}

// ended returns the set of calls that have returned or panicked.
func (x *trial) ended(n *node) (set uint8) {
	for i := range x.calls {
		if n.results[i] > pending {
			set |= 1 << i
		}
	}
	return set
}

// hurry lets goroutine id go on through steps that lose no history by coming early:
// releases of locks that nobody tries, and reads of what no call writes.
func (x *trial) hurry(s *machine.State, id int) {
	for range maxHurry {
		w := s.Next(id)
		if end, _ := s.End(); w == nil || end != machine.Alive || s.Choosing() != 0 {
			return
		}
		switch {
		case w.Op == machine.Synchronise && (w.Prim == model.Unlock || w.Prim == model.RUnlock) && !x.triesLocks:
			x.released = true
		case w.Op == machine.Load && w.Prim == model.NoPrim && w.Instr.Op == model.OpLoad && !x.isWritten(s.Location(w.Addr)):
			x.constant[s.Location(w.Addr)] = true
		default:
			return
		}
		s.Apply(machine.Transition{G: id})
	}
}

// maxHurry ends a spin on a variable that nothing writes.
const maxHurry = 64

func (x *trial) isWritten(loc *machine.Location) bool {
	written, ok := x.overlaps[loc]
	if !ok {
		written = slices.ContainsFunc(x.written, loc.Overlaps)
		x.overlaps[loc] = written
	}
	return written
}

// noteWrites learns what hurry must not assume. If it has, the search starts again.
func (x *trial) noteWrites(events []machine.Event) {
	for _, e := range events {
		switch {
		case e.Kind == machine.Sync && (e.Prim == model.TryLock || e.Prim == model.TryRLock) && !x.triesLocks:
			x.triesLocks, x.stale = true, x.stale || x.released
		case e.Kind == machine.Write && e.Shared && !slices.Contains(x.written, e.Loc):
			x.written = append(x.written, e.Loc)
			clear(x.overlaps)
			for loc := range x.constant {
				x.stale = x.stale || loc.Overlaps(e.Loc)
			}
		}
	}
}

// collect enters the results of the calls that have just ended.
func (x *trial) collect(n *node) {
	if end, _ := n.state.End(); end == machine.Crashed || end == machine.Exited {
		x.blameCrash(n)
	}
	for i, id := range x.ids {
		if n.results[i] != pending {
			continue
		}
		if id < 0 {
			n.results[i] = panicked + x.results.id(fatalError)
		} else if v, recovered := n.state.Recovered(id); recovered {
			n.results[i] = x.panicResult(n.state, i, v)
		} else if _, returned := n.state.Results(id); returned {
			if text, known := x.claim.spell(n.state, x.reply(n, i)); known {
				n.results[i] = x.results.id(text)
			} else {
				x.stopBy(x.methodObstacle(i, "returns a value that is not known"))
			}
		} else if n.state.Done(id) {
			x.stopBy(x.methodObstacle(i, "ends its caller's goroutine"))
		}
	}
}

// reply returns that of call i, which has returned.
func (x *trial) reply(n *node, i int) reply {
	values, _ := n.state.Results(x.ids[i])
	return reply{call: x.calls[i], args: x.args[i], results: values, text: x.results.text(n.results[i])}
}

// blameCrash ends the call that brought the program down.
func (x *trial) blameCrash(n *node) {
	_, why := n.state.End()
	for id := 1; id <= n.state.Goroutines(); id++ {
		_, returned := n.state.Results(id)
		if _, recovered := n.state.Recovered(id); recovered {
			continue
		}
		if i := x.callOf(n.state, id); i >= 0 && n.results[i] == pending && !returned && n.state.Next(id) == nil {
			if id == x.ids[i] {
				n.results[i] = panicked + x.results.id(fatalError)
			} else { // no caller can recover from this one
				n.results[i] = panicked + x.results.id("a crash of another goroutine")
			}
			return
		}
	}
	x.stopBy(unexplored(why))
}

// panicResult returns the result of call i, which has panicked with v. If that is not known
// the call stays pending.
func (x *trial) panicResult(s *machine.State, i int, v machine.Value) result {
	text, known := x.claim.spell(s, reply{call: x.calls[i], args: x.args[i], results: []machine.Value{v}, panics: true})
	if !known {
		x.stopBy(x.methodObstacle(i, "panics with a value that is not known"))
		return pending
	}
	return panicked + x.results.id(text)
}

// admit reports whether n is exact and new.
func (x *trial) admit(n *node) bool {
	if doubt := n.state.Doubt(); doubt != nil {
		x.stopBy(unexplored(doubt))
		return false
	}
	if end, why := n.state.End(); end == machine.Cut {
		x.stopBy(unexplored(why))
		return false
	}
	key := stateKey{n.state.Hash(), n.results}
	orders := x.seen[key]
	if slices.ContainsFunc(orders, func(p precedence) bool { return n.order&^p == 0 }) {
		return false
	}
	x.seen[key] = append(orders, n.order)
	return true
}

// accepts reports whether the history of n has an order. It also notes what is amiss with
// the memory that the calls have handed out.
func (x *trial) accepts(n *node) bool {
	if !x.explained(n.history) {
		return false
	}
	replies := make([]reply, len(x.calls))
	for i := range replies {
		if n.results[i].returns() {
			replies[i] = x.reply(n, i)
			x.checkUnchanged(n, replies[i])
		}
	}
	shared := n.history
	copy(shared.pointers[:], x.claim.identities(n.state, replies))
	switch {
	case x.copies || shared == n.history || x.explained(shared):
	case shared.isSequential():
		x.copies = true
	case x.badSharing == nil:
		x.badSharing = x.refutation(n)
		x.badSharing.Sharing = true
	}
	return true
}

// checkUnchanged stops the claim if the caller would no longer read the reply that was
// compared. The sequential type may do the same, once it has made the same calls.
func (x *trial) checkUnchanged(n *node, r reply) {
	quiet := !slices.Contains(n.results[:], pending)
	if quiet && !x.spec.revises[r.call.method] && x.claim.hasChanged(n.state, r) {
		name := x.claim.names[r.call.method]
		text := fmt.Sprintf("what %s hands out is changed by later calls, and in %s it is not", name, x.claim.sequential.Ident)
		x.stopBy(obstacleIn(x.claim.concurrent.methods[r.call.method], text, "hand out a copy"))
	}
}

func (x *trial) explained(h history) bool {
	for i, r := range h.results {
		if r == notBegun {
			h.calls[i] = call{}
		}
	}
	ok, known := x.verdicts[h]
	if !known {
		ok = x.spec.explains(h)
		if x.spec.obstacle != nil { // the orders that it could not try may explain h
			x.stopBy(x.spec.obstacle)
			ok = true
		}
		x.verdicts[h] = ok
	}
	return ok
}
