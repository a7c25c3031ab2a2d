package cover

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

const (
	// contents follows the name of a map, slice or pointer, to stand for what that refers to.
	contents = "[]"

	// argument, followed by a number, names a parameter of an entry point.
	argument = "#"

	// maxDepth is the most calls through which a result is traced.
	maxDepth = 4
)

// The names of what is in no field or variable.
const (
	aTimer     = "a timer"
	aContext   = "a context"
	localChan  = "a local channel"
	localLock  = "a local lock"
	localGroup = "a local wait group"
	localCond  = "a local condition"
)

// An origin is where a value comes from. The zero origin says nothing.
type origin struct {
	name     string // the field or variable that holds it
	address  bool   // it is the address of name, and not its value
	variable bool   // it is the address of a local variable, whose value the rest describes
	privacy  privacy
	constant constant
	number   int64 // the value of a constant
	closure  *closure
	boxed    *model.Type // the dynamic type of an interface
}

// A privacy says how much of an object other goroutines cannot have seen.
type privacy uint8

const (
	public privacy = iota
	copied         // its fields, but not what they refer to
	fresh          // its maps and slices too
)

type constant uint8

const (
	varies constant = iota
	isBool
	isEnum // of an integer type of the package
	isNil
)

// A closure is a function with the origins of its free variables. Equal ones are identical.
type closure struct {
	id   int
	fn   *model.Func
	free []origin
}

func (v *version) closureOf(fn *model.Func, free []origin) *closure {
	key := contextKey{fn: fn, origins: originsKey(free)}
	if v.closures[key] == nil {
		v.closures[key] = &closure{len(v.closures) + 1, fn, free}
	}
	return v.closures[key]
}

func originsKey(origins []origin) string {
	var key []byte
	for i, o := range origins {
		if o == (origin{}) {
			continue
		}
		key = fmt.Append(key, i, o.name, o.address, o.variable, o.privacy, o.constant, o.number, ";")
		if o.closure != nil {
			key = fmt.Append(key, o.closure.id, ";")
		}
		if o.boxed != nil {
			key = fmt.Append(key, o.boxed.Name, ";")
		}
	}
	return string(key)
}

// location returns the name of what o points to or, of a map or slice, contains.
func (o origin) location() string {
	switch {
	case o.variable || o.name == "":
		return ""
	case o.address || strings.HasSuffix(o.name, contents+contents):
		return o.name
	}
	return o.name + contents
}

// holder returns the field or variable of which name may be the contents.
func holder(name string) string { return strings.TrimRight(name, contents) }

// published returns o as another goroutine, or a later call, sees it.
func (v *version) published(o origin) origin {
	o.privacy = public
	if strings.HasPrefix(o.name, argument) {
		o.name = argument // several entry points may start one goroutine
	}
	if o.closure != nil {
		o.closure = v.closureOf(o.closure.fn, mapped(o.closure.free, v.published))
	}
	return o
}

// A frame traces the values of one call.
type frame struct {
	*version
	given []origin // by slot: the parameters, then the free variables
	depth int
	known map[*model.Value]origin
}

func (v *version) newFrame(given []origin, depth int) *frame {
	return &frame{v, given, depth, map[*model.Value]origin{}}
}

func (fr *frame) origin(v *model.Value) origin {
	switch v.Kind {
	case model.Const:
		return fr.constantOrigin(v)
	case model.Global:
		return origin{name: fr.nameOf(v.Name), address: true}
	case model.FuncRef:
		return origin{closure: fr.closureOf(v.Func, nil)}
	case model.Param, model.Free:
		if v.Slot < len(fr.given) {
			return fr.given[v.Slot]
		}
		return origin{}
	}
	o, ok := fr.known[v]
	if !ok && !v.Type.IsScalar() {
		fr.known[v] = origin{constant: isNil} // round a loop, a value adds nothing to itself
		o = fr.derive(v.Def)
		fr.known[v] = o
	}
	return o
}

func (fr *frame) constantOrigin(v *model.Value) origin {
	switch {
	case v.Type.Kind == model.Bool:
		return origin{constant: isBool, number: v.Int}
	case v.Type.Kind == model.Int && fr.unit.Declares(v.Type.Origin):
		return origin{constant: isEnum, number: v.Int}
	case v.Type.IsScalar():
		return origin{}
	}
	return origin{constant: isNil}
}

