package obligation

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/model"
)

// A summariser turns the journal of a finished run into a wait graph and a summary.
type summariser struct {
	journal     *journal
	memory      *memory
	protocols   *protocols
	cargoes     *cargoes
	requests    *requests
	collections *collections
	goal        *goal
	classes     *classes
}

// levelOf returns the level of k, now that the run is over and all escapes are known.
func (sm *summariser) levelOf(k node) level {
	l, lv := k.loc, level{Role: k.role}
	if !l.hasOwnLevel() && slices.Contains(channelRoles, k.role) {
		l = l.eldest()
	}
	byClass := k.role == locks || k.role == dones || k.role == adds
	switch {
	case l.level != nil:
		lv.Scope, lv.Name = l.level.Scope, l.level.Name
	case byClass && l.isExposed() && sm.classes.ownsLock(l.holder), k.role.onSemaphore() && sm.isSharedSemaphore(l):
		lv.Scope, lv.Name = shared, l.holder
	case byClass && l.isExposed() && l.class != "":
		lv.Scope, lv.Name = shared, l.class
	case l.path != "":
		lv.Scope, lv.Name = onPath, l.path
	case byClass && l.isExposed():
		lv.Scope, lv.Name = shared, anyClass
	default:
		lv.Name = strconv.Itoa(l.id)
	}
	return lv
}

func (sm *summariser) isSharedSemaphore(l *loc) bool {
	return l.isExposed() && sm.classes.isSemaphore(l.holder)
}

// checkObjects makes the checks that need the whole run.
func (sm *summariser) checkObjects() {
	for _, l := range sm.memory.locs {
		if l.channel != nil {
			sm.checkChannel(l)
		}
		if l.site.guards != nil {
			checkStopFlag(l)
		}
		if l.isCollection() {
			sm.collections.check(l)
		}
		if l.copiedInUse != nil && l.isExposed() {
			sm.journal.fail(l.copiedInUse, node{l, locks}, node{l, dones})
		}
		switch c := l.channel; {
		case l.once != nil:
			checkOnce(l)
		case l.tally != nil:
			checkTally(sm.memory.clock, l)
		case l.latch != nil:
			checkLatch(l)
		case c != nil && c.cargo != nil && c.cargo.results != nil:
			sm.cargoes.checkCargo(l)
		case c != nil && c.timer != nil:
			checkTimer(l)
		case c != nil && l.used && sm.isSharedSemaphore(l) && !sm.protocols.protocol(l).semaphore:
			sm.journal.fail(&Fault{Pos: sm.goal.root.fn.Pos, Message: fmt.Sprintf("%s uses %s as no semaphore", sm.goal.root.fn, l), about: []*site{l.site}}, node{l, slots}, node{l, tokens})
		}
	}
}

func (sm *summariser) checkChannel(l *loc) {
	c := l.channel
	for _, by := range c.cancellations {
		if by.used {
			sm.memory.checkCancellation(l, by)
			sm.requests.checkBuffer(l, by.done)
		}
		if by.isReached && c.leftovers != nil {
			sm.memory.checkLeftovers(l, by)
		}
	}
	sm.requests.checkWaivers(l)
	if c.jobDone != nil && c.jobDone.group != nil {
		sm.requests.passengers.checkJobs(l)
	}
	if c.others != nil {
		sm.requests.passengers.checkAccount(l)
	}
	if c.foundShut != nil && !sm.classes.isNeverSent(l) {
		l.spoil(c.foundShut, closes, ends)
	}
	if l.isChannel() {
		sm.requests.check(l)
	}
}

func (sm *summariser) checkTampering(k node) {
	l := k.loc
	if k.role != locks && k.role != dones || !l.isExposed() && !l.passed {
		return
	}
	if in := sm.classes.tampering(l); in != nil {
		message := fmt.Sprintf("%s may copy or overwrite %s while it is in use", in.Func(), l)
		pos := in.Pos
		if !pos.IsValid() {
			pos = in.Func().Pos
		}
		sm.journal.fail(&Fault{Pos: pos, Message: message, Advice: "use it through a pointer, and set it up before other code sees it", final: true}, k)
	}
}

