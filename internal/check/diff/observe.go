package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A site is an instruction as one goroutine reaches it, through one chain of calls, to
// read or write one cell.
type site struct {
	siteKey
	cell  cell
	id    int32
	runs  []*access      // by their number, from 1
	stack []*model.Instr // innermost first
	local *model.Instr   // the innermost that is in the package
	actor *model.Func
}

type siteKey struct {
	goroutine string // see tag
	chain     int32  // numbers the stack
	cellID    int32
	write     bool
	atomic    bool // a part of a read-modify-write
}

// An access is one run of a site. The first few are told apart, and the rest are one.
type access struct {
	accessKey
	id      int32
	exposed bool // in some run, another goroutine could see it
	crosses bool // in some run, its value came from outside its goroutine, or went there

	// As it was first seen:
	ordinal int  // among the goroutine's accesses of this kind to the cell, from 1
	epoch   int  // how often the goroutine had released a lock or used a channel
	guard   int  // 2 under a lock or in a read-modify-write, 1 under a read lock
	early   bool // no other goroutine could see it yet
}

// The ids of accesses start after those of two writes that no program makes.
const (
	initialWrite int32 = iota // of all initial values
	earlierWrite              // of all that the calls before the program left
	firstAccess
)

type accessKey struct {
	*site
	nth int // from 1
}

// A dep is a dependency between two accesses of one version, by their ids.
type dep struct{ from, to int32 }

// An observer turns the events of one version of one program into dependencies.
type observer struct {
	*version
	bounds
	namer  namer
	movers *movers

	// The bounds that some run has come up against.
	looped, timed, crowded bool

	recent []numbered // the stack that was numbered last, outermost first

	chains     map[chainLink]int32
	sites      map[siteKey]*site
	cells      map[cell]int32
	accesses   []*access // by id
	depIDs     map[dep]int32
	deps       []dep
	places     map[place]int32
	loops      map[*model.Loop]int32
	ran        map[*model.Instr]bool
	statements map[*model.Instr]int32
	started    map[string]bool     // the tags of the goroutines
	signals    map[string][]string // by tag, the kinds of synchronisation that each has done
}

// numbered is an instruction, with the number of the stack that ends in it.
type numbered struct {
	chain int32
	in    *model.Instr
}

type chainLink struct {
	caller int32
	in     *model.Instr
}

// A place is one variable of one run: a location that has no parts, or an entry of a map.
type place struct {
	machine.Location
	entry string
	key   *machine.Location // if the key of the entry is a reference
}

func newObserver(n namer, b bounds) *observer {
	return &observer{
		version: n.version, bounds: b, movers: newMovers(), namer: n, accesses: make([]*access, firstAccess),
		chains: map[chainLink]int32{}, sites: map[siteKey]*site{}, cells: map[cell]int32{},
		depIDs: map[dep]int32{}, places: map[place]int32{}, loops: map[*model.Loop]int32{}, started: map[string]bool{},
		signals: map[string][]string{}, ran: map[*model.Instr]bool{}, statements: map[*model.Instr]int32{},
	}
}

// isHeldBack reports whether the bounds on timers and goroutines may have left o fewer runs than p.
func (o *observer) isHeldBack(p *observer) bool {
	return o.timed && !p.timed || o.crowded && (!p.crowded || len(o.statements) < len(p.statements))
}

// A memory is what the observer remembers of a run. Its slices are sorted and never
// changed, so that states can share them.
type memory struct {
	writes  []written
	threads []thread

	// These are counted only if they are bounded.
	ticks  int
	starts []tally // by go statement
}

// written holds the accesses that have written to a place.
type written struct {
	place int32
	last  int32
	all   []int32
}

type thread struct {
	name    string
	sites   []tally // up to one more than the unrolling
	stopped bool    // it has been round a loop often enough

	// These do not tell states apart.
	rounds        []tally
	credit, epoch int
	held          []hold
}

type tally struct {
	id int32
	n  int
}

