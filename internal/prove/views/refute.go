package views

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// The bounds of the search for a schedule.
const (
	DefaultSearch = 400_000 // the default of [Options.Search]
	maxRunning    = 3       // calls at one time
	maxCalls      = 8       // in all
	maxTokens     = 4       // nodes that callers are given, or make
)

// A refuter looks for a run of the code itself that breaks a constraint. Callers
// call the exported methods, and those with contracts, whenever they hold the
// precondition. The search is breadth first, so the schedule is a short one.
type refuter struct {
	*prover
	machine *machine.Machine
	moves   []*move
	scenes  *search.Search[string, *scene]
}

// A move is a call that a goroutine can make.
type move struct {
	fn    *model.Func
	args  []smt.Term // constants; a variable stands for the instance or an unknown
	takes []holding
}

// A scene is a state of the machine, and what the callers are doing and hold.
type scene struct {
	state    *machine.State
	instance machine.Value
	maker    *model.Func // of the instance; nil for the zero value
	running  []*move     // by goroutine, from 0; nil once it has returned
	pool     []holding
	owners   []int // the goroutine that was given each atom of the pool
	calls    int
	tokens   []machine.Value // the nodes that callers have; an atom names one by its number, from 1
}

// refute returns a refutation, or nil. If the simulation has broken a constraint,
// an operation without a contract is tried only if it is part of that run.
func (p *prover) refute(sim *simulation) *Failure {
	r := &refuter{prover: p}
	r.machine = machine.New(p.unit.Program, machine.Config{Grain: machine.Accesses, Symmetric: true, Steps: cmp.Or(p.Search, DefaultSearch)})
	r.scenes = search.New[string, *scene](r.machine, search.BreadthFirst)
	suspects := map[*model.Func]bool{}
	for w := sim.broken; w != nil && w.edge != nil; w = w.previous {
		suspects[w.edge.from.op] = true
	}
	for _, f := range p.operations {
		if (p.contracts[f] != nil || f.Is(model.Exported) && (suspects[f] || sim.broken == nil)) && f.Parent == nil && !p.trusts(f) {
			r.addMoves(f)
		}
	}
	r.addStarts()
	readsNodes := func(c *constraint) bool { return !c.body.IsZero() && len(p.reads(c.body)) > 0 }
	visible := slices.DeleteFunc(slices.Clone(p.constraints), readsNodes) // a scene shows no fields of nodes
	visible = slices.DeleteFunc(visible, p.isAboutSpares)
	for sc := range r.scenes.Nodes() {
		if b := p.breach(visible, r.read(sc), sc.pool); b != nil {
			return r.failure(sc, b)
		}
		r.expand(sc)
	}
	return nil
}

// maxMoves bounds the calls of one function that are tried.
const maxMoves = 16

// addMoves adds the calls of f with small arguments, if it takes an instance.
func (r *refuter) addMoves(f *model.Func) {
	params := f.Body().Params
	if !slices.ContainsFunc(params, func(v *model.Value) bool { return r.isPointer(v.Type) }) {
		return
	}
	lists := [][]smt.Term{nil}
	for _, v := range params {
		choices := []smt.Term{unknownOf(v.Type)}
		switch v.Type.Kind {
		case model.Bool:
			choices = []smt.Term{smt.False, smt.True}
		case model.Int:
			choices = []smt.Term{smt.Int(0), smt.Int(1), smt.Int(2)}
		}
		if r.contracts[f].takesNode(v.Slot) {
			choices = nil
			for i := range int64(maxTokens) {
				choices = append(choices, smt.Int(i+1))
			}
		}
		var longer [][]smt.Term
		for _, list := range lists {
			for _, t := range choices {
				longer = append(longer, append(slices.Clip(list), t))
			}
		}
		lists = longer[:min(len(longer), maxMoves)]
	}
	for _, args := range lists {
		m := &move{fn: f, args: args}
		if c := r.contracts[f]; c != nil {
			var known bool
			if m.takes, known = r.evaluate(r.before(c, args)); !known {
				return
			}
		}
		r.moves = append(r.moves, m)
	}
}

