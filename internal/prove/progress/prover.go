package progress

import (
	"fmt"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/unit"
	"github.com/concvet/concvet/rgcore"
)

// DefaultBudget is how many steps the lowering of one operation may take.
const DefaultBudget = 100_000

// A Prover analyses the functions of one package. It is not safe for concurrent use.
type Prover struct {
	unit   *unit.Unit
	budget int
	used   int

	claims     map[*model.Func][]*unit.Directive
	typeClaims map[string][]*unit.Directive
	calls      map[string]rgcore.Bound // the answers of callsInto

	holderClaims map[string][]*unit.Directive

	// hopeful is the same prover, but that it takes every call of unknown code for one step.
	hopeful *Prover
	strict  *Prover // of which this is the hopeful one, or nil

	// assumed gathers what the proof under way rests on.
	assumed []lower.Assumption

	// Test files are no operations beside the code that they test.
	worlds [2]*world
}

// New returns a prover that spends at most budget steps on lowering each operation.
func New(u *unit.Unit, budget int) *Prover {
	return &Prover{unit: u, budget: budget, calls: map[string]rgcore.Bound{}}
}

// Used returns the steps that all lowering has taken so far.
func (p *Prover) Used() int {
	if p.hopeful != nil {
		return p.used + p.hopeful.used
	}
	return p.used
}

// A world is the package with or without its test files.
type world struct {
	*Prover
	access  *access.Package
	graphs  map[graphKey][]*lower.Result // with various options
	objects map[string]*object

	// naive is the same world with no knowledge of the values that locations hold.
	naive   *world
	isNaive bool

	// lender is the strict world of a hopeful one. Its graphs serve here too, but not the other
	// way round, since what a graph knows of memory rests on the graphs of the writers.
	lender *world
}

type graphKey struct {
	fn    *model.Func
	watch string
	only  *access.Operations
	given *lower.Given // if it names functions
}

// objectOf returns the concurrent object to which f belongs.
func (p *Prover) objectOf(f *model.Func) *object {
	return p.world(f.Outermost().Is(model.InTest)).object(access.Receiver(f))
}

func (p *Prover) world(tests bool) *world {
	i, info := 0, share.Of
	if tests {
		i, info = 1, share.WithTests
	}
	if p.worlds[i] == nil && p.strict != nil {
		p.worlds[i] = p.newWorld(p.strict.world(tests).access)
		p.worlds[i].lender = p.strict.world(tests)
	} else if p.worlds[i] == nil {
		p.worlds[i] = p.newWorld(access.New(p.unit.Program, info(p.unit.Program)))
	}
	return p.worlds[i]
}

func (p *Prover) newWorld(a *access.Package) *world {
	return &world{Prover: p, access: a, graphs: map[graphKey][]*lower.Result{}, objects: map[string]*object{}}
}

func (w *world) object(receiver string) *object {
	if w.objects[receiver] == nil {
		w.objects[receiver] = &object{
			world: w, receiver: receiver, rivals: map[[2]string]*rivals{}, systems: map[*lower.Graph]*system{},
			values: map[string][]int64{}, trends: map[trendKey]lower.Trend{}, rings: map[string]*ring{}, orders: map[string]*order{},
			lags: map[string]*lag{}, settled: map[string]outcome{}, reachable: map[*lower.Graph]map[*lower.Edge]bool{},
		}
	}
	return w.objects[receiver]
}

// A watch says for which locations a graph keeps debts.
type watch struct {
	locations []*access.Location
	serving   *access.Location
}

func (w watch) key() string {
	var keys []string
	for _, l := range w.locations {
		keys = append(keys, l.Key())
	}
	if w.serving != nil {
		keys = append(keys, "serving "+w.serving.Key())
	}
	return strings.Join(keys, ";")
}

// lower returns the graph of f. If that is over budget and f is one of the operations
// on a location, it makes do with a graph that enters only the calls that can write there.
func (o *object) lower(f *model.Func, w watch, among *access.Operations) (*lower.Graph, error) {
	config := o.config(f, w)
	l := o.cached(graphKey{fn: f, watch: w.key()}, config)
	if l.Err != nil && among != nil {
		config.Only = among.Writes
		l = o.cached(graphKey{fn: f, watch: w.key(), only: among}, config)
	}
	return l.Graph, l.Err
}

func (o *object) config(f *model.Func, w watch) lower.Config {
	config := lower.Config{
		Program: o.unit.Program, Access: o.access, Budget: o.budget, Trust: o.trust, Watch: w.locations, Serving: w.serving,
		Returning: o.Returning(f), Claimed: o.Claimed, MayAbort: o.mayAbort, Hopeful: o.strict != nil,
	}
	if !o.isNaive && f.Has(model.Loops) {
		config.Values, config.Turn, config.OnlyFlagsLinked = o.valuesAt, o.turnOf, o.onlyFlagsLinked
		config.Trend = func(loc *access.Location) lower.Trend { return o.trendAt(f, loc) }
	}
	return config
}

func (w *world) cached(key graphKey, config lower.Config) *lower.Result {
	for from := w; from != nil; from = from.lender {
		for _, l := range from.graphs[key] {
			if l.Serves(config.Options()) {
				return l
			}
		}
	}
	l := lower.Lower(config, key.fn)
	w.used += l.Steps
	w.graphs[key] = append(w.graphs[key], l)
	return l
}

// hopeless returns the first call of unknown code that f can make, if there is one.
// Most large functions have one, and finding it takes a fraction of their graph.
func (o *object) hopeless(f *model.Func) *Obstacle {
	config := o.config(f, watch{})
	config.Impatient = true
	if h, ok := o.cached(graphKey{fn: f}, config).Err.(*lower.Hazard); ok {
		return hazardous(*h)
	}
	return nil
}

// An Obstacle is what stopped a proof.
type Obstacle struct {
	Pos   model.Pos
	Text  string       // follows "it": "waits for s.mu, which other packages can hold"
	Steps []model.Step // further places that explain it

	// Advice is what the author can do about it.
	Advice string

	// Cause is set if the analysis did not finish.
	Cause skip.Cause

	// Loose says that there is a bound, which Text gives, but not the one claimed.
	Loose bool
}

func obstacle(pos model.Pos, format string, args ...any) *Obstacle {
	return &Obstacle{Pos: pos, Text: fmt.Sprintf(format, args...)}
}

func (o *Obstacle) note(pos model.Pos, format string, args ...any) *Obstacle {
	o.Steps = append(o.Steps, model.Step{Pos: pos, Text: fmt.Sprintf(format, args...)})
	return o
}

// overBudget words the error with which the lowering of f has ended.
func (p *Prover) overBudget(f *model.Func, err error) *Obstacle {
	if limit, ok := err.(*lower.Limit); ok {
		return &Obstacle{Pos: limit.Pos, Text: limit.What, Advice: limit.Advice, Cause: skip.Budget}
	}
	o := obstacle(f.Pos, "has more states than the budget of %d steps allows", p.budget)
	o.Cause, o.Advice = skip.Budget, "raise -lockfree.steps and -boundedprogress.steps, or split the function"
	return o
}

// catch, when deferred, turns a panic into an obstacle.
func catch(f *model.Func, o **Obstacle) {
	if cause := recover(); cause != nil {
		*o = obstacle(f.Pos, "made the analysis fail (%v)", cause)
		(*o).Cause = skip.Panic
	}
}
