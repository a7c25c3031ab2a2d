package obligation

import "github.com/concvet/concvet/internal/logic/smt"

// forget drops what s knows of memory that others may write. A program without data
// races sees their writes only after it synchronises, so this is needed only then.
func (mem *memory) forget(s *state) { mem.drop(s, func(*loc) bool { return true }) }

func (mem *memory) drop(s *state, affected func(*loc) bool) {
	for again := true; again; {
		again = false
		mem.budget.spend(len(s.mem) / 4)
		for _, l := range s.cells() {
			if l.changeable() && affected(l) {
				v := s.mem[l]
				delete(s.mem, l)
				mem.escapeVia(s, v, l)
				s.forked, again = false, true
			}
		}
	}
}

// escape records that unknown code, or an unknown alias, may reach all that v does.
func (mem *memory) escape(s *state, v value) {
	mem.escapeVia(s, v, nil)
}

// escapeVia is escape for a value that others will find in the variable home.
func (mem *memory) escapeVia(s *state, v value, home *loc) {
	switch v.(type) {
	case smt.Term, opaque, nil:
	default:
		mem.escapeFrom(s, v, home, map[*loc]bool{})
	}
}

func (mem *memory) escapeFrom(s *state, v value, home *loc, seen map[*loc]bool) {
	mem.observer.escapedCode(s, v)
	if f, ok := v.(canceller); ok && f.done.channel != nil {
		f.done.channel.closings = append(f.done.channel.closings, moment{}) // anyone may call it
	}
	l := eachPart(v, func(part value) { mem.escapeFrom(s, part, nil, seen) })
	if l == nil {
		return
	}
	if mem.observer.escapedObject(s, l, home); seen[l] {
		return
	}
	mem.budget.spend(1)
	seen[l] = true
	if !l.escaped {
		l.escaped = true
		mem.expose(l)
		noteChannelEscape(s, l)
	}
	for _, p := range l.sortedParts() {
		mem.escapeFrom(s, ref{p}, nil, seen)
	}
	mem.escapeFrom(s, s.mem[l], l, seen)
	mem.escapeFrom(s, l.fixed, l, seen)
}

// expose notes that others may now write to l, which a goroutine that has already
// been run may have taken for its own.
func (mem *memory) expose(l *loc) {
	if l.owner == nil {
		return
	}
	mem.exposures = append(mem.exposures, l)
	if l.taken || l.visited && !l.constant && !l.typ.Kind.IsSync() && !l.isChannel() {
		mem.chooser.learn(&l.site.volatile)
	}
}

// eachPart visits the values inside v, and returns the loc that v refers to, if any.
func eachPart(v value, visit func(value)) *loc {
	var parts []value
	switch v := v.(type) {
	case ref:
		return v.to
	case span:
		return v.array
	case memberRef:
		return v.array
	case tuple:
		parts = v
	case closure:
		parts = v.free
	case box:
		parts = []value{v.val}
	case onceFunc:
		parts = []value{ref{v.once}, v.fn}
	}
	for _, part := range parts {
		visit(part)
	}
	return nil
}
