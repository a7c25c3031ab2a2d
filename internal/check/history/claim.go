package history

import (
	"cmp"
	"fmt"
	"go/token"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A Claim is a concurrent type and a sequential one with some of its exported methods.
type Claim struct {
	// Unchecked names the other methods, sorted. No history has a call of them.
	Unchecked []string

	prog                   *model.Program
	concurrent, sequential *subject
	names                  []string // of the methods, sorted

	markers       []machine.Marker // the first is zero
	argumentTexts map[call][]string
}

// A subject is one of the two types.
type subject struct {
	*model.Named
	constructor *model.Func   // nil for the zero value
	methods     []*model.Func // in the order of Claim.names; nil if not known
}

// NewClaim pairs the methods of two types of prog. The error says how they differ.
func NewClaim(prog *model.Program, concurrent, sequential *model.Named) (*Claim, error) {
	own, specified := exportedMethods(concurrent), exportedMethods(sequential)
	c := &Claim{
		prog:       prog,
		concurrent: &subject{Named: concurrent, constructor: constructorOf(prog, concurrent)},
		sequential: &subject{Named: sequential, constructor: constructorOf(prog, sequential)},
		names:      slices.Sorted(maps.Keys(specified)),

		markers:       []machine.Marker{{}},
		argumentTexts: map[call][]string{},
	}
	for _, name := range c.names {
		f, ok := own[name]
		g := specified[name]
		if !ok {
			return nil, fmt.Errorf("%s has the method %s, which %s lacks", sequential.Ident, name, concurrent.Ident)
		}
		if hasBody(f) && hasBody(g) && !sameSignature(f.Body(), g.Body()) {
			return nil, fmt.Errorf("%s has %s where %s has %s", sequential.Ident, signature(g), concurrent.Ident, signature(f))
		}
		c.concurrent.methods = append(c.concurrent.methods, f)
		c.sequential.methods = append(c.sequential.methods, g)
		delete(own, name)
	}
	if len(c.names) == 0 {
		return nil, fmt.Errorf("%s has no exported method in common with %s", sequential.Ident, concurrent.Ident)
	}
	c.Unchecked = slices.Sorted(maps.Keys(own))
	return c, nil
}

// exportedMethods leaves out those of an embedded mutex, which are no operations.
func exportedMethods(t *model.Named) map[string]*model.Func {
	methods := maps.Clone(t.Pointer.Methods())
	maps.DeleteFunc(methods, func(name string, f *model.Func) bool {
		if f == nil && embedsLock(t.Type) && slices.Contains(lockMethods, name) {
			return true
		}
		return !token.IsExported(name) || f != nil && f.Pkg == "sync"
	})
	return methods
}

var lockMethods = []string{"Lock", "TryLock", "Unlock", "RLock", "TryRLock", "RUnlock", "RLocker"}

func embedsLock(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Embedded && f.Type.Deref().Kind.IsSync() })
}

func hasBody(f *model.Func) bool { return f != nil && f.Body() != nil }

// sameSignature lets a type parameter stand for any type.
func sameSignature(f, g *model.Body) bool {
	same := func(t, u *model.Type) bool { return t.Name == u.Name || t.Generic || u.Generic }
	return slices.EqualFunc(f.Params[1:], g.Params[1:], func(p, q *model.Value) bool { return same(p.Type, q.Type) }) &&
		slices.EqualFunc(f.Results, g.Results, func(p, q model.Field) bool { return same(p.Type, q.Type) })
}

