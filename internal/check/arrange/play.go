package arrange

import (
	"go/types"
	"slices"
	"time"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// The limits of one run.
const (
	runSteps     = 60_000
	maxTurns     = 1500 // before the goroutines must come to rest
	maxAlarms    = 24   // during one wait of the test
	loopRounds   = 3    // of a step that loops, beyond what fills the largest buffer
	maxBuffer    = 1024 // that such a step fills
	maxStubCalls = 320  // of one method
)

// A stage is what the runs of one search share.
type stage struct {
	unit  *unit.Unit
	goal  *target
	m     *machine.Machine
	start *machine.State // after the package's initialisation
	types map[types.Type]*model.Type
}

func newStage(u *unit.Unit, goal *target) *stage {
	m := machine.New(u.Program, machine.Config{Grain: machine.Acquires, Library: true, World: true, Concrete: true})
	m.Host = machine.Host{Processors: 2, Getenv: func(string) string { return "" }}
	start := m.NewState()
	m.Allow(10 * runSteps)
	if !start.Init() {
		start = m.NewState()
	}
	if goal.Recovers.IsValid() {
		start.RecoverCalls()
	}
	return &stage{unit: u, goal: goal, m: m, start: start, types: map[types.Type]*model.Type{}}
}

// A run is what one play of a script has shown.
type run struct {
	reached bool
	crashed bool // in another way than the goal's
	steps   int
	stopped string // why it could not go on

	blocks map[*model.Block]int // how often each has run
	rests  []uint64             // digests of where the goroutines waited
	passed marks
	placed int // how many places of the goal had a goroutine at once

	// What a change to the script could act on.
	stubCalls []stubCall
	alarms    []time.Duration
	variables []string // of the environment
	guesses   []guess
	hot       *stubCall // a stub that is called without end

	busy   map[int]bool // the steps after which some goroutine had yet to come to rest
	ending ending

	// These are kept only on request.
	turns   []script.Turn
	pending []script.Turn
	touches []string
	panics  []*script.Step // whose calls have panicked
}

// A player plays one script under one schedule.
type player struct {
	*stage
	*run
	*scheduler
	plan    *plan
	s       *machine.State
	records bool

	results     map[resultKey]machine.Value
	failed      map[int]bool // the steps that have returned an error
	things      map[int]machine.Value
	stubs       map[int]*script.Expr
	calls       map[stubCall]int    // of each method so far, under the nth 0
	inStub      map[int][]stubFrame // by goroutine
	open        map[int]bool        // gates
	parked      map[int]bool        // the goroutines that were blocked when all was last at rest, and still are
	moved       map[int]bool
	loopers     []*looper
	buffer      int             // the largest that has been used, and that a loop can fill
	copying     int             // what changing the buffers has cost, which the machine does not count
	locks       []machine.Value // those that the goal's operations have taken
	contexts    []machine.Value
	connections []machine.Value
	stepOf      map[int]*script.Step // by the goroutine that makes the call
	ties        *ties
	hasPanicked bool  // where the goal recovers
	latest      marks // those made since a goroutine began to spin
	calling     int   // the goroutine of the call that the test waits for
	events      int   // that have been looked at
}

// A looper is a goroutine that makes one call again and again.
type looper struct {
	id, rounds int
	fn         machine.Value
	args       []machine.Value
}

// abandon is the value of a panic that ends a run, and says why.
type abandon string

// play runs p under the schedule that the seed picks.
func (st *stage) play(p *plan, seed uint64, records bool) *run {
	pl := &player{
		stage: st, plan: p, ties: newTies(), stepOf: map[int]*script.Step{}, s: st.start.Clone(), records: records, scheduler: newScheduler(seed),
		parked: map[int]bool{}, moved: map[int]bool{},
		run:     &run{blocks: map[*model.Block]int{}, busy: map[int]bool{}},
		results: map[resultKey]machine.Value{}, failed: map[int]bool{}, things: map[int]machine.Value{},
		stubs: map[int]*script.Expr{}, calls: map[stubCall]int{}, inStub: map[int][]stubFrame{}, open: map[int]bool{},
	}
	st.m.Allow(runSteps)
	st.m.Charge(overhead)
	st.m.Visit = pl.visit
	st.m.Host = machine.Host{Processors: []int{2, 8}[seed/plainSeeds%2], Getenv: pl.getenv}
	before := st.m.Used()
	pl.playAll()
	st.m.Charge(pl.copying)
	pl.run.steps = st.m.Used() - before
	pl.recordPending()
	return pl.run
}

// overhead is what making and judging a script costs, in steps of the machine.
const overhead = 400

// elementsPerStep is how much of a buffer costs a step. The machine copies it on each use.
const elementsPerStep = 16

func (p *player) playAll() {
	defer func() {
		switch why := recover().(type) {
		case nil:
		case abandon:
			p.stopped = string(why)
			p.judgeStop()
		default:
			panic(why)
		}
	}()
	for i, step := range p.plan.Steps {
		p.recordStep(i)
		p.do(step)
		p.observe()
		if step.Settles {
			p.busy[i] = p.isBusy()
			p.rest()
		} else {
			p.race()
		}
	}
	p.judgeEnd()
}

func (p *player) do(step *script.Step) {
	switch step.Action {
	case script.Call:
		p.hold(step, p.call(step))
	case script.Go:
		fn, args := p.callOf(step.Expr, nil)
		if id := p.begin(step, fn, args); step.Loops {
			p.loopers = append(p.loopers, &looper{id: id, fn: fn, args: args})
		}
	case script.Cancel:
		p.s.Close(p.target(step.Target))
	case script.Close:
		p.close(step)
	case script.Send:
		p.s.Go(p.m.Func(world.Func("SendOnce")), p.target(step.Target), p.assign(step.Expr, p.elemOf(step.Target), nil))
	case script.Receive:
		name := "ReceiveOnce"
		if step.Loops {
			name = "Drain"
		}
		p.s.Go(p.m.Func(world.Func(name)), p.evaluate(step.Expr, nil))
	case script.Open:
		p.openGate(step.Target)
	case script.HangUp:
		p.alone(p.m.Func(world.Func("HangUp")), p.target(step.Target))
	case script.Sleep:
		p.sleep(step.Duration)
	}
}

// close refuses a channel that the test also sends on, since mended code may take its values later.
func (p *player) close(step *script.Step) {
	sends := func(s *script.Step) bool { return s.Action == script.Send && s.Target == step.Target }
	if slices.ContainsFunc(p.plan.Steps, sends) || !p.s.Close(p.target(step.Target)) {
		panic(abandon("the test misuses its channel"))
	}
}

func (p *player) elemOf(channel int) types.Type {
	for x := range p.plan.Exprs() {
		if x.Kind == script.Channel && x.ID == channel {
			return x.Type.(*types.Chan).Elem()
		}
	}
	return nil
}

func (p *player) openGate(id int) {
	if p.open[id] {
		panic(abandon("the test opens a gate twice"))
	}
	p.open[id] = true
}

// begin starts the call of a step, and returns its goroutine.
func (p *player) begin(step *script.Step, fn machine.Value, args []machine.Value) int {
	id := p.s.Go(fn, args...)
	p.stepOf[id] = step
	p.ties.join(goroutine(id), stepID(step.ID))
	for x := range step.Expr.All() {
		if x.Kind == script.Result {
			p.ties.join(goroutine(id), stepID(x.ID))
		}
	}
	return id
}

// call evaluates a step while the other goroutines run, and lets time pass if it must.
func (p *player) call(step *script.Step) []machine.Value {
	x := step.Expr
	if !x.IsCall() {
		return []machine.Value{p.evaluate(x, nil)}
	}
	fn, args := p.callOf(x, nil)
	id := p.begin(step, fn, args)
	p.calling = id
	p.observe()
	for turns, alarms := 0, 0; !p.s.Done(id); turns++ {
		if turns > maxTurns {
			panic(abandon("a call does not come to rest"))
		}
		if p.move(false) {
			continue
		}
		p.noteRest()
		d, ok := p.s.NextAlarm()
		alarms++
		if !ok || alarms > maxAlarms {
			panic(abandon("a call does not return"))
		}
		p.passTime(d)
	}
	p.calling = 0
	if _, panicked := p.s.Recovered(id); panicked {
		return nil
	}
	return p.resultsOf(id, x.Signature.Results().Len())
}

func (p *player) resultsOf(id, count int) []machine.Value {
	results, returned := p.s.Results(id)
	if !returned || len(results) < count {
		panic(abandon("a call ends without results"))
	}
	return results
}

// alone makes a call of one result at most, while all other goroutines stand still.
func (p *player) alone(fn machine.Value, args ...machine.Value) []machine.Value {
	id := p.s.Go(fn, args...)
	for p.observe(); !p.s.Done(id); {
		options := p.options()
		i := slices.IndexFunc(options, func(t machine.Transition) bool { return t.G == id })
		if i < 0 {
			panic(abandon("a call inside an expression blocks"))
		}
		p.take(options[i])
	}
	return p.resultsOf(id, 0)
}