// addStarts adds the zero value, and what each constructor returns.
func (r *refuter) addStarts() {
	s := r.newState()
	r.begin(&scene{state: s, instance: s.New(r.named.Type)})
	for _, f := range r.unit.Funcs {
		if f.Recv != nil || f.Parent != nil || f.Is(model.InTest) || f.Body() == nil || len(f.Body().Results) == 0 || !r.is(f.Body().Results[0].Type.Deref()) {
			continue
		}
		s, call := r.newState(), client.Call{Func: f}
		for _, v := range f.Body().Params {
			arg := client.Arg{Kind: client.Unknown}
			if v.Type.Kind == model.Int {
				arg = client.Arg{Kind: client.Int, N: 1}
			}
			call.Args = append(call.Args, arg)
		}
		run, _, ok := client.Run{}.Finish(s, call)
		if !ok || s.Goroutines() > 0 {
			continue
		}
		if p := run.Last().Address(s, r.named.Type); p.IsKnown() && !p.IsZero() {
			r.begin(&scene{state: s, instance: p, maker: f})
		}
	}
}

// newState returns a state in which nothing has run, but for the making of a pool of nodes.
func (r *refuter) newState() *machine.State {
	if s := r.machine.NewState(); r.pointee == nil || r.pointee.pool == nil || s.Init() {
		return s
	}
	return r.machine.NewState()
}

// begin adds a first scene, with some nodes if callers supply them.
func (r *refuter) begin(sc *scene) {
	supplies := slices.ContainsFunc(r.mutexes, func(m Mutex) bool { return r.contracts[m.Lock].spare != nil })
	for i := 0; supplies && i < maxRunning; i++ {
		sc.tokens = append(sc.tokens, sc.state.New(r.pointee.typ))
		sc.pool, sc.owners = append(sc.pool, holding{r.pointee.spare, []*big.Int{big.NewInt(int64(i + 1))}}), append(sc.owners, 0)
	}
	r.add(sc)
}

// number returns the number of a node that a call has returned, or 0 for nil.
func (sc *scene) number(token machine.Value) smt.Term {
	if token.IsZero() {
		return smt.Int(0)
	}
	if !slices.Contains(sc.tokens, token) {
		sc.tokens = append(slices.Clip(sc.tokens), sc.state.Keep(token))
	}
	return smt.Int(int64(slices.Index(sc.tokens, token) + 1))
}

// read returns the known integer and boolean cells of a scene.
func (r *refuter) read(sc *scene) env {
	values := env{}
	for _, c := range r.cells {
		if t := numberOf(sc.state.Load(sc.instance, c.indices...), c.typ); !t.IsZero() {
			values[c.term] = r.eval.value(t, nil)
		}
	}
	return values
}

// numberOf returns a known integer or boolean as a constant, else the zero Term.
func numberOf(v machine.Value, t *model.Type) smt.Term {
	if n, ok := v.Int(); ok && isNumeric(t) {
		return constant(t, n).(scalar).term
	}
	return smt.Term{}
}

func unknownOf(t *model.Type) smt.Term {
	if t.Kind == model.Bool {
		return smt.BoolVar("unknown")
	}
	return smt.IntVar("unknown")
}

// evaluate returns the atoms of a view, and whether it depends on nothing unknown.
func (r *refuter) evaluate(v view) ([]holding, bool) {
	return r.eval.holdings(v, nil), len(smt.Vars(v.terms()...)) == 0
}

func (r *refuter) expand(sc *scene) {
	s := sc.state
	for _, t := range s.Enabled() {
		next := *sc
		next.state = s.Take(t)
		r.add(&next)
	}
	busy := len(slices.DeleteFunc(slices.Clone(sc.running), func(m *move) bool { return m == nil }))
	if busy >= maxRunning || sc.calls >= maxCalls || s.Choosing() != 0 {
		return
	}
	for _, m := range r.moves {
		if _, ok := withdraw(sc.pool, m.takes); ok {
			r.start(*sc, m)
		}
	}
}

