package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/arith"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A run is one symbolic execution of a root and of the goroutines that it starts.
type run struct {
	*search
	arith arith.Solver
	clock int
	vars  map[smt.Term]variable

	locs      []*loc
	globals   map[string]*loc
	pseudo    map[level]*loc
	aliases   map[[2]*loc]smt.Term
	iterators map[*loc]*loc // the map that each iterator ranges over
	exposures []*loc        // the run's own locs, in the order in which others came to reach them

	// self is the level of the claim that no goroutine of the run is ever blocked.
	// residue is that of whatever the root's caller owes during the call.
	// ending is the root's own terminates.
	self, residue, ending node

	doom      *Fault // defeats the claim on the root whatever is chosen
	doomedAt  int
	guessing  guessing
	recursed  int // counts the root's calls of itself while its contract is guessed
	params    []value
	inferred  inferredContract
	unrenewed []string // the clauses of ensures whose obligation may be the one that was handed in

	log
	quiet         int // above zero, nothing is logged
	guessingSteps int // above zero, integers do not wrap: the invariant that would show it is yet to be found
	activity      int // counts changes to ledgers
	choices       []choice
	stale         bool // something was learnt that an earlier part of the run needed
}

// A log is what a run has found so far. It can be cut back to an earlier length.
type log struct {
	links  []link
	faults []failure
	adds   []node // the wait groups that were added to
}

// A link says that the holder of from may wait for the holder of to.
type link struct {
	from, to node
	steps    []model.Step
}

type failure struct {
	on node
	*Fault
}

// A site is an object or call as it is known from run to run of one search: an
// instruction and the calls that led to it, or a part of such an object.
type site struct {
	parts map[any]*site
	name  string

	volatile bool // a goroutine writes it while another uses it
	channelUse
	isLatch bool
	latch   *site // of a condition variable: the flag that is waited for
}

func (s *site) part(key any) *site {
	p := s.parts[key]
	if p == nil {
		if p = new(site); s.parts == nil {
			s.parts = map[any]*site{}
		}
		s.parts[key] = p
	}
	return p
}

// learn sets a flag that outlives the run. If it is news, the run must be repeated.
func (x *run) learn(flag *bool) {
	if !*flag {
		*flag, x.stale = true, true
	}
}

// A choice is a point at which the proof could go another way.
type choice struct {
	site    *site
	options int
	about   []*site // the objects whose faults another option might cure; all if nil
}

// choose returns which of n options the search wants tried.
func (x *run) choose(at *site, n int, about ...*site) int {
	if n <= 1 {
		return 0
	}
	if !slices.ContainsFunc(x.choices, func(c choice) bool { return c.site == at }) {
		x.choices = append(x.choices, choice{at, n, about})
	}
	return x.plan[at] % n
}

func (x *run) tick() int {
	x.clock++
	return x.clock
}

// A surrender is the panic with which a run gives up.
type surrender struct {
	fault  *Fault
	budget bool
}

func (x *run) giveUp(f *Fault) { panic(surrender{fault: f}) }

// doomedShare is the part of the budget that a proof gets once it cannot succeed. It
// goes on only to find out which other claims the function spoils.
const doomedShare = 20

func (x *run) spend(steps int) {
	x.steps += steps
	if x.doom != nil && x.steps+x.arith.Work > x.doomedAt+x.cfg.Steps/doomedShare {
		x.giveUp(x.doom)
	}
	if x.steps+x.arith.Work > x.cfg.Steps {
		message := fmt.Sprintf("the proof of %s is over its budget of %d steps", x.root.fn, x.cfg.Steps)
		panic(surrender{&Fault{Pos: x.root.fn.Pos, Message: message}, true})
	}
}

// follows reports whether goal is easily seen to hold in s. It is for guesses and
// shortcuts, where a wrong "no" only costs precision.
func (x *run) follows(s *state, goal smt.Term) bool {
	if goal == smt.True || goal == smt.False {
		return goal == smt.True
	}
	x.spend(1 + len(s.facts)/8)
	return x.arith.Implies(s.facts, goal) == arith.Valid
}

// holds reports whether goal holds in s, asking Z3 if need be.
func (x *run) holds(s *state, goal smt.Term) bool {
	if goal == smt.True || goal == smt.False || x.quiet > 0 {
		return x.follows(s, goal)
	}
	x.spend(1)
	answer := x.arith.Implies(s.facts, goal)
	if answer != arith.Unsure {
		return answer == arith.Valid
	}
	x.spend(solverCost)
	valid, _, err := x.cfg.Solver.Prove(x.question(s, goal), solverLimit)
	if err != nil && x.solverErr == nil {
		x.solverErr = err
	}
	return valid && err == nil
}

const (
	solverCost  = 500 // the steps that a question to Z3 counts for
	solverLimit = 200_000
)

func (x *run) question(s *state, goal smt.Term) smt.Term {
	return smt.Implies(smt.And(x.arith.Relevant(s.facts, goal)...), goal)
}

// quietly runs f without logging.
func (x *run) quietly(f func()) {
	x.quiet++
	defer func() { x.quiet-- }()
	f()
}

func (x *run) link(from, to node, steps ...model.Step) {
	if x.quiet == 0 {
		x.spend(1)
		x.links = append(x.links, link{from, to, steps})
	}
}

func (x *run) fail(f *Fault, on ...node) {
	if x.quiet == 0 {
		for _, k := range on {
			x.faults = append(x.faults, failure{k, f})
		}
	}
}

// at returns a node for a level that belongs to no object of the run.
func (x *run) at(lv level) node {
	r := lv.Role
	lv.Role = 0
	l := x.pseudo[lv]
	if l == nil {
		l = x.newLoc(opaqueType, source{name: lv.String(), born: 1})
		l.level, x.pseudo[lv] = &lv, l
		if lv.Scope == shared {
			l.class = lv.Name
		}
	}
	return node{l, r}
}

// promise returns the level of the claim that d makes.
func (x *run) promise(d *unit.Directive) node { return x.at(x.promiseOf(d)) }

func (x *run) assumes(text string) {
	if !slices.Contains(x.assumptions, text) {
		x.assumptions = append(x.assumptions, text)
	}
}

// bit returns 1 for true and 0 for false.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
