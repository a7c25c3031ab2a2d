package machine

import "slices"

// A tour is a range over a map that takes its keys in any order. See Config.Exact.
type tour struct {
	over    Value   // the map, or the address of a sync.Map
	due     []Value // keys that it must still give, unless they are deleted first
	visited []Value
}

func (r *runner) newTour(over, m Value) tour {
	return tour{over: over, due: r.keys(m)}
}

// value packs t for a slot. Its kind sets it apart from the values of the program.
func (t tour) value() Value {
	return Value{kind: kTour, x: newParts([]Value{t.over, list(t.due), list(t.visited)}, Value{})}
}

func tourOf(v Value) tour { return tour{v.at(0), v.at(1).elems(), v.at(2).elems()} }

func (r *runner) keys(m Value) (keys []Value) {
	if m.kind == kMap {
		for entry := range slices.Chunk(r.heap[m.obj].val.elems(), 2) {
			keys = append(keys, entry[0])
		}
	}
	return keys
}

// visit chooses the next entry of m, or reports that the range ends. An entry that
// was added on the way may come or not.
func (r *runner) visit(t *tour, m Value) (k, v Value, ok bool) {
	keys := r.keys(m)
	r.m.steps += len(keys)
	open := slices.DeleteFunc(slices.Clone(keys), func(k Value) bool { return hasKey(t.visited, k) })
	t.due = slices.DeleteFunc(slices.Clone(t.due), func(k Value) bool { return !hasKey(keys, k) })
	ways := len(open)
	if len(t.due) == 0 {
		ways++
	}
	way := r.choose(ways)
	if way == len(open) {
		return Value{}, Value{}, false
	}
	k = open[way]
	t.due = withoutKey(t.due, k)
	// The order of the map, not that of the visits, lets tours that differ only in that merge.
	t.visited = slices.Concat(
		slices.DeleteFunc(slices.Clone(t.visited), func(old Value) bool { return hasKey(keys, old) }),
		slices.DeleteFunc(keys, func(other Value) bool { return hasKey(open, other) && !Equal(other, k) }))
	return k, r.heap[m.obj].val.at(r.find(m, k, false) + 1), true
}

// nextOfTour is next for the tour that the register slot holds.
func (r *runner) nextOfTour(slot *Value) Value {
	t := tourOf(*slot)
	r.observe(Read, t.over, Value{})
	k, v, ok := r.visit(&t, t.over)
	*slot = t.value()
	return Tuple(Bool(ok), k, v)
}

// rangeInAnyOrder takes the next step of the Range of a sync.Map, whose first argument
// has become a tour.
func (r *runner) rangeInAnyOrder(f *frame, args []Value) {
	t := tourOf(args[0])
	if !r.truth(r.g.reply) {
		r.leave(r.takeReply())
		return
	}
	if !r.access(Load, t.over) {
		return
	}
	k, v, ok := r.visit(&t, r.peek(r.m.part(t.over, 0)))
	r.observe(Read, t.over, Value{})
	if r.takeReply(); !ok {
		r.leave(Value{})
		return
	}
	args[0] = t.value()
	r.invoke(args[1], []Value{k, v}, f.site)
}

// forgetKeys tells the goroutine's ranges over m that keys are deleted. Should one come
// back it is a new entry, which may be skipped or be given a second time.
func (r *runner) forgetKeys(m Value, keys ...Value) {
	if !r.m.cfg.Exact {
		return
	}
	for i, v := range r.g.slots {
		if v.kind != kTour || v.at(0) != m {
			continue
		}
		t := tourOf(v)
		for _, k := range keys {
			t.due, t.visited = withoutKey(t.due, k), withoutKey(t.visited, k)
		}
		r.g.slots[i] = t.value()
	}
}

func hasKey(keys []Value, k Value) bool {
	return slices.ContainsFunc(keys, func(other Value) bool { return Equal(other, k) })
}

func withoutKey(keys []Value, k Value) []Value {
	return slices.DeleteFunc(slices.Clone(keys), func(other Value) bool { return Equal(other, k) })
}