func signature(f *model.Func) string {
	var params, results []string
	for _, p := range f.Body().Params[1:] {
		params = append(params, p.Type.Name)
	}
	for _, r := range f.Body().Results {
		results = append(results, r.Type.Name)
	}
	text := f.Ident + "(" + strings.Join(params, ", ") + ")"
	if len(results) == 1 {
		text += " " + results[0]
	} else if len(results) > 1 {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return strings.ReplaceAll(text, f.Pkg+".", "")
}

// constructorOf returns the parameterless New… or new… function that makes a t. Of
// several it takes the one with the shortest name.
func constructorOf(prog *model.Program, t *model.Named) *model.Func {
	var best *model.Func
	for _, f := range prog.Funcs {
		if f.Parent != nil || f.Recv != nil || f.Is(model.InTest) && !t.InTest ||
			!strings.HasPrefix(f.Ident, "New") && !strings.HasPrefix(f.Ident, "new") || !hasBody(f) {
			continue
		}
		if len(f.Body().Params) == 0 && model.Makes(f, t) && (best == nil || len(f.Ident) < len(best.Ident)) {
			best = f
		}
	}
	return best
}

// Origin says how the concurrent object is made: "NewQueue()" or "the zero value".
func (c *Claim) Origin() string {
	if f := c.concurrent.constructor; f != nil {
		return f.Ident + "()"
	}
	return "the zero value"
}

// A start is a state that holds a new object.
type start struct {
	state  *machine.State
	object machine.Value // its address
}

// Bounds on the ways through a constructor.
const (
	maxConstructorStates = 4096
	maxStarts            = 32
)

// construct returns every state in which the constructor can return. The callers of
// methods go on after a panic.
func (t *subject) construct(m *machine.Machine) ([]start, *Obstacle) {
	s := m.NewState()
	if !s.InitAgreed() {
		return nil, &Obstacle{
			Pos: t.Pos, Text: "the package's initialisation cannot be run",
			Advice: "move the type to a package whose variables and init functions call no unknown code",
		}
	}
	if t.constructor == nil {
		s.RecoverCalls()
		return []start{{s, s.New(t.Type)}}, nil
	}
	outcomes, complete := s.Outcomes(maxConstructorStates, t.constructor)
	if !complete || len(outcomes) == 0 || len(outcomes) > maxStarts {
		return nil, obstacleIn(t.constructor, t.constructor.Ident+" can go too many ways", simplify)
	}
	var starts []start
	for _, o := range outcomes {
		object, stuck := t.made(o)
		if stuck != nil {
			return nil, stuck
		}
		o.State.RecoverCalls()
		starts = append(starts, start{o.State, object})
	}
	return starts, nil
}

// made returns the address of the object that the constructor has returned.
func (t *subject) made(o machine.Outcome) (machine.Value, *Obstacle) {
	_, why := o.State.End()
	if note := cmp.Or(o.State.Doubt(), why); note != nil {
		return machine.Value{}, noted(note, simplify)
	}
	if o.Returned {
		if object, ok := o.State.Object(o.Results[0], t.constructor.Body().Results[0].Type, t.Type); ok {
			return object, nil
		}
	}
	return machine.Value{}, obstacleIn(t.constructor, t.constructor.Ident+" does not return a "+t.Ident, simplify)
}

// unsupported says why some method cannot be called.
func (c *Claim) unsupported() *Obstacle {
	for i, name := range c.names {
		f := c.concurrent.methods[i]
		if !hasBody(f) || !hasBody(c.sequential.methods[i]) {
			return obstacleIn(f, "the code of "+name+" is not known", leaveOut)
		}
		for _, r := range f.Body().Results {
			if r.Type.Kind == model.Signature || r.Type.Kind == model.Chan {
				return obstacleIn(f, name+" returns a function or a channel, which cannot be compared", leaveOut)
			}
		}
		for _, t := range c.parameters(i) {
			if !machine.CanSample(t) {
				return obstacleIn(f, fmt.Sprintf("%s takes a %s, of which concvet cannot make samples", name, t.Name), leaveOut)
			}
		}
	}
	return nil
}

// silent returns an obstacle if the methods that are checked can show nothing of the state, and
// others are left out. Any code would then pass.
func (c *Claim) silent() *Obstacle {
	mayRefer := func(v *model.Value) bool { return !v.Type.IsScalar() }
	mayReply := func(f *model.Func) bool {
		return len(f.Body().Results) > 0 || slices.ContainsFunc(f.Body().Params[1:], mayRefer)
	}
	if len(c.Unchecked) == 0 || slices.ContainsFunc(c.sequential.methods, mayReply) {
		return nil
	}
	advice := fmt.Sprintf("give %s one of the methods that it lacks: %s", c.sequential.Ident, strings.Join(c.Unchecked, ", "))
	return obstacleIn(nil, "no method of "+c.sequential.Ident+" returns anything, so there is nothing to compare", advice)
}

// parameters returns the types of the parameters of a method, from the side that
// does not leave them generic.
func (c *Claim) parameters(method int) []*model.Type {
	var list []*model.Type
	specified := c.sequential.methods[method].Body().Params[1:]
	for i, p := range c.concurrent.methods[method].Body().Params[1:] {
		if p.Type.Generic {
			p = specified[i]
		}
		list = append(list, p.Type)
	}
	return list
}
