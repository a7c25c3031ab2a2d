package machine

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Form says how much a run has settled of a value.
type Form uint8

// The forms.
const (
	AnyValue  Form = iota // the run goes the same way whatever it is
	ZeroValue             // the zero value
	NonZero               // any other: an error, a function, a stub for an interface
	Constant              // Int or Text; true is 1
	Composite             // Parts: the fields of a struct, the elements of a slice, the target of a pointer
)

// An Assumed is a value from outside, as far as a run has settled it.
type Assumed struct {
	Type  *model.Type
	Form  Form
	Int   int64
	Text  string // of an error, the variable that it equals: "io.EOF"
	Parts []Assumed

	// ID is the same for two unknown values or references of one run only if they are
	// one value. It is 0 for other values.
	ID int
}

// The limits of an Assumed. What lies beyond them is AnyValue.
const (
	maxAssumedDepth = 4
	maxAssumedElems = 32
)

// Assumed returns what the run has settled of v, which has the type t.
func (s *State) Assumed(v Value, t *model.Type) Assumed { return s.assumed(v, t, maxAssumedDepth) }

func (s *State) assumed(v Value, t *model.Type, depth int) Assumed {
	v = s.resolve(v)
	a := Assumed{Type: t, ID: int(v.obj)}
	switch {
	case v.kind == kZero:
		a.Form = ZeroValue
	case v.kind == kInt:
		a.Form, a.Int = Constant, v.n
	case v.kind == kString:
		a.Form, a.Text = Constant, s.m.strings.items[v.n]
	case v.kind == kError && s.heap[v.obj].global != nil:
		a.Form, a.Text = Constant, s.heap[v.obj].global.Name
	case v.kind == kUnknown && t.Kind == model.Int:
		if s.isRanged(v) || len(s.heap[v.obj].sym.not) > 0 {
			a.Form, a.Int = Constant, s.example(v)
		}
	default:
		if depth > 0 {
			a.Parts = s.assumedParts(v, t, depth-1)
		}
		if a.Parts != nil {
			a.Form = Composite
		} else if v.kind != kUnknown || slices.Contains(s.heap[v.obj].sym.not, Value{}) {
			a.Form = NonZero
		}
	}
	return a
}

// example returns a value that the unknown integer v may have, a small positive one if it can.
func (s *State) example(v Value) int64 {
	lo, hi := s.span(v)
	n := min(max(1, lo), hi)
	for n < min(hi, math.MaxInt32) && !s.mayBe(v, n) {
		n++
	}
	return n
}

func (s *State) assumedParts(v Value, t *model.Type, depth int) (parts []Assumed) {
	add := func(whole Value, i int, t *model.Type) {
		if part, ok := s.settledPart(whole, i); ok {
			parts = append(parts, s.assumed(part, t, depth))
		} else {
			parts = append(parts, Assumed{Type: t})
		}
	}
	switch t.Kind {
	case model.Struct, model.Tuple:
		for i, f := range t.Fields {
			add(v, i, f.Type)
		}
	case model.Pointer:
		if v.kind == kPointer && v.path == 0 {
			parts = append(parts, s.assumed(s.heap[v.obj].val, t.Elem, depth))
		}
	case model.Slice:
		array, offset, length := s.settledSlice(v)
		for i := range min(length, maxAssumedElems) {
			add(array, offset+i, t.Elem)
		}
	}
	return parts
}

// settledPart is like field, but reports false for a part that nothing has looked at.
func (s *State) settledPart(v Value, i int) (Value, bool) {
	if v = s.resolve(v); v.kind == kAggregate {
		if i < len(v.x.elems) && v.x.elems[i].kind != kInherited {
			return v.x.elems[i], true
		}
		v = s.resolve(v.x.base)
	}
	if v.kind == kUnknown {
		return s.known(v, key(keyPart, int64(i)))
	}
	return v.at(i), true
}

// settledSlice returns the array under a slice, and which part of it the slice is.
func (s *State) settledSlice(v Value) (array Value, offset, length int) {
	if v.kind == kSlice {
		offset, length, _ = v.bounds()
		return s.peek(v.array()), offset, length
	}
	if v.kind != kUnknown {
		return Value{}, 0, 0
	}
	if n, ok := s.known(v, key(keyLen, 0)); ok {
		length = int(s.example(n))
	}
	if p, ok := s.known(v, key(keyArray, 0)); ok && p.kind == kPointer {
		array = s.heap[p.obj].val
	}
	return array, 0, length
}

// A Reply is what a call of code that the machine does not run came to.
type Reply struct {
	G      int
	Site   *model.Instr
	Func   *model.Func // nil for a function value
	Target Assumed     // the function value, or the receiver of an interface method
	Result Assumed     // a tuple, if there are several; it has no Type if there is none
	Panics bool
}

// A replyLog holds the replies of a run, the latest first.
type replyLog struct {
	earlier        *replyLog
	reply          Reply
	target, result Value
}

// logReply notes the outcome of the call of unknown code in f.
func (r *runner) logReply(f *frame, args []Value, result Value, panics bool) {
	if f.site == nil {
		return
	}
	r.replies = &replyLog{earlier: r.replies, reply: Reply{G: r.g.id, Site: f.site, Func: f.fn, Panics: panics}, result: result}
	if len(args) > 0 {
		r.replies.target = args[0]
	}
}

// Replies returns the calls of unknown code that the run has made, in order, each with
// what the run went on to assume of its result.
func (s *State) Replies() []Reply {
	var replies []Reply
	for entry := s.replies; entry != nil; entry = entry.earlier {
		reply, site := entry.reply, entry.reply.Site
		if reply.Func == nil && site.Fn != nil {
			reply.Target = s.Assumed(entry.target, site.Fn.Type)
		} else if reply.Func != nil && reply.Func.Is(model.Abstract) && len(site.Args) > 0 {
			reply.Target = s.Assumed(entry.target, site.Args[0].Type)
		}
		if site.Dst != nil && !reply.Panics {
			reply.Result = s.Assumed(entry.result, site.Dst.Type)
		}
		replies = append(replies, reply)
	}
	slices.Reverse(replies)
	return replies
}