func (fr *frame) derive(in *model.Instr) origin {
	switch in.Op {
	case model.OpBox:
		o := fr.origin(in.Args[0])
		o.boxed = in.Args[0].Type
		return o
	case model.OpCopy, model.OpTypeAssert, model.OpSlice, model.OpRange, model.OpConvert:
		return fr.origin(in.Args[0])
	case model.OpPhi:
		return agreed(mapped(in.Args, fr.origin))
	case model.OpAlloc:
		return fr.allocated(in)
	case model.OpMakeMap, model.OpMakeSlice:
		return origin{privacy: fresh}
	case model.OpMakeChan:
		return origin{name: localChan}
	case model.OpClosure:
		return origin{closure: fr.closureOf(in.Callee, fr.passed(in.Args))}
	case model.OpFieldAddr:
		return fr.field(in)
	case model.OpField:
		return loaded(fr.field(in), in.Dst.Type)
	case model.OpIndexAddr:
		return element(fr.origin(in.Args[0]))
	case model.OpIndex, model.OpLookup, model.OpNext:
		return loaded(element(fr.origin(in.Args[0])), in.Dst.Type)
	case model.OpLoad:
		return loaded(fr.origin(in.Args[0]), in.Dst.Type)
	case model.OpExtract:
		if call := in.Args[0].DefinedBy(model.OpCall); call != nil {
			return fr.result(call, in.Index)
		}
		return fr.origin(in.Args[0])
	case model.OpCall:
		return fr.result(in, 0)
	}
	return origin{}
}

// agreed returns the origin that all have, but for those that are nil.
func agreed(origins []origin) origin {
	all := origin{constant: isNil}
	for _, o := range origins {
		if all.constant == isNil {
			all = o
		} else if o.constant != isNil && o != all {
			return origin{}
		}
	}
	return all
}

func element(o origin) origin { return origin{name: o.location(), address: true, privacy: o.privacy} }

func loaded(addr origin, t *model.Type) origin {
	if addr.variable {
		addr.variable = false
		return addr
	}
	o := origin{name: addr.location()}
	if addr.privacy == fresh && (t.Kind == model.Map || t.Kind == model.Slice) {
		o.privacy = fresh
	}
	return o
}

var localNames = map[model.Kind]string{
	model.Mutex: localLock, model.RWMutex: localLock, model.Once: localLock, model.WaitGroup: localGroup, model.Cond: localCond,
}

func (fr *frame) allocated(in *model.Instr) origin {
	if name := localNames[in.Type.Kind]; name != "" {
		return origin{name: name, address: true}
	}
	var stored []*model.Value
	isCaptured := false
	for _, use := range in.Dst.Uses() {
		if use.Op == model.OpStore && use.Args[0] == in.Dst {
			stored = append(stored, use.Args[1])
		} else if use.Op != model.OpLoad {
			isCaptured = true
		}
	}
	if kind := in.Type.Kind; kind == model.Struct || kind == model.Array {
		if len(stored) > 0 {
			return origin{privacy: copied}
		}
		return origin{privacy: fresh}
	}
	o := agreed(mapped(stored, fr.origin))
	if o.variable || isCaptured && (o.constant != varies || o.closure != nil && len(stored) > 1) {
		o = origin{} // other code may set it
	}
	o.variable = true
	return o
}

func (fr *frame) field(in *model.Instr) origin {
	base, class := fr.origin(in.Args[0]), in.Field.Class
	o := origin{name: fr.nameOf(class), address: true, privacy: base.privacy}
	switch {
	case class == "time.Timer.C" || class == "time.Ticker.C":
		o.name = aTimer
	case class == "sync.Cond.L" && base.name != "":
		o.name = base.name + ".L"
	case !fr.unit.Declares(class) && base.address && base.name != "" && in.Field.Type.IsScalar():
		o.name = base.name // a part of a library's struct that lies in one of the package's
	}
	return o
}

