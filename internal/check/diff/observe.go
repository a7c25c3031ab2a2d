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
	stack []*model.Instr // innermost first
	local *model.Instr   // the innermost that is in the package
	actor *model.Func
}

type siteKey struct {
	goroutine string // see tag
	chain     int32  // numbers the stack
	cell      cell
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
	unroll int
	namer  namer

	chains   map[chainLink]int32
	sites    map[siteKey]*site
	ids      map[accessKey]*access
	accesses []*access // by id
	depIDs   map[dep]int32
	deps     []dep
	places   map[place]int32
	counters map[any]int32
	started  map[string]bool     // the tags of the goroutines
	signals  map[string][]string // by tag, the kinds of synchronisation that each has done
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

func newObserver(v *version, unroll int, lasts func(*machine.Location) bool) *observer {
	return &observer{
		version: v, unroll: unroll, namer: namer{v, lasts, map[leafKey][]leaf{}}, accesses: make([]*access, firstAccess),
		chains: map[chainLink]int32{}, sites: map[siteKey]*site{}, ids: map[accessKey]*access{},
		depIDs: map[dep]int32{}, places: map[place]int32{}, counters: map[any]int32{}, started: map[string]bool{},
		signals: map[string][]string{},
	}
}

// A memory is what the observer remembers of a run. Its slices are sorted and never
// changed, so that states can share them.
type memory struct {
	writes  []written
	threads []thread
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
	rounds              []tally
	credit, epoch, held int
	heldToRead          int
}

type tally struct {
	id int32
	n  int
}

// bump returns the list with one more for id, up to limit, and that count.
func bump(list []tally, id int32, limit int) ([]tally, int) {
	i, found := slices.BinarySearchFunc(list, id, func(t tally, id int32) int { return cmp.Compare(t.id, id) })
	switch {
	case !found:
		return slices.Insert(slices.Clip(list), i, tally{id, 1}), 1
	case list[i].n < limit:
		list = slices.Clone(list)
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

func (m *memory) find(place int32) (int, bool) {
	return slices.BinarySearchFunc(m.writes, place, func(w written, place int32) int { return cmp.Compare(w.place, place) })
}

func (m *memory) hash() (sum uint64) {
	mix := func(n int) { sum = (sum ^ uint64(n) ^ sum>>29) * 0x9e3779b97f4a7c15 }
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
		for _, l := range o.namer.leaves(s, e) {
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

	deps    []int32
	repeats []*model.Loop
	alone   bool // no goroutine has been started yet
}

// observe returns the memory after the events of s, and the dependencies among them.
func (o *observer) observe(before memory, s *machine.State, roles map[string]string) *step {
	st := &step{observer: o, memory: memory{before.writes, slices.Clone(before.threads)}, state: s, roles: roles}
	events := s.Events()
	started := s.Goroutines()
	for _, e := range events {
		if e.Kind == machine.Go {
			started--
		}
	}
	st.alone = started == 1
	for i, e := range events {
		for _, in := range e.Stack {
			o.entered[in.Func()], o.executed[in] = true, true
		}
		switch e.Kind {
		case machine.Call:
			o.started[tag(s, e.G, roles)] = true
		case machine.Go:
			o.started[tag(s, e.Other, roles)], st.alone = true, false
		case machine.Read, machine.Write:
			next := events[min(i+1, len(events)-1)]
			st.access(e, e.Prim.IsAtomicWrite() && e.Prim != model.AtomicStore && (e.Kind == machine.Write || next.Kind == machine.Write))
		case machine.Repeat:
			st.repeat(e)
		case machine.Sync, machine.Send, machine.Receive:
			st.synchronise(e)
		}
	}
	st.threads = slices.DeleteFunc(st.threads, func(t thread) bool {
		return slices.ContainsFunc(events, func(e machine.Event) bool { return s.Done(e.G) && s.Name(e.G) == t.name })
	})
	return st
}

// tag names a goroutine alike in every scenario: the role of the call from which it
// descends, and its place in the family tree.
func tag(s *machine.State, id int, roles map[string]string) string {
	name := s.Name(id)
	root, _, _ := strings.Cut(name, ".")
	return cmp.Or(roles[root], "setup") + name[len(root):]
}

func (st *step) synchronise(e machine.Event) {
	who, kind := tag(st.state, e.G, st.roles), string([]byte{byte(e.Kind), byte(e.Prim)})
	if !slices.Contains(st.signals[who], kind) {
		st.signals[who] = append(st.signals[who], kind)
	}
	switch t := st.thread(st.state.Name(e.G)); e.Prim {
	case model.Lock, model.TryLock:
		if e.OK {
			t.held++
		}
	case model.RLock, model.TryRLock:
		if e.OK {
			t.heldToRead++
		}
	case model.Unlock:
		t.held--
		t.epoch++
	case model.RUnlock:
		t.heldToRead--
		t.epoch++
	default:
		t.epoch++
		// A loop that takes what others send ends when they stop.
		if e.Kind == machine.Receive && e.Cause == machine.Program && e.OK && !e.Value.IsZero() {
			t.credit++
		}
	}
}

// roundsPerUnroll says how far a loop with no count is followed.
const roundsPerUnroll = 4

func (st *step) repeat(e machine.Event) {
	if e.Loop == nil || slices.Contains(st.repeats, e.Loop) {
		return
	}
	st.repeats = append(st.repeats, e.Loop)
	if counterOf(e.Loop) != nil {
		return
	}
	t, n := st.thread(st.state.Name(e.G)), 0
	t.rounds, n = bump(t.rounds, number(st.counters, any(e.Loop)), 1<<30)
	t.stopped = t.stopped || n > roundsPerUnroll*st.unroll+t.credit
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

func (st *step) access(e machine.Event, atomic bool) {
	write := e.Kind == machine.Write
	switch {
	case e.Loc == nil || e.Instr == nil:
		return
	case !write && !e.Shared && !st.alone:
		return
	case !e.Shared && (e.Loc.Ordinal > maxFresh || (e.Instr.Op == model.OpStore || e.Instr.Op == model.OpLoad) && isPrivate(e.Instr.Args[0])):
		return
	}
	for _, l := range st.namer.leaves(st.state, e) {
		a := st.accessAt(e, siteKey{goroutine: tag(st.state, e.G, st.roles), cell: l.cell, write: write, atomic: atomic})
		place := number(st.places, l.place)
		i, found := st.find(place)
		switch {
		case !write && found:
			st.depend(st.writes[i].last, a.id)
		case !write:
			st.depend(initialWrite, a.id)
		case !found:
			st.writes = slices.Insert(slices.Clip(st.writes), i, written{place, a.id, []int32{a.id}})
		default:
			st.writes = slices.Clone(st.writes)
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

func (st *step) accessAt(e machine.Event, key siteKey) *access {
	for _, in := range slices.Backward(e.Stack) {
		key.chain = number(st.chains, chainLink{key.chain, in})
	}
	s := st.sites[key]
	if s == nil {
		s = &site{siteKey: key, stack: e.Stack, local: e.Local}
		s.actor, _ = st.state.Origin(e.G)
		st.sites[key] = s
	}
	t, nth := st.thread(st.state.Name(e.G)), 0
	t.sites, nth = bump(t.sites, number(st.counters, any(s)), st.unroll+1)
	a := st.ids[accessKey{s, nth}]
	if a == nil {
		a = &access{accessKey: accessKey{s, nth}, id: int32(len(st.accesses)), epoch: t.epoch, early: st.alone || !e.Shared}
		if a.guard = min(t.heldToRead, 1); t.held > 0 || key.atomic {
			a.guard = 2
		}
		for _, other := range st.accesses[firstAccess:] {
			if other.nth == 1 && other.goroutine == s.goroutine && other.cell == s.cell && other.write == s.write && other.site != s {
				if i := slices.IndexFunc(t.sites, func(t tally) bool { return t.id == st.counters[other.site] }); i >= 0 {
					a.ordinal += t.sites[i].n
				}
			}
		}
		a.ordinal += nth
		st.ids[a.accessKey], st.accesses = a, append(st.accesses, a)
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