// bump returns the list with one more for id, up to limit, and that count. It changes the list.
func bump(list []tally, id int32, limit int) ([]tally, int) {
	i, found := slices.BinarySearchFunc(list, id, func(t tally, id int32) int { return cmp.Compare(t.id, id) })
	switch {
	case !found:
		return slices.Insert(list, i, tally{id, 1}), 1
	case list[i].n < limit:
		list[i].n++
	}
	return list, list[i].n
}

func (m *memory) thread(name string) *thread {
	i, found := slices.BinarySearchFunc(m.threads, name, func(t thread, name string) int { return cmp.Compare(t.name, name) })
	if !found {
		m.threads = slices.Insert(m.threads, i, thread{name: name})
	}
	return &m.threads[i]
}

func (m *memory) isStopped(name string) bool {
	return slices.ContainsFunc(m.threads, func(t thread) bool { return t.stopped && t.name == name })
}

func (m *memory) held(name string) []hold {
	if i := slices.IndexFunc(m.threads, func(t thread) bool { return t.name == name }); i >= 0 {
		return m.threads[i].held
	}
	return nil
}

func (m *memory) find(place int32) (int, bool) {
	return slices.BinarySearchFunc(m.writes, place, func(w written, place int32) int { return cmp.Compare(w.place, place) })
}

func (m *memory) hash() (sum uint64) {
	mix := func(n int) { sum = (sum ^ uint64(n) ^ sum>>29) * 0x9e3779b97f4a7c15 }
	mix(m.ticks)
	for _, s := range m.starts {
		mix(int(s.id)<<8 | s.n | 1<<61)
	}
	for _, w := range m.writes {
		mix(int(w.place)<<32 | int(w.last))
		for _, id := range w.all {
			mix(int(id))
		}
	}
	for _, t := range m.threads {
		if t.stopped {
			for _, c := range []byte(t.name) {
				mix(int(c) << 48)
			}
		}
		for _, s := range t.sites {
			mix(int(s.id)<<8 | s.n | 1<<62)
		}
	}
	return sum
}

// recall returns the memory of the writes that set a program up.
func (o *observer) recall(s *machine.State, events []machine.Event) (m memory) {
	for _, e := range events {
		if e.Kind != machine.Write || e.Loc == nil || e.Instr == nil {
			continue
		}
		for _, l := range o.namer.leaves(s, &e) {
			place := number(o.places, l.place)
			if i, found := m.find(place); !found {
				m.writes = slices.Insert(m.writes, i, written{place: place, last: earlierWrite})
			}
		}
	}
	return m
}

// A step is the observation of one transition.
type step struct {
	*observer
	memory
	state *machine.State
	roles map[string]string
	owned bool // writes is not shared with other states yet

	counted int // the goroutine whose sites are not shared either

	tagged int // the goroutine whose tag was asked for last
	tagOf  string

	deps    []int32
	repeats []*model.Loop
	alone   bool // no goroutine has been started yet
}

// observe returns the memory after the events of s, and the dependencies among them.
func (o *observer) observe(before memory, s *machine.State, roles map[string]string) *step {
	st := &step{observer: o, memory: before, state: s, roles: roles}
	st.threads = slices.Clone(before.threads)
	events := s.Events()
	started := s.Goroutines()
	for i := range events {
		if events[i].Kind == machine.Go {
			started--
		}
	}
	st.alone = started == 1
	for i := range events {
		e := &events[i]
		chain := o.chain(e.Stack)
		switch e.Kind {
		case machine.Call:
			o.started[tag(s, e.G, roles)] = true
		case machine.Go:
			o.started[tag(s, e.Other, roles)], st.alone = true, false
			st.limitGoroutines(e)
		case machine.Read, machine.Write:
			next := &events[min(i+1, len(events)-1)]
			modifies := e.Prim.IsAtomicWrite() && e.Prim != model.AtomicStore
			st.access(e, chain, modifies && (e.Kind == machine.Write || next.Kind == machine.Write))
		case machine.Repeat:
			st.repeat(e)
		case machine.Sync, machine.Send, machine.Receive:
			st.synchronise(e)
		}
	}
	for id := 1; id <= s.Goroutines(); id++ {
		if s.Done(id) {
			st.threads = slices.DeleteFunc(st.threads, func(t thread) bool { return t.name == s.Name(id) })
		}
	}
	return st
}

