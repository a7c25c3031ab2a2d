package obligation

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A lender hands objects to code that is checked apart, and finds them by their paths.
type lender struct {
	memory *memory
	homes  *homes
}

// A lending walks the values that are handed to code which is checked apart.
//
// That code finds an object under a path if only constant fields lead to it. It
// keeps obligations on the object by that path, so the object need not escape. All
// else that it can reach does.
type lending struct {
	*lender
	s        *state
	mentions []mention
	reached  []*loc // once for each way
	found    func(l *loc, path string)
}

// lend hands out values under a contract that mentions some objects. If found is not
// nil, it is told of the objects that are found under a path.
func (ld *lender) lend(s *state, values []value, mentions []mention, found func(l *loc, path string)) {
	w := &lending{lender: ld, s: s, found: found, mentions: mentions}
	for i, v := range values {
		w.value(v, strconv.Itoa(i), nil)
	}
	for _, l := range w.reached {
		if !l.isChannel() {
			continue
		}
		var counted []string
		for _, m := range mentions {
			if m.loc == l && m.counted && !slices.Contains(counted, m.text) {
				counted = append(counted, m.text)
			}
		}
		f := s.fault("%s is handed to code whose contract does not count its messages", l)
		if l.spoil(f, slots, tokens, armed); len(counted) < count(w.reached, l) {
			l.spoil(f, sends, receives)
		}
	}
}

func count(locs []*loc, l *loc) (n int) {
	for _, m := range locs {
		n += bit(m == l)
	}
	return n
}

func (w *lending) value(v value, path string, home *loc) {
	if hub := w.hubOf(v); hub != nil {
		w.object(hub, path+"/[]", nil)
		return
	}
	switch v := v.(type) {
	case tuple:
		for i, part := range v {
			w.value(part, path+"/"+strconv.Itoa(i), nil)
		}
	case ref:
		if v.to != nil {
			w.object(v.to, path, home)
		}
	default:
		w.memory.escape(w.s, v)
	}
}

// hubOf returns what stands for the elements of v, if the contract mentions those.
func (w *lending) hubOf(v value) *loc {
	hub := hubOf(v)
	if hub == nil || slices.Contains(w.reached, hub) || !slices.ContainsFunc(w.mentions, func(m mention) bool { return m.loc == hub }) {
		return nil
	}
	return hub
}

// hubOf returns what stands for the elements of v, if that is a collection of channels.
func hubOf(v value) *loc {
	if l := eachPart(v, func(value) {}); l != nil && l.carrier != nil {
		if r := l.channelRoute(l.carrier.passengers); r != nil {
			return r.hub
		}
	}
	return nil
}

func (w *lending) object(l *loc, path string, home *loc) {
	again := slices.Contains(w.reached, l)
	w.reached = append(w.reached, l)
	if w.found != nil {
		w.found(l, path)
	}
	if done := l.done.to; l.context && slices.ContainsFunc(w.mentions, func(m mention) bool { return m.loc == done }) {
		w.object(done, path+"/"+doneStep, nil)
	}
	switch kind := l.typ.Kind; {
	case l.isChannel():
		l.passed = true
		w.homes.escapedObject(w.s, l, home)
	case kind == model.Mutex || kind == model.RWMutex || kind == model.WaitGroup:
		l.passed = true
	default:
		if again || l.done.to != nil && !l.context {
			w.memory.escape(w.s, ref{l})
		} else {
			w.variable(l, path)
		}
	}
}

func (w *lending) variable(l *loc, path string) {
	if !l.lent {
		l.lent = true
		w.memory.expose(l)
	}
	for _, p := range l.sortedParts() {
		if i := slices.IndexFunc(l.typ.Fields, func(f model.Field) bool { return f.Class == p.class }); i >= 0 && l.parts[i] == p {
			w.variable(p, path+"/"+strconv.Itoa(i))
		} else {
			w.memory.escape(w.s, ref{p})
		}
	}
	content := w.s.mem[l]
	if content == nil {
		content = l.fixed
	}
	if l.constant {
		w.value(content, path+"/*", l)
	} else {
		w.memory.escapeVia(w.s, content, l)
	}
}

// resolve returns the object under a path from some arguments and results, or nil.
// The path of a result starts with "r".
func (ld *lender) resolve(s *state, path string, args, results []value) *loc {
	steps := strings.Split(path, "/")
	first, isResult := strings.CutPrefix(steps[0], "r")
	if isResult {
		args = results
	}
	var v value
	if i, _ := strconv.Atoi(first); i < len(args) {
		v = args[i]
	}
	for _, step := range steps[1:] {
		if step == "[]" {
			return hubOf(v)
		}
		i, _ := strconv.Atoi(step)
		if parts, ok := v.(tuple); ok && i < len(parts) {
			v = parts[i]
			continue
		}
		switch l := ld.memory.target(s, v); {
		case l == nil:
			return nil
		case step == doneStep:
			v = ld.memory.doneOf(s, v)
		case step == "*":
			v = ld.memory.load(s, l)
		default:
			v = ref{ld.memory.field(s, l, i, nil)}
		}
	}
	return ld.memory.target(s, v)
}