// start begins a call. For the reader's sake it is made by the goroutine that was
// given its precondition, or else by one that holds nothing.
func (r *refuter) start(sc scene, m *move) {
	s := sc.state.Clone()
	sc.state, sc.calls = s, sc.calls+1
	sc.pool, sc.owners, sc.running = slices.Clone(sc.pool), slices.Clone(sc.owners), slices.Clone(sc.running)
	id := 0
	for _, h := range m.takes {
		i := slices.IndexFunc(sc.pool, h.equal)
		if sc.owners[i] > 0 && sc.running[sc.owners[i]-1] == nil {
			id = sc.owners[i]
		}
		sc.pool, sc.owners = slices.Delete(sc.pool, i, i+1), slices.Delete(sc.owners, i, i+1)
	}
	for i := 0; i < len(sc.running) && id == 0; i++ {
		if sc.running[i] == nil && s.Done(i+1) && !slices.Contains(sc.owners, i+1) {
			id = i + 1
		}
	}
	var args []machine.Value
	for i, t := range m.args {
		switch {
		case r.contracts[m.fn].takesNode(i):
			args = append(args, sc.tokens[r.eval.value(t, nil).Int64()-1])
		case t.Op() == smt.OpConst:
			args = append(args, machine.Int(r.eval.value(t, nil).Int64()))
		case r.isPointer(m.fn.Body().Params[i].Type):
			args = append(args, sc.instance)
		case m.fn.Body().Params[i].Type.Kind == model.Signature && len(m.fn.Body().Params[i].Type.Fields) == 0:
			args = append(args, r.machine.Func(callback(m.fn.Body().Params[i])))
		default:
			args = append(args, s.Unknown())
		}
	}
	if id == 0 {
		id = s.Start(m.fn, args...)
	} else {
		s.Resume(id, m.fn, args...)
	}
	for len(sc.running) < id {
		sc.running = append(sc.running, nil)
	}
	sc.running[id-1] = m
	r.add(&sc)
}

// callback returns a function that does nothing, to pass for a parameter.
func callback(param *model.Value) *model.Func {
	f := &model.Func{Name: param.Name, Short: param.Name, Ident: param.Name, Flags: model.Synthetic}
	f.Load = func() *model.Body {
		body := &model.Body{Func: f}
		body.Blocks = []*model.Block{{Body: body}}
		body.Blocks[0].Instrs = []*model.Instr{{Op: model.OpReturn, Block: body.Blocks[0]}}
		return body
	}
	return f
}

// add hands out the postconditions of calls that have returned, and queues the
// scene if it is new and its run is exact.
func (r *refuter) add(sc *scene) {
	s := sc.state
	if end, _ := s.End(); end != machine.Alive || s.Doubt() != nil {
		return
	}
	for i, m := range sc.running {
		values, returned := s.Results(i + 1)
		if m == nil || !returned {
			continue
		}
		sc.running = slices.Clone(sc.running)
		sc.running[i] = nil
		c := r.contracts[m.fn]
		if c == nil {
			continue
		}
		var results []smt.Term
		for j, v := range values {
			t := m.fn.Body().Results[j].Type
			if c.returnsNode(j) && (v.IsKnown() || t.Kind == model.Struct) {
				results = append(results, sc.number(v))
			} else {
				results = append(results, cmp.Or(numberOf(v, t), unknownOf(t)))
			}
		}
		given, known := r.evaluate(r.after(c, m.args, results))
		if !known {
			return
		}
		for _, h := range given {
			sc.pool, sc.owners = append(slices.Clip(sc.pool), h), append(slices.Clip(sc.owners), i+1)
		}
	}
	r.scenes.Add(fmt.Sprint(s.Hash(), sc.pool), sc)
}

func (r *refuter) failure(sc *scene, b *breach) *Failure {
	f := &Failure{Claim: b.constraint.decl, Pos: b.constraint.decl.Pos, Refuted: true, Reason: r.showBreach(b, "can")}
	events := sc.state.History()
	if f.Steps = sc.state.Steps(events); len(events) == 0 && sc.maker == nil {
		f.Reason = "it is false of the zero value"
	}
	if cause := causeOf(sc, events); cause != "" {
		f.Reason += ": " + cause
	}
	if sc.maker != nil {
		f.Pos, f.Reason = sc.maker.Pos, fmt.Sprintf("after %s, %s", sc.maker, f.Reason)
		f.Steps = slices.Insert(f.Steps, 0, model.Step{Pos: sc.maker.Pos, Text: fmt.Sprintf("%s makes the %s", sc.maker, r.named.Ident)})
	}
	// The last access is the one that lets the goroutine in.
	for _, e := range events {
		if e.Local != nil && (e.Kind == machine.Atomic || e.Kind == machine.Sync || e.Kind == machine.Send || e.Shared) {
			f.Pos = e.Local.Pos
		}
	}
	return f
}
