package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Host is the computer that a concrete run takes place on.
type Host struct {
	Processors int
	Getenv     func(name string) string // empty for a variable that is not set
}

// hostCall gives the meaning of the library functions that only a concrete run knows.
func (r *runner) hostCall(fn *model.Func, args []Value) (Value, bool) {
	switch fn.Name {
	case "runtime.GOMAXPROCS", "runtime.NumCPU":
		return Int(int64(r.m.Host.Processors)), true
	case "os.Getenv", "os.LookupEnv":
		if args[0].kind != kString {
			return Value{}, false
		}
		value := r.m.String(r.m.Host.Getenv(r.m.strings.items[args[0].n]))
		if fn.Ident == "LookupEnv" {
			value = Tuple(value, Bool(!value.IsZero()))
		}
		return value, true
	case "errors.As":
		return r.errorAs(args[0], args[1])
	case "errors.Join":
		return r.joinErrors(args[0])
	}
	if fn.Pkg == "time" {
		return r.clockCall(fn, args)
	}
	return Value{}, false
}

// errorAs is errors.As, unless that takes an error that is not known, or one of its methods.
func (r *runner) errorAs(err, target Value) (found Value, isKnown bool) {
	err = r.resolve(err)
	if err.kind == kUnknown || target.kind != kBox || target.at(0).kind != kPointer {
		return Value{}, false
	}
	if v, ok := r.asType(err, r.m.types.items[target.n].Elem, true); ok {
		r.store(target.at(0), v)
		return Bool(true), true
	}
	switch err.kind {
	case kBox:
		methods := r.m.types.items[err.n].Methods()
		return Value{}, methods["Unwrap"] == nil && methods["As"] == nil
	case kError:
		parts := r.heap[err.obj].val.elems() // its text, and then what it wraps
		for _, wrapped := range parts[min(1, len(parts)):] {
			if found, isKnown = r.errorAs(wrapped, target); !isKnown || !found.IsZero() {
				return found, isKnown
			}
		}
	}
	return Value{}, true
}

func (r *runner) joinErrors(list Value) (Value, bool) {
	if list.kind == kUnknown {
		return Value{}, false
	}
	errs := slices.DeleteFunc(r.elements(list), Value.IsZero)
	if len(errs) == 0 {
		return Value{}, true
	}
	isKnown := !slices.ContainsFunc(errs, func(err Value) bool { return r.resolve(err).kind == kUnknown })
	return r.create(kError, object{val: Tuple(append([]Value{r.fresh()}, errs...)...)}), isKnown
}

// NewError returns an error as errors.New does.
func (s *State) NewError(text string) Value {
	return Value{kind: kError, obj: s.alloc(object{val: Tuple(s.m.String(text)), site: newError})}
}

var newError = &model.Instr{Op: model.OpCall, Callee: native("errors.New", model.NewError), Block: &model.Block{Body: &model.Body{Func: stubFunc}}}

// NewMap returns a map of keys and values in turn, which it keeps. No two keys may be equal.
func (s *State) NewMap(entries ...Value) Value {
	return Value{kind: kMap, obj: s.alloc(object{val: list(entries)})}
}

// NewChan returns a channel with a buffer of that size.
func (s *State) NewChan(size int) Value {
	return Value{kind: kChan, obj: s.alloc(object{waitable: Signal, channel: channel{capacity: int32(size)}})}
}

// Background returns a context that is never done.
func (s *State) Background() Value {
	return Value{kind: kContext, obj: s.alloc(object{channel: channel{flavor: contextDone}})}
}

// NewContext returns a context that Close cancels.
func (s *State) NewContext() Value {
	parent := s.Background()
	return Value{kind: kContext, obj: s.alloc(object{channel: channel{flavor: contextDone, parent: parent.obj}})}
}

// Close closes a channel or cancels a context. It reports false if that has been done.
func (s *State) Close(c Value) bool {
	wasOpen := !s.heap[c.obj].closed
	s.edit(c.obj).closed = true
	return wasOpen
}

// Length returns that of a known slice.
func (s *State) Length(slice Value) Value {
	return (&runner{State: s}).length(s.resolve(slice))
}
