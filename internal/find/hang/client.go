package hang

import (
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxConstructors = 2 // of one type
	typeBudget      = 2 // fragments' worth of steps for all the scenarios of one value
)

// A role is the part that a method plays in the life of its value, judged by its name.
type role uint8

const (
	operation role = iota
	starter        // is called first, once
	runner         // is started first, in a goroutine of its own
	closer         // is called once, at any time
)

var closerNames = []string{
	"Close", "Stop", "Shutdown", "GracefulStop", "Terminate", "Quit", "Destroy", "Dispose", "Halt", "Kill", "Cancel", "Abort", "Disconnect",
}

func roleOf(method *model.Func) role {
	name := strings.ToUpper(method.Ident[:1]) + method.Ident[1:]
	named := func(words ...string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return strings.HasPrefix(name, w) })
	}
	takesWork := slices.ContainsFunc(method.Body().Params[receivers(method):], func(p *model.Value) bool {
		return p.Type.Kind != model.Chan && p.Type.Name != "context.Context" && p.Type.Name != "time.Duration" && p.Type.Name != "error"
	})
	switch {
	case named(closerNames...) && !takesWork:
		return closer
	case named("Start", "Init", "Open", "Connect", "Launch") && !(takesWork && len(method.Ident) > len("Start")):
		if len(method.Body().Loops) > 0 && !method.Has(model.Spawns) {
			return runner
		}
		return starter
	case named("Run", "Serve", "Loop", "Listen", "Work", "Process") && method.Has(model.Loops) && (!takesWork || servesRequests(method)):
		return runner
	}
	return operation
}

// isLifeCycle reports whether an unexported method has so plain a name that other code
// of its package can be expected to call it as users call its exported namesake.
func isLifeCycle(method *model.Func) bool {
	return slices.Contains([]string{"close", "stop", "shutdown", "start", "run"}, method.Ident) && method.Body() != nil && roleOf(method) != operation
}

// servesRequests reports whether method has an endless loop around a select on a field.
func servesRequests(method *model.Func) bool {
	return slices.ContainsFunc(method.Body().Loops, func(l *model.Loop) bool {
		return slices.ContainsFunc(l.Header.Instrs, func(in *model.Instr) bool {
			return in.Op == model.OpSelect && signalsShared(in) && !slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil })
		})
	})
}

func receivers(fn *model.Func) int {
	if fn.Recv != nil {
		return 1
	}
	return 0
}

// A client is a reasonable user of one value, or of the package.
type client struct {
	value   machine.Value        // zero for the package
	expose  func(*machine.State) // lets escape what other code can reach of the value; may be nil
	methods map[role][]*model.Func
	hidden  []*model.Func        // unexported methods that other code of the package calls
	begun   map[*model.Func]bool // what the constructor or the starter may call itself
	setup   int                  // goroutines that exist once the value is started
	driven  bool                 // another package calls it through an interface, by rules that are not known
	guarded bool                 // some method sends in a select that also watches another channel of the value
}

// types explores the values that the package's constructors return, and the zero
// values of the types that have none.
func (f *finder) types() {
	wanted := map[string]*model.Named{}
	for _, fn := range f.prog.Funcs {
		if fn.Recv != nil && (fn.Is(model.Exported) || isLifeCycle(fn)) && !fn.Is(model.InTest) && fn.Has(model.Signals) {
			wanted[fn.Recv.Deref().Origin] = nil
		}
	}
	if len(wanted) == 0 {
		return
	}
	for _, named := range f.prog.Named {
		if _, ok := wanted[named.Type.Origin]; ok && named.Type.Kind == model.Struct {
			wanted[named.Type.Origin] = named
		}
	}
	constructors := map[*model.Named][]*model.Func{}
	for _, fn := range f.prog.Funcs {
		if fn.Parent != nil || fn.Is(model.InTest) || !fn.Has(model.Signals|model.Spawns) && !strings.HasPrefix(strings.ToLower(fn.Ident), "new") {
			continue
		}
		if named := wanted[constructs(fn, 2)]; named != nil {
			constructors[named] = append(constructors[named], fn)
		}
	}
	for _, named := range f.prog.Named {
		all := constructors[named]
		if exported := slices.DeleteFunc(slices.Clone(all), func(fn *model.Func) bool { return !fn.Is(model.Exported) }); len(exported) > 0 {
			all = exported
		}
		for _, fn := range all[:min(len(all), maxConstructors)] {
			if !f.heavy[fn] {
				f.guard(fn, func() { f.value(named, fn) })
			}
		}
		if len(all) == 0 && named.Exported && wanted[named.Type.Origin] != nil && !f.isBuilt(named) {
			if methods := methodsOf(named); len(methods) > 0 {
				f.guard(methods[0], func() { f.value(named, nil) })
			}
		}
	}
}