// checkAwaited makes sure that the obligations which are waited for can be relied on.
func (sm *summariser) checkAwaited() {
	checked := map[node]bool{}
	for _, k := range slices.Clone(sm.journal.links) {
		if !checked[k.to] {
			checked[k.to] = true
			sm.checkTampering(k.to)
		}
		l, pos := k.to.loc, k.steps[len(k.steps)-1].Pos
		switch f := l.spoiled[k.to.role]; {
		case k.to.role.onSemaphore() && sm.isSharedSemaphore(l):
		case f != nil:
			sm.journal.fail(f, k.to)
		case k.to.role.hasCredit() && l.channel != nil && !l.channel.counted:
			sm.journal.fail(&Fault{Pos: pos, Message: fmt.Sprintf("%s comes from elsewhere, so its messages cannot be counted", l), about: []*site{l.site}}, k.to)
		case k.to.role == dones && sm.levelOf(k.to).Name == anyClass:
			sm.journal.fail(&Fault{Pos: pos, Message: fmt.Sprintf("%s escapes or comes from elsewhere, so nothing is known to owe its Done", l)}, k.from)
		case k.to.role == dones && (l.visited || l.isExposed()):
			sm.journal.link(k.to, node{l, adds}, model.Step{Pos: pos, Text: fmt.Sprint("another goroutine waits on ", l)})
		}
	}
}

// graph returns the wait graph of the finished run.
func (sm *summariser) graph() *graph {
	sm.checkObjects()
	sm.requests.checkLines()
	sm.requests.passengers.check()
	sm.checkAwaited()
	g := newGraph()
	for _, l := range sm.memory.locs {
		if lv := l.level; lv != nil && (lv.Scope == self || lv.Scope == promise) {
			g.note(level{lv.Scope, lv.Name, whole})
		}
	}
	for _, f := range sm.journal.faults {
		g.fail(sm.levelOf(f.on), f.Fault)
	}
	for _, k := range sm.journal.links {
		g.add(edge{sm.levelOf(k.from), sm.levelOf(k.to), k.steps, k.about()})
	}
	g.harmless = sm.harmlessEdges(g)
	g.failCycles()
	return g
}

func (sm *summariser) summarise(g *graph) *summary {
	sum := &summary{Stale: sm.goal.unrenewed, Aborts: sm.goal.aborts, Yields: sm.goal.yields, inferred: sm.goal.inferred}
	isPrivate := func(lv level) bool { return lv.Scope == private }
	for _, lv := range g.levels {
		if isPrivate(lv) {
			continue
		}
		sum.levels = append(sum.levels, lv)
		if f := g.trouble(lv, isPrivate); f != nil {
			sum.Faults = append(sum.Faults, levelFault{lv, f})
		}
		g.walk(lv, func(to level, way []edge) bool {
			if !isPrivate(to) {
				sum.Edges = append(sum.Edges, join(way))
			}
			if lv.Scope == promise && to.Scope == onPath && !slices.Contains(sum.Promised, to) {
				sum.Promised = append(sum.Promised, to)
			}
			return isPrivate(to)
		})
	}
	for _, l := range sm.memory.locs {
		if l.path != "" && l.escaped && (l.parent == nil || !l.parent.escaped) && !slices.Contains(sum.Escapes, l.path) {
			sum.Escapes = append(sum.Escapes, l.path)
		}
	}
	for _, k := range sm.journal.adds {
		if lv := sm.levelOf(k); !isPrivate(lv) && !slices.Contains(sum.Adds, lv) {
			sum.Adds = append(sum.Adds, lv)
		}
	}
	for _, pair := range sm.journal.apart {
		sum.Apart = union(sum.Apart, [][2]string{{pair[0].path, pair[1].path}}, equal)
	}
	return sum
}