// chain numbers a stack, and notes that its instructions have been run.
func (o *observer) chain(stack []*model.Instr) (id int32) {
	for depth := range stack {
		in := stack[len(stack)-1-depth]
		if depth >= len(o.recent) || o.recent[depth].in != in {
			before := len(o.chains)
			o.recent = append(o.recent[:depth], numbered{number(o.chains, chainLink{id, in}), in})
			if len(o.chains) > before {
				o.ran[in] = true
			}
		}
		id = o.recent[depth].chain
	}
	return id
}

// limitGoroutines stops the goroutine that e starts, if its statement has started enough.
func (st *step) limitGoroutines(e *machine.Event) {
	// The function of a timer waits for that to fire, which has its own bound.
	if st.goroutines == 0 || e.Instr == nil || e.Instr.Op != model.OpGo && e.Instr.Prim() != model.WaitGroupGo {
		return
	}
	var n int
	st.starts, n = bump(slices.Clone(st.starts), number(st.statements, e.Instr), st.goroutines+1)
	if n > st.goroutines {
		st.thread(st.state.Name(e.Other)).stopped, st.crowded = true, true
	}
}

func (st *step) tag(id int) string {
	if id != st.tagged {
		st.tagged, st.tagOf = id, tag(st.state, id, st.roles)
	}
	return st.tagOf
}

// tag names a goroutine alike in every scenario: the role of the call from which it
// descends, and its place in the family tree.
func tag(s *machine.State, id int, roles map[string]string) string {
	name := s.Name(id)
	root, _, _ := strings.Cut(name, ".")
	return cmp.Or(roles[root], "setup"+root) + name[len(root):]
}

func (st *step) synchronise(e *machine.Event) {
	who, kind := st.tag(e.G), string([]byte{byte(e.Kind), byte(e.Prim)})
	if !slices.Contains(st.signals[who], kind) {
		st.signals[who] = append(st.signals[who], kind)
	}
	t := st.thread(st.state.Name(e.G))
	if e.Prim.IsLockOp() {
		t.held = st.movers.lock(who, t.held, e)
	}
	t.epoch += points(1, !e.Prim.IsLockOp() || isRelease(e.Prim))
	// A loop that takes what others send ends when they stop.
	if e.Kind == machine.Receive && e.Cause == machine.Program && e.OK && !e.Value.IsZero() {
		t.credit++
	}
}

func (st *step) repeat(e *machine.Event) {
	if e.Loop == nil || slices.Contains(st.repeats, e.Loop) {
		return
	}
	st.repeats = append(st.repeats, e.Loop)
	if counterOf(e.Loop) != nil {
		return
	}
	t, n := st.thread(st.state.Name(e.G)), 0
	t.rounds, n = bump(slices.Clone(t.rounds), number(st.loops, e.Loop), 1<<30)
	if n > st.rounds+t.credit {
		t.stopped, st.looped = true, true
	}
}

// number returns the number of a key, from 1, in the order of first use.
func number[K comparable](ids map[K]int32, key K) int32 {
	id := ids[key]
	if id == 0 {
		id = int32(len(ids) + 1)
		ids[key] = id
	}
	return id
}

// maxFresh bounds the objects from one allocation whose first writes are remembered.
const maxFresh = 16

