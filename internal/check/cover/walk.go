package cover

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/model"
)

// A walker gathers the facts of one context.
type walker struct {
	*frame
	c *context

	// The instruction in hand, and one set of locks under which it runs.
	in   *model.Instr
	held lockset
}

func (v *version) walk(c *context) {
	w := &walker{frame: v.newFrame(c.given, 0), c: c, held: c.held}
	holdings, wasAsked := v.holdingsOf(c)
	if wasAsked && holdings == nil || w.locksUnseen(holdings) {
		holdings, w.held = nil, anyLock
	}
	hasFlags := len(c.flags()) > 0
	for w.in = range c.fn.Body().Instrs() {
		if holdings == nil {
			w.instr()
			continue
		}
		stances := holdings.Before[w.in]
		if len(stances) == 0 && !hasFlags {
			w.held = anyLock // it may seem dead in this version alone, and must not pass for gone
			w.instr()
		}
		for _, stance := range stances {
			w.held = w.locksAt(stance, holdings.Unsure)
			if m, ok := holdings.Takes[w.in]; ok {
				w.take(m)
			} else if !holdings.Operates[w.in] {
				w.instr()
			}
		}
	}
}

// locksUnseen reports whether the function calls, through an interface, a method that leaves
// a lock taken or released. Package locks does not follow that.
func (w *walker) locksUnseen(holdings *locks.Holdings) bool {
	for in := range w.c.fn.Body().Instrs() {
		if !in.IsDynamic() || in.Fn != nil || in.Op == model.OpGo || holdings != nil && holdings.Operates[in] {
			continue
		}
		targets, _ := w.targets(in)
		if slices.ContainsFunc(targets, func(c *closure) bool { return hasSource(c.fn) && w.locks.ChangesLocks(c.fn) }) {
			return true
		}
	}
	return false
}

// locksAt applies what the function has done to the locks of its caller.
func (w *walker) locksAt(s locks.Stance, doubted []locks.Mention) lockset {
	held := w.c.held
	for _, m := range s.Released {
		if _, ok := held.find(w.lockName(m)); ok || w.lockName(m) != "" {
			held = held.without(w.lockName(m))
		} else if len(held) > 0 {
			held = anyLock
		}
	}
	for _, m := range s.Held {
		h := hold{lock: w.lockName(m), mode: exclusive}
		if m.Read {
			h.mode = shared
		}
		held = held.with(h)
	}
	for _, m := range s.Deferred {
		if h, ok := held.find(w.lockName(m)); ok {
			h.deferred = true
			held = held.without(h.lock).with(h)
		}
	}
	for _, m := range doubted {
		held = held.with(hold{lock: w.lockName(m), mode: unsure})
	}
	return held
}

func (w *walker) lockName(m locks.Mention) string {
	name := ""
	if m.Value != nil {
		o := w.origin(m.Value)
		name = o.name
		if !o.address && m.Value.Type.Kind != model.Chan {
			name = cmp.Or(w.pointee(m.Value), name) // the L of a Cond is often a mutex beside it
		}
	}
	if name == "" && m.Class != "" {
		return w.nameOf(m.Class)
	}
	if strings.HasPrefix(name, argument) {
		return ""
	}
	return name
}

func (w *walker) take(m locks.Mention) {
	how := forWriting
	if m.Read {
		how = forReading
	}
	w.note(take, w.lockName(m), how)
}

func (w *walker) fact(s subject) *fact {
	return &fact{subject: s, held: w.held, at: w.in, near: cmp.Or(w.c.via, w.in)}
}

func (w *walker) note(a action, name, op string) {
	w.c.facts = append(w.c.facts, w.fact(subject{a, name, op}))
}

func (w *walker) instr() {
	switch in := w.in; in.Op {
	case model.OpLoad:
		w.access(read, in.Args[0], in.Dst.Type)
	case model.OpStore:
		w.noteBuffer(in.Args[0], in.Args[1])
		w.access(write, in.Args[0], in.Args[1].Type)
	case model.OpLookup, model.OpNext:
		w.access(read, in.Args[0], nil)
	case model.OpMapUpdate:
		w.access(write, in.Args[0], nil)
	case model.OpSend:
		w.note(wait, w.waitCase(sending, in.Args[0]), "")
	case model.OpRecv:
		w.note(wait, w.waitCase(receiving, in.Args[0]), "")
	case model.OpSelect:
		w.choose()
	case model.OpClosure:
		w.handOn(in.Dst)
	case model.OpGo:
		w.start()
	case model.OpCall, model.OpDefer:
		w.call()
	case model.OpPanic:
		if !in.Implicit && len(w.held) > 0 {
			w.note(panics, "", "")
		}
	case model.OpReturn:
		if in.Block != in.Block.Body.Recover {
			w.c.exits = append(w.c.exits, w.fact(subject{action: returns}))
		}
	}
	for _, arg := range w.in.Args {
		if arg != nil && arg.Kind == model.FuncRef {
			w.handOn(arg)
		}
	}
}

// access notes a read or write of what ref points to, which is of type t, or contains.
func (w *walker) access(a action, ref *model.Value, t *model.Type) {
	o := w.origin(ref)
	if o.variable {
		return
	}
	if o.privacy != public || a == write && w.share.Initialises(w.in) {
		a = benign
	}
	name := o.location()
	if name == "" && t != nil && t.Kind != model.Struct {
		name = w.pointee(ref)
	}
	w.accessParts(a, name, t)
}

// accessParts takes the copy of one of the package's structs for an access to each field.
func (w *walker) accessParts(a action, name string, t *model.Type) {
	if t != nil && t.Kind == model.Struct && w.unit.Declares(t.Origin) {
		for _, f := range t.Fields {
			w.accessParts(a, w.nameOf(f.Class), f.Type)
		}
	} else if w.isOwn(name) {
		w.note(a, name, "")
	}
}

func (w *walker) waitCase(op string, on *model.Value) string { return op + "\t" + w.objectName(on) }

// objectName names a channel, or the wait group, condition or Once at which v points.
func (w *walker) objectName(v *model.Value) string {
	if name := w.origin(v).name; name != "" || v.Type.Kind == model.Chan {
		return name
	}
	return w.pointee(v)
}

func (w *walker) choose() {
	var cases []string
	for _, c := range w.in.Cases {
		switch {
		case w.origin(c.Chan).constant == isNil:
		case c.Send != nil:
			cases = append(cases, w.waitCase(sending, c.Chan))
		default:
			cases = append(cases, w.waitCase(receiving, c.Chan))
		}
	}
	if w.in.Default {
		cases = append(cases, noWait)
	}
	if len(cases) > 0 {
		w.note(wait, waitName(cases), "")
	}
}

// A buffer tells the capacities with which the channels in a field or variable are made.
type buffer struct {
	sizes []string // "" for one that is not constant
	at    *model.Instr
}

func (w *walker) noteBuffer(addr, value *model.Value) {
	if value.Type.Kind != model.Chan || value.IsZero() {
		return
	}
	name, size := w.origin(addr).location(), ""
	if made := model.Unwrap(value).DefinedBy(model.OpMakeChan); made == nil {
		size = unknownSize
	} else if made.Args[0].Kind == model.Const {
		size = strconv.FormatInt(made.Args[0].Int, 10)
	}
	if w.buffers[name] == nil {
		w.buffers[name] = &buffer{at: w.in}
	}
	if b := w.buffers[name]; !slices.Contains(b.sizes, size) {
		b.sizes = append(b.sizes, size)
	}
}

// unknownSize stands for a channel that is made elsewhere.
const unknownSize = "?"
