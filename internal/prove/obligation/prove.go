package obligation

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// DefaultSteps is the default budget of one function's proof.
const DefaultSteps = 1_000_000

// A Config supplies what the model of a package does not hold.
type Config struct {
	Steps  int // the budget of each function that is checked on its own
	Solver smt.Solver

	// Imports holds the Export of each imported package that has one.
	Imports []string

	// Implements reports whether a type of the package, or a pointer to it, implements
	// the interface that declares method.
	Implements func(t *model.Named, method *model.Func) bool

	// Exports returns the exported functions and methods of the package that declares
	// an imported field or variable.
	Exports func(class string) []*model.Func

	// Strict lets a panic of the prover through, for tests.
	Strict bool
}

// A Result holds the outcome of all the claims that bear on a package.
type Result struct {
	Failures []*Failure
	Verdicts []Verdict // of the package's own directives, in source order
	Skips    []skip.Skip
	Clients  map[*unit.Directive]Clients // of the claims on types that can be checked

	// Export is what importers need in order to apply the contracts, or "".
	Export string
}

// A Failure is a fault and the claims that it defeats.
type Failure struct {
	Fault
	Claims    []*unit.Directive // own or imported
	Funcs     []*model.Func     // in whose proofs it was found
	Values    string            // for which it arises, such as "n = 0"; may be empty
	SolverErr error             // set if Z3 might have settled it and did not
}

// A Verdict is the outcome of one directive.
type Verdict struct {
	Directive *unit.Directive
	Trusted   bool
	Failure   *Failure   // that defeats it, or a contract on which it rests; nil if it is proved
	RestsOn   []*Failure // of other claims, that its proof takes to hold

	Assumptions []string
	Inferred    []string // directives that could be written
}

// A prover holds what is shared between the roots of one package.
type prover struct {
	cfg Config
	*directives
	coverage
	classes *classes
	effects *effect.Analysis

	bodies          []*model.Func               // the package's functions, and the wrappers and instances that they mention
	reached         []*model.Func               // the imported functions that they may run
	instanceCallers map[model.Pos][]*model.Func // by the position of the generic function
	callers         callers
	bound           map[*model.Func]bool // it implements an interface method with a contract
	sought          map[string]bool      // classes whose holders are relevant
	foreign         []*model.Func        // imported functions that may hold one
	borrowed        []*summary           // and the summaries of those with contracts

	roots     []root
	order     []root // of all the summaries, as they were finished
	discarded []root // whose summaries rested on an assumption, and may not have been made again
	summaries map[root]*summary
	proofs    map[root]int // how often each has been proved
	imported  map[string]*summary

	implemented map[*model.Func][]*model.Func
	ranks       map[string]string // by class of lock; see waits.ranked
	layouts     *layouts
	clientCalls map[*model.Func]*model.Instr
}

// A coverage says which functions the proof must cover, and which it has.
type coverage struct {
	relevant map[*model.Func]bool // it bears on some claim
	entered  map[*model.Func]bool // some run has been in its body
	loose    map[*model.Func]bool // it has escaped as a value
	supplied []root               // it is given where a pledge speaks for it
}

// Applies reports whether the package has a claim, or imports a contract.
func Applies(u *unit.Unit) bool {
	return slices.ContainsFunc(u.Directives, isClaim) ||
		slices.ContainsFunc(u.Imported, func(d *unit.Directive) bool { return isClaim(d) && (d.Expr != nil || d.Site == spec.OnFuncHolder) })
}

// Prove checks the claims of a package, and its calls of functions with contracts.
func Prove(u *unit.Unit, cfg Config) *Result {
	written := readDirectives(u)
	p := &prover{
		cfg:         cfg,
		directives:  written,
		classes:     newClasses(written),
		effects:     effect.Of(u.Program),
		bound:       map[*model.Func]bool{},
		sought:      map[string]bool{},
		summaries:   map[root]*summary{},
		proofs:      map[root]int{},
		imported:    map[string]*summary{},
		implemented: map[*model.Func][]*model.Func{},
		clientCalls: map[*model.Func]*model.Instr{},
		ranks:       map[string]string{},
	}
	p.coverage = coverage{relevant: map[*model.Func]bool{}, entered: map[*model.Func]bool{}, loose: map[*model.Func]bool{}}
	p.layouts = &layouts{p.directives, map[*model.Body]layout{}}
	for _, data := range cfg.Imports {
		// If it cannot be read, the contracts in it have no summary and their calls are not proved.
		_ = json.Unmarshal([]byte(data), &p.imported)
	}
	p.findCallers()
	p.findRelevant()
	p.checkContracts()
	// Importers must learn which claims fail with their findings ignored.
	if u.FactsOnly && !slices.ContainsFunc(u.Directives, func(d *unit.Directive) bool { return d.Silences("contract") }) {
		return &Result{Export: p.export()}
	}
	p.checkClients()
	p.checkOpenings()
	res := p.judge()
	res.Export, res.Clients = p.export(), map[*unit.Directive]Clients{}
	for _, d := range p.types {
		if p.uncheckableType(d) == nil {
			res.Clients[d] = p.clientsOf(d)
		}
	}
	return res
}

// export encodes the summaries of the functions with contracts, own and imported.
func (p *prover) export() string {
	all := maps.Clone(p.imported)
	for _, r := range p.roots {
		if r.kind != contracted {
			continue
		}
		sum, name := new(summary), r.declarer().Name
		if old := all[name]; old != nil {
			sum.absorb(old)
		}
		sum.absorb(p.summaryOf(r))
		sum.Assumptions = p.summaryOf(r).Assumptions
		sum.Edges = slices.DeleteFunc(sum.Edges, func(e edge) bool { return e.From.Scope == promise })
		sum.Faults = slices.DeleteFunc(sum.Faults, func(f levelFault) bool { return f.On.Scope == promise })
		all[name] = sum
	}
	if len(all) == 0 {
		return ""
	}
	data, err := json.Marshal(all)
	if err != nil {
		panic(err) // summaries are plain data
	}
	return string(data)
}