// constructs returns the origin of the type whose new value fn returns, or "".
func constructs(fn *model.Func, depth int) string {
	for in := range fn.Body().Instrs() {
		if in.Op != model.OpReturn || len(in.Args) == 0 {
			continue
		}
		v := model.Unwrap(in.Args[0])
		if part := v.DefinedBy(model.OpExtract); part != nil {
			v = part.Args[0]
		}
		if load := v.DefinedBy(model.OpLoad); load != nil && v.Type.Kind == model.Pointer && load.Args[0].DefinedBy(model.OpAlloc) != nil {
			return v.Type.Elem.Origin // a result or variable that is captured
		}
		if alloc := v.DefinedBy(model.OpAlloc); alloc != nil {
			return alloc.Type.Origin
		}
		if call := v.DefinedBy(model.OpCall); call != nil && call.Callee != nil && depth > 0 {
			if origin := constructs(call.Callee, depth-1); origin != "" {
				return origin
			}
		}
	}
	return ""
}

// methodsOf returns the methods of a type that have a body, by name. Those of an
// embedded mutex are left out: a caller who locks it also unlocks it.
func methodsOf(named *model.Named) []*model.Func {
	var methods []*model.Func
	set := named.Pointer.Methods()
	for _, name := range slices.Sorted(maps.Keys(set)) {
		if m := set[name]; m != nil && m.Pkg != "sync" && m.Body() != nil && !m.Is(model.InTest) {
			methods = append(methods, m)
		}
	}
	return methods
}

// value explores the uses of what construct returns, or of the zero value if it is nil.
func (f *finder) value(named *model.Named, construct *model.Func) {
	var last uint64
	for _, count := range []int{1, usualCount} {
		m := f.machine(count)
		c, s := f.newClient(m, named, construct)
		if s == nil {
			return
		}
		// Constructors often differ only in settings, and a value need not depend on any count.
		shape := s.Shape()
		if count == 1 && f.exercised[instance{named, shape}] || count > 1 && shape == last {
			return
		}
		f.exercised[instance{named, shape}], last = true, shape
		if f.exercise(m, c, s); s.Doubt() == nil {
			return
		}
	}
}

type instance struct {
	named *model.Named
	shape uint64
}

// newClient constructs and starts a value. The state is nil if that fails.
func (f *finder) newClient(m *machine.Machine, named *model.Named, construct *model.Func) (*client, *machine.State) {
	c := &client{methods: map[role][]*model.Func{}}
	s := m.NewState()
	if construct == nil {
		c.value = s.New(named.Type)
		s.Start(nothing)
	} else {
		s.Start(construct, constructorArgs(s, construct)...)
		if s = f.finish(m, s, construct); s == nil {
			return nil, nil
		}
		results, _ := s.Results(1)
		if c.value = results[0]; construct.Body().Results[0].Type.Kind == model.Interface {
			c.value, _ = s.Unbox(c.value)
			c.driven = !named.Exported && isFramework(construct.Body().Results[0].Type, f.prog)
		}
		if maker := s.Maker(c.value); maker == nil || maker.Type == nil || maker.Type.Origin != named.Type.Origin {
			return nil, nil
		}
		s.Keep(c.value)
		s.Escape(machine.Tuple(slices.Clone(results[1:])...))
	}
	c.begun = reachable([]*model.Func{construct})
	entries := f.entries(named, construct)
	inside := reachable(append(slices.Clip(entries), construct))
	for _, method := range methodsOf(named) {
		if slices.Contains(entries, method) {
			c.methods[roleOf(method)] = append(c.methods[roleOf(method)], method)
			c.guarded = c.guarded || guardsSend(method)
		} else if f.usedOutside(method, inside) {
			c.hidden = append(c.hidden, method)
		}
	}
	c.expose = func(s *machine.State) { f.expose(s, c.value, named.Type, inside, true, maxNesting) }
	c.expose(s)
	return c, f.start(m, c, s)
}

