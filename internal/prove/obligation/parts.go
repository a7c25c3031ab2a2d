package obligation

import (
	"github.com/concvet/concvet/internal/logic/arith"
	"github.com/concvet/concvet/internal/logic/smt"
)

// newRun joins the parts of a run. Each uses only those before it, but through the
// interfaces observer, invoker, enterer and regionRunner.
func (s *search) newRun(p plan) *run {
	s.params, s.inferred, s.guessing, s.recursed, s.unrenewed = nil, inferredContract{}, notGuessing, 0, nil
	goal, prover, written, classes, coverage, layouts := &s.goal, s.prover, s.directives, s.classes, &s.coverage, s.layouts
	effects := s.effects

	// Bookkeeping.
	clock := &clock{now: 1}
	budget := &budget{fn: s.root.fn, limit: s.cfg.Steps, steps: s.steps, arith: new(arith.Solver)}
	chooser := &chooser{plan: p}
	journal := &journal{budget: budget}

	// Values and memory.
	logic := &logic{
		clock: clock, budget: budget, journal: journal, arith: budget.arith, solver: s.cfg.Solver,
		vars: map[smt.Term]variable{}, signed: map[smt.Term]smt.Term{}, large: map[smt.Term]bool{},
		wrappings: map[wrapping]smt.Term{},
	}
	bounds := &bounds{logic: logic}
	memory := &memory{
		clock: clock, budget: budget, chooser: chooser, logic: logic, goal: goal, written: written,
		classes: classes, globals: map[string]*loc{},
	}
	values := &evaluator{clock: clock, logic: logic, memory: memory, aliases: map[[2]*loc]smt.Term{}}
	paths := &paths{budget: budget, logic: logic, memory: memory, values: values, layouts: layouts}
	panics := &panics{logic: logic, memory: memory, values: values, paths: paths, effects: effects, nilPanics: s.u.NilPanics}
	containers := &containers{
		chooser: chooser, logic: logic, memory: memory, values: values, paths: paths, classes: classes,
		goal: goal, iterators: map[*loc]mapRange{},
	}

	links := &links{clock: clock, journal: journal, logic: logic, memory: memory, classes: classes}
	risers := &risers{
		chooser: chooser, journal: journal, logic: logic, memory: memory, classes: classes,
		paths: paths, floors: map[course]atomicFloor{}, always: memory.newLoc(opaqueType, source{}),
	}

	retries := &retries{
		clock: clock, chooser: chooser, journal: journal, logic: logic, memory: memory, paths: paths, risers: risers,
		loaded: map[*loc]*loc{},
	}

	// Obligations and contracts.
	levels := newLevels(memory, written)
	ledger := &ledger{clock: clock, journal: journal, logic: logic}
	waits := &waits{
		journal: journal, logic: logic, memory: memory, levels: levels, ledger: ledger, written: written,
		classes: classes, ranks: s.ranks,
	}
	protocols := &protocols{chooser: chooser, logic: logic, goal: goal, written: written, classes: classes}
	homes := &homes{
		journal: journal, levels: levels, protocols: protocols, classes: classes, written: written,
		coverage: coverage,
	}
	lender := &lender{memory: memory, homes: homes}
	pledges := &pledges{
		journal: journal, logic: logic, levels: levels, homes: homes, written: written, classes: classes,
		coverage: coverage, prover: prover, waits: waits, goal: goal,
	}
	assertions := &assertions{
		pledges: pledges,
		journal: journal, logic: logic, memory: memory, values: values, containers: containers, paths: paths,
		levels: levels, ledger: ledger, waits: waits, protocols: protocols, written: written,
	}
	recursion := &recursion{
		chooser: chooser, logic: logic, protocols: protocols, lender: lender, assertions: assertions, goal: goal,
		links: links, descent: anywhere,
	}
	applier := &applier{
		journal: journal, logic: logic, memory: memory, values: values, containers: containers, paths: paths,
		panics: panics, levels: levels, ledger: ledger, waits: waits, protocols: protocols, lender: lender,
		assertions: assertions, recursion: recursion, goal: goal, written: written, prover: prover,
	}

	// Channels.
	passengers := &passengers{
		chooser: chooser, journal: journal, logic: logic, memory: memory, ledger: ledger, protocols: protocols,
		shapes: map[*site][]*shape{},
	}
	requests := &requests{
		chooser: chooser, journal: journal, memory: memory, paths: paths, ledger: ledger, passengers: passengers,
		lines: map[*site]*loc{},
	}
	collections := &collections{
		chooser: chooser, journal: journal, logic: logic, memory: memory, ledger: ledger, passengers: passengers,
	}
	messages := &messages{
		journal: journal, logic: logic, memory: memory, paths: paths, levels: levels, protocols: protocols,
		lender: lender, assertions: assertions, written: written,
	}
	cargoes := &cargoes{
		chooser: chooser, journal: journal, memory: memory, ledger: ledger, protocols: protocols,
		assertions: assertions,
	}
	flags := &stopFlags{chooser: chooser, journal: journal, logic: logic, memory: memory, paths: paths, ledger: ledger}
	signals := &signals{flags: flags, clock: clock, chooser: chooser, logic: logic, ledger: ledger, protocols: protocols}
	creditor := &creditor{
		chooser: chooser, journal: journal, logic: logic, ledger: ledger, waits: waits, protocols: protocols,
		classes: classes,
	}
	channels := &channels{
		clock: clock, chooser: chooser, journal: journal, logic: logic, memory: memory, values: values,
		paths: paths, panics: panics, ledger: ledger, waits: waits, protocols: protocols, messages: messages,
		cargoes: cargoes, signals: signals, creditor: creditor, written: written, requests: requests,
	}

	// Goroutines and the library.
	unseen := &unseenCode{
		budget: budget, chooser: chooser, journal: journal, logic: logic, memory: memory, containers: containers,
		paths: paths, panics: panics, ledger: ledger, waits: waits, goal: goal, written: written,
		coverage: coverage, classes: classes, effects: effects, risers: risers, pledges: pledges,
	}
	goroutines := &goroutines{
		clock: clock, chooser: chooser, journal: journal, logic: logic, bounds: bounds, memory: memory,
		paths: paths, ledger: ledger, waits: waits, unseen: unseen, goal: goal,
	}
	mutexes := &mutexes{
		clock: clock, memory: memory, containers: containers, paths: paths, ledger: ledger, waits: waits,
		signals: signals,
	}
	groups := &groups{journal: journal, logic: logic, memory: memory, ledger: ledger, waits: waits, goroutines: goroutines, passengers: passengers}
	conds := &conds{
		clock: clock, chooser: chooser, logic: logic, memory: memory, ledger: ledger, waits: waits,
		signals: signals, mutexes: mutexes,
	}
	timers := &timers{clock: clock, logic: logic, memory: memory, ledger: ledger, goroutines: goroutines, classes: classes}
	contexts := &contexts{
		memory: memory, paths: paths, signals: signals, panics: panics, unseen: unseen, goroutines: goroutines,
	}
	library := &library{
		risers: risers, retries: retries,
		logic: logic, memory: memory, containers: containers, panics: panics, protocols: protocols,
		channels: channels, mutexes: mutexes, groups: groups, conds: conds, timers: timers, contexts: contexts,
		unseen: unseen, written: written, flags: flags,
	}

	// Control.
	calls := &calls{
		pledges: pledges, levels: levels, links: links,
		journal: journal, memory: memory, paths: paths, panics: panics, waits: waits, goroutines: goroutines,
		mutexes: mutexes, contexts: contexts, unseen: unseen, library: library, applier: applier, goal: goal,
		homes: homes, classes: classes, written: written, coverage: coverage,
	}
	loops := &loops{
		links: links, retries: retries,
		clock: clock, budget: budget, chooser: chooser, journal: journal, logic: logic, bounds: bounds,
		memory: memory, values: values, containers: containers, paths: paths, levels: levels, ledger: ledger,
		waits: waits, assertions: assertions, goal: goal, written: written, collections: collections,
	}
	stepper := &stepper{
		pledges: pledges, links: links, risers: risers, retries: retries,
		logic: logic, memory: memory, values: values, containers: containers, panics: panics, homes: homes,
		channels: channels, calls: calls, collections: collections, flags: flags,
	}
	interpreter := &interpreter{
		clock: clock, budget: budget, logic: logic, panics: panics, values: values, paths: paths, levels: levels,
		calls: calls, loops: loops, stepper: stepper, written: written, coverage: coverage,
	}
	summariser := &summariser{
		journal: journal, memory: memory, protocols: protocols, cargoes: cargoes, goal: goal, classes: classes,
		requests: requests, collections: collections,
	}

	memory.monitors = []monitor{flags, conds}
	containers.collections, assertions.collections = collections, collections
	memory.observer, calls.interpreter, loops.interpreter = homes, interpreter, interpreter
	goroutines.calls, mutexes.calls, groups.calls, unseen.calls = calls, calls, calls, calls
	assertions.interpreter = interpreter
	return &run{
		risers: risers, retries: retries,
		clock: clock, budget: budget, chooser: chooser, journal: journal, logic: logic, memory: memory,
		paths: paths, levels: levels, ledger: ledger, waits: waits, protocols: protocols, lender: lender,
		assertions: assertions, unseen: unseen, goroutines: goroutines, recursion: recursion,
		interpreter: interpreter, summariser: summariser, goal: goal, written: written, prover: prover,
	}
}
