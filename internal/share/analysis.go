package share

import (
	"github.com/concvet/concvet/internal/model"
)

// An analysis is the state of the points-to analysis, and then its result.
type analysis struct {
	solver
	prog  *model.Program
	tests bool

	roots   []*model.Func            // the package's own functions
	named   map[string]*model.Named  // by origin
	methods map[string][]*model.Func // by the origin of the receiver
	private map[string][]*model.Func // the unexported methods, by name

	unknown *node
	places  []*node
	classes map[string][]*node
	structs map[string]*structType // by origin, and by the class of each field
	globals map[string]*set
	funcs   map[*model.Func]*set
	boxes   map[*model.Type]*node // that several instructions share
	bytes   []*node               // the arrays of bytes

	outcomes map[any]*node   // see outcome
	embedded map[string]*set // see embeddedOf

	// numbered holds the addresses that are converted to integers.
	numbered *set

	shared  map[*model.Body]*frame
	frames  map[*model.Body][]*frame
	bodies  []*model.Body // the keys of frames, in order
	unbuilt []*frame

	exposed     map[*model.Type]bool
	sealed      map[string]*set // see heldOutside
	isOpen      map[*model.Func]bool
	records     []*record
	structParts []structPart
	graph       callGraph
}

// An operand is a set of values with their static type.
type operand struct {
	set *set
	typ *model.Type
}

func analyse(prog *model.Program, tests bool) *analysis {
	a := &analysis{
		solver: solver{limit: baseSteps},
		prog:   prog, tests: tests,
		named: map[string]*model.Named{}, methods: map[string][]*model.Func{}, private: map[string][]*model.Func{},
		unknown: &node{kind: unknown}, numbered: new(set),
		classes: map[string][]*node{}, structs: map[string]*structType{}, globals: map[string]*set{},
		funcs: map[*model.Func]*set{}, boxes: map[*model.Type]*node{},
		shared: map[*model.Body]*frame{}, frames: map[*model.Body][]*frame{},
		exposed: map[*model.Type]bool{}, sealed: map[string]*set{}, isOpen: map[*model.Func]bool{},
		graph: newCallGraph(), outcomes: map[any]*node{}, embedded: map[string]*set{},
	}
	a.listDeclarations()
	for _, f := range a.roots {
		if body := f.Body(); body != nil {
			a.frameOf(body)
		}
	}
	a.exposeAPI()
	a.solve()
	a.seedUnreached()
	a.seedUnset()
	a.spreadToEnclosed()
	return a
}

func (a *analysis) listDeclarations() {
	for _, named := range a.prog.Named {
		a.named[named.Type.Origin] = named
	}
	for _, f := range a.prog.Funcs {
		if !a.tests && f.Outermost().Is(model.InTest) {
			continue
		}
		a.roots = append(a.roots, f)
		if f.Recv == nil {
			continue
		}
		origin := f.Recv.Deref().Origin
		a.methods[origin] = append(a.methods[origin], f)
		if !f.Is(model.Exported) {
			a.private[f.Ident] = append(a.private[f.Ident], f)
		}
	}
	if a.prog.Init != nil {
		a.roots = append(a.roots, a.prog.Init)
	}
}

func (a *analysis) solve() {
	for more := true; more; {
		for i := 0; i < len(a.unbuilt); i++ {
			a.unbuilt[i].build()
		}
		a.unbuilt = nil
		more = a.step()
	}
}

// seedUnreached lets the functions that nothing runs be called with anything, because
// they too can have claims and bugs.
func (a *analysis) seedUnreached() {
	reached := map[*model.Func]bool{}
	for f := range a.isOpen {
		a.graph.reach(f, reached)
	}
	for _, inCycle := range []bool{false, true} {
		for _, f := range a.roots {
			if reached[f] || f.Body() == nil || !inCycle && len(a.graph.callers[f]) > 0 {
				continue
			}
			a.seed(a.frameOf(f.Body()))
			a.solve()
			a.graph.reach(f, reached)
		}
	}
}