// isFramework reports whether the interface t belongs to neither prog nor the standard library.
func isFramework(t *model.Type, prog *model.Program) bool {
	host, _, nested := strings.Cut(t.Origin, "/")
	return nested && strings.Contains(host, ".") && isImported(t, prog)
}

func isImported(t *model.Type, prog *model.Program) bool {
	dot := strings.LastIndexByte(t.Origin, '.')
	return dot >= 0 && t.Origin[:dot] != prog.Path
}

// receiver returns the arguments that every call of the client begins with.
func (c *client) receiver() []machine.Value {
	if c.value.IsZero() {
		return nil
	}
	return []machine.Value{c.value}
}

// start calls the starter and starts the runner, if there are any. It returns nil if that fails.
func (f *finder) start(m *machine.Machine, c *client, s *machine.State) *machine.State {
	needed := func(role role) []*model.Func {
		return slices.DeleteFunc(slices.Clone(c.methods[role]), func(method *model.Func) bool { return c.begun[method] })
	}
	if starters := needed(starter); len(starters) > 0 {
		start := starters[max(0, slices.IndexFunc(starters, func(m *model.Func) bool { return m.Ident == "Start" }))]
		maps.Copy(c.begun, reachable([]*model.Func{start}))
		s = s.Clone()
		s.Resume(1, start, c.receiver()...)
		if s = f.finish(m, s, start); s == nil {
			return nil
		}
		results, _ := s.Results(1)
		s.Escape(machine.Tuple(slices.Clone(results)...))
		if c.expose != nil {
			c.expose(s)
		}
	}
	if runners := needed(runner); len(runners) > 0 {
		s.Start(runners[0], c.receiver()...)
	}
	c.setup = s.Goroutines()
	return s
}

// nothing takes the place of a constructor.
var nothing = &model.Func{Name: "zero", Short: "zero", Ident: "zero", Prim: model.Gosched}

// constructorArgs has positive counts, and no functional options, to which the value would escape.
func constructorArgs(s *machine.State, construct *model.Func) []machine.Value {
	var args []machine.Value
	for _, p := range construct.Body().Params {
		arg := s.Unknown()
		if t := p.Type; t.Kind == model.Slice && (t.Elem.Kind == model.Signature && t.Elem.Origin != "" || strings.Contains(strings.ToLower(p.Name+t.Elem.Origin), "opt")) {
			arg = machine.Value{}
		} else if t.Kind == model.Int && t.Origin == "" {
			arg = s.Positive()
		}
		args = append(args, arg)
	}
	return args
}

// finish returns a state in which goroutine 1 has returned from fn with no error.
func (f *finder) finish(m *machine.Machine, s *machine.State, fn *model.Func) *machine.State {
	m.Allow(f.steps / 4)
	x := &search{finder: f, m: m, root: fn, until: func(s *machine.State) bool {
		results, _ := s.Results(1)
		for i, r := range fn.Body().Results {
			if r.Type.Name == "error" && results[i].IsKnown() && !results[i].IsZero() || r.Type.Kind == model.Pointer && results[i].IsZero() {
				return false
			}
		}
		return true
	}}
	return x.run(s)
}

// guardsSend reports whether method offers a value in a select that also receives
// from a field, as one does that may be called when the receiver has stopped.
func guardsSend(method *model.Func) bool {
	for in := range method.Body().Instrs() {
		if in.Op == model.OpSelect && !in.Default &&
			slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil }) &&
			slices.ContainsFunc(in.Cases, func(c model.Case) bool {
				from := c.Chan
				if done := from.DefinedBy(model.OpCall); done != nil && len(done.Args) == 1 {
					from = done.Args[0]
				}
				return c.Send == nil && model.PathOf(from).Root == method.Body().Params[0]
			}) {
			return true
		}
	}
	return false
}