func (st *step) access(e *machine.Event, chain int32, atomic bool) {
	write := e.Kind == machine.Write
	if e.Shared && !st.alone {
		st.movers.use(e.Loc, use{st.tag(e.G), write, st.thread(st.state.Name(e.G)).held})
	}
	switch {
	case e.Loc == nil || e.Instr == nil:
		return
	case !write && !e.Shared && !st.alone:
		return
	case !e.Shared && e.Loc.Ordinal > maxFresh:
		return
	case !e.Shared && (e.Instr.Op == model.OpStore || e.Instr.Op == model.OpLoad) && isPrivate(e.Instr.Args[0]):
		return
	}
	leaves := st.namer.leaves(st.state, e)
	for k := range leaves {
		l := &leaves[k]
		if l.placeID == 0 {
			l.placeID, l.cellID = number(st.places, l.place), number(st.cells, l.cell)
		}
		a := st.accessAt(e, l, siteKey{goroutine: st.tag(e.G), chain: chain, cellID: l.cellID, write: write, atomic: atomic})
		place := l.placeID
		i, found := st.find(place)
		if write && !st.owned {
			st.writes, st.owned = append(make([]written, 0, len(st.writes)+2), st.writes...), true
		}
		switch {
		case !write && found:
			st.depend(st.writes[i].last, a.id)
		case !write:
			st.depend(initialWrite, a.id)
		case !found:
			st.writes = slices.Insert(st.writes, i, written{place, a.id, []int32{a.id}})
		default:
			w := &st.writes[i]
			for _, earlier := range w.all {
				st.depend(earlier, a.id)
			}
			if j, found := slices.BinarySearch(w.all, a.id); !found {
				w.all = slices.Insert(slices.Clip(w.all), j, a.id)
			}
			w.last = a.id
		}
	}
}

func (st *step) accessAt(e *machine.Event, l *leaf, key siteKey) *access {
	s := st.sites[key]
	if s == nil {
		s = &site{siteKey: key, cell: l.cell, id: int32(len(st.sites)), runs: make([]*access, st.unroll+2), stack: e.Stack, local: e.Local}
		s.actor, _ = st.state.Origin(e.G)
		st.sites[key] = s
	}
	t, nth := st.thread(st.state.Name(e.G)), 0
	if st.counted != e.G {
		t.sites, st.counted = append(make([]tally, 0, len(t.sites)+4), t.sites...), e.G
	}
	t.sites, nth = bump(t.sites, s.id, st.unroll+1)
	a := s.runs[nth]
	if a == nil {
		a = &access{accessKey: accessKey{s, nth}, id: int32(len(st.accesses)), epoch: t.epoch, early: st.alone || !e.Shared}
		a.guard = min(len(t.held), 1)
		if slices.ContainsFunc(t.held, func(h hold) bool { return h.exclusive }) || key.atomic {
			a.guard = 2
		}
		for _, other := range st.accesses[firstAccess:] {
			if other.nth == 1 && other.goroutine == s.goroutine && other.cellID == s.cellID && other.write == s.write && other.site != s {
				if i := slices.IndexFunc(t.sites, func(t tally) bool { return t.id == other.site.id }); i >= 0 {
					a.ordinal += t.sites[i].n
				}
			}
		}
		a.ordinal += nth
		s.runs[nth], st.accesses = a, append(st.accesses, a)
	}
	a.exposed = a.exposed || !st.alone && e.Shared
	return a
}

// isLate reports whether an access stands for all the runs of its site past the unrolling.
func (o *observer) isLate(id int32) bool { return id >= firstAccess && o.accesses[id].nth > o.unroll }

func (st *step) depend(from, to int32) {
	if st.isLate(from) || st.isLate(to) {
		return
	}
	id := number(st.depIDs, dep{from, to}) - 1
	if int(id) == len(st.observer.deps) {
		st.observer.deps = append(st.observer.deps, dep{from, to})
		if w, r := st.accesses[from], st.accesses[to]; !r.write && w == nil {
			r.crosses = true
		} else if !r.write && w.goroutine != r.goroutine {
			r.crosses, w.crosses = true, true
		}
	}
	st.deps = append(st.deps, id)
}