// result returns the origin of a result of a call.
func (fr *frame) result(in *model.Instr, index int) origin {
	switch in.Prim() {
	case model.TimeAfter, model.TimeTick:
		return origin{name: aTimer}
	case model.NewCond:
		return origin{name: localCond}
	case model.NilCheck, model.RLocker:
		return fr.origin(in.Args[0])
	case model.AtomicLoad:
		return origin{name: fr.origin(in.Args[0]).location()}
	}
	if in.Callee != nil && in.Callee.Is(model.Abstract) && in.Callee.Pkg == "context" {
		return origin{name: aContext}
	}
	targets, isComplete := fr.targets(in)
	if len(targets) != 1 || !isComplete || fr.depth >= maxDepth || !hasSource(targets[0].fn) {
		return origin{}
	}
	given := fr.bind(targets[0], fr.passed(in.Args))
	key := resultKey{contextKey{fn: targets[0].fn, origins: originsKey(given)}, index, fr.depth}
	o, ok := fr.results[key]
	if !ok {
		o = fr.newFrame(given, fr.depth+1).returned(targets[0].fn.Body(), index)
		fr.results[key] = o
	}
	return o
}

type resultKey struct {
	contextKey
	index, depth int
}

func (fr *frame) returned(body *model.Body, index int) origin {
	var results []origin
	for _, b := range body.Blocks {
		if last := b.Last(); last.Op == model.OpReturn && index < len(last.Args) {
			results = append(results, fr.origin(last.Args[index]))
		}
	}
	return agreed(results)
}

// passed returns what a callee needs to know of its arguments. The less that is, the more
// calls share a context.
func (fr *frame) passed(args []*model.Value) []origin {
	return mapped(args, func(v *model.Value) origin { return fr.relevant(fr.origin(v), v.Type) })
}

func (v *version) relevant(o origin, t *model.Type) origin {
	switch {
	case o.variable:
	case t.Deref().Kind == model.Struct && v.unit.Declares(t.Deref().Origin):
		return origin{privacy: o.privacy} // its fields have names of their own
	case t.Kind == model.Interface && len(t.Methods()) == 0, t.IsScalar() && o.constant == varies:
		return origin{}
	}
	return o
}

// arguments returns the origins of the parameters of an entry point.
func arguments(f *model.Func) []origin {
	origins := make([]origin, len(f.Body().Params))
	for i, p := range f.Body().Params {
		if t := p.Type; t.Kind == model.Signature || t.Kind == model.Chan || t.Kind == model.Interface && len(t.Methods()) > 0 {
			origins[i].name = argument + strconv.Itoa(i)
		}
	}
	return origins
}

// bind returns the origins of the slots of c when it is called with args.
func (v *version) bind(c *closure, args []origin) []origin {
	given := make([]origin, len(c.fn.Body().Params))
	copy(given, args)
	return append(given, c.free...)
}

// targets returns the functions that a call may run, and whether there can be no others.
func (fr *frame) targets(in *model.Instr) ([]*closure, bool) {
	if in.Fn != nil {
		if o := fr.origin(in.Fn); o.closure != nil {
			return []*closure{o.closure}, true
		} else if o.constant == isNil {
			return nil, true
		} else if strings.HasPrefix(o.name, argument) && o.name != argument {
			return nil, false
		}
	} else if !in.IsDynamic() {
		return []*closure{fr.closureOf(in.Callee, nil)}, true
	} else if t := fr.origin(in.Args[0]).boxed; t != nil && !t.Parameter && t.Methods()[in.Callee.Ident] != nil {
		return []*closure{fr.closureOf(t.Methods()[in.Callee.Ident], nil)}, true
	}
	funcs, isComplete := fr.share.Callees(in)
	return mapped(funcs, fr.storedClosure), isComplete
}

// storedClosure describes a function value whose making is out of sight.
func (v *version) storedClosure(f *model.Func) *closure {
	if v.stored[f] == nil {
		v.stored[f] = v.closureOf(f, nil)
		if makers := v.share.Closures(f); len(makers) == 1 {
			v.stored[f] = v.published(v.newFrame(nil, 0).origin(makers[0].Dst)).closure
		}
	}
	return v.stored[f]
}

// pointee returns the one field or variable to which package share says that v points, or "".
func (v *version) pointee(x *model.Value) string {
	places := v.share.At(x)
	paths := places.Paths()
	if len(paths) == 0 || places.Unknown() {
		return ""
	}
	last := func(path []string) string {
		if len(path) == 0 || path[len(path)-1] == contents {
			return ""
		}
		return path[len(path)-1]
	}
	class := last(paths[0])
	if class == "" || slices.ContainsFunc(paths, func(path []string) bool { return last(path) != class }) {
		return ""
	}
	return v.nameOf(class)
}

func mapped[S, T any](list []S, f func(S) T) []T {
	out := make([]T, len(list))
	for i, x := range list {
		out[i] = f(x)
	}
	return out
}
