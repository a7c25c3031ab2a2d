package diff

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A scenario is one way to start a program, the same in both versions.
type scenario struct {
	constructor twins // of the receiver; if nil, it is the zero value
	made        int   // the sample that the constructor is given
	prefix      []twins
	oddness     int    // how far it is from the first
	busy        bool   // the object's goroutines do not come to rest after each call of the prefix
	late        bool   // a long time passes after the prefix
	samples     [2]int // of the arguments of each call
}

// These stand in for the number of a sample.
const (
	zeroes   = -1
	unknowns = -2
)

// The roles of a program's calls.
const driverRole = "D"

var pairRoles = [2]string{"A", "B"}

// A start is the first state of a scenario in one version.
type start struct {
	machine     *machine.Machine
	state       *machine.State
	initialised bool              // the package has goroutines of its own
	steady      bool              // see machine.Config.Steady
	roles       map[string]string // of the calls, by the names of their goroutines
	calls       map[int]string    // as they are spelt, by goroutine

	run    client.Run      // the first call makes the receiver, if there is one
	object machine.Value   // its address
	setup  []string        // the calls that were made first
	prefix []machine.Event // of those after the constructor
}

// maxPrefixes bounds the different states in which a pair of calls starts.
const maxPrefixes = 6

// scenarios returns the starts with known arguments. The calls of a pair have the same
// arguments, so that they meet, and then different ones; and they start from a new
// object, and from one that each other method has been called on, once and twice.
func (r *runner) scenarios() []scenario {
	var list []scenario
	for i, base := range r.origins() {
		if len(r.calls) == 1 {
			base.samples = [2]int{2}
			list = append(list, base)
			continue
		}
		for j, base := range r.prefixes(base) {
			for k, samples := range [][2]int{{1, 1}, {1, 2}, {0, 0}} {
				base.samples, base.oddness = samples, 2*i+j+2*k
				if k == 0 || takesArguments(r.calls[1], r.library) || k == 2 && takesArguments(r.calls[0], r.library) {
					list = append(list, base)
				}
			}
			base.samples, base.late, base.oddness = [2]int{1, 1}, true, 2*i+j+1+points(4, j == 0)
			if r.effort >= bounded && r.readsClock(base) {
				list = append(list, base)
			}
		}
	}
	return list
}

// readsClock reports whether the calls that set sc up read the clock, so that what they leave may expire.
func (r *runner) readsClock(sc scenario) bool {
	if r.budget <= 0 {
		return false
	}
	r.allow(New, probeSteps)
	defer r.settle(New)
	st := r.setUp(New, sc)
	return st != nil && st.state.Timed()
}

// longTime is what passes before the calls of a late scenario.
const longTime = 1000 * time.Hour

func takesArguments(f twins, lib *library) bool {
	return len(f[New].Body().Params) > points(1, lib.types[New] != nil)
}

// origins returns the ways to make the receiver: by the first constructor that can be run.
func (r *runner) origins() (list []scenario) {
	if r.library == nil {
		return []scenario{{}}
	}
	for _, f := range r.constructors {
		for _, made := range []int{2, 1, zeroes, unknowns} {
			sc := scenario{constructor: f, made: made}
			if hash, ok := r.probe(sc); ok && (len(list) == 0 || made == 1 && !r.startsLike(list[0], hash)) {
				list = append(list, sc)
			}
		}
		if len(list) > 0 {
			return list
		}
	}
	return []scenario{{}}
}

func (r *runner) startsLike(sc scenario, hash [2]uint64) bool {
	other, _ := r.probe(sc)
	return other == hash
}

// prefixes returns base after calls that lead to different states.
func (r *runner) prefixes(base scenario) []scenario {
	list := []scenario{base}
	first, _ := r.probe(base)
	seen := [][2]uint64{first}
	methods, reserve := r.preparers(), r.budget/2
	for times := 1; times <= 2; times++ {
		for _, f := range methods {
			if len(list) == maxPrefixes || r.budget < reserve {
				return list
			}
			sc := base
			sc.prefix = slices.Repeat([]twins{f}, times)
			if hash, ok := r.probe(sc); ok && !slices.Contains(seen, hash) {
				list, seen = append(list, sc), append(seen, hash)
			}
		}
	}
	return list
}

// maxPreparers bounds the methods that are tried as a prefix.
const maxPreparers = 12

// preparers returns the methods whose call may bear on the program, the most likely first.
func (r *runner) preparers() []twins {
	v := r.versions[New]
	list := slices.DeleteFunc(slices.Clone(r.methods), func(f twins) bool {
		return r.endless[f] || !r.conflict(f, r.calls[0]) && !r.conflict(f, r.calls[1]) && v.reach(f[New]).traits&model.Signals == 0
	})
	var changed usage
	for _, f := range r.calls {
		changed.merge(v.reach(f[New]).changed)
	}
	distance := map[twins]int{}
	for _, f := range list {
		distance[f] = v.reach(f[New]).toConflict(changed)
	}
	slices.SortStableFunc(list, func(f, g twins) int { return cmp.Compare(distance[f], distance[g]) })
	return list[:min(len(list), maxPreparers)]
}

// probeSteps bounds the setting up of a scenario, which may never end.
const probeSteps = 100_000

// probe reports whether the scenario can be set up in both versions, and to what states.
func (r *runner) probe(sc scenario) (hash [2]uint64, ok bool) {
	for _, side := range sides {
		if r.budget <= 0 {
			return hash, false
		}
		r.allow(side, probeSteps)
		st := r.setUp(side, sc)
		r.settle(side)
		if st == nil {
			if len(sc.prefix) > 0 && r.machines[side].Spent() {
				r.endless[sc.prefix[0]] = true
			}
			return hash, false
		}
		hash[side] = st.state.Hash()
	}
	return hash, true
}

// An origin is one way to make the receiver.
type origin struct {
	side        Side
	constructor *model.Func
	made        int
}

// construct returns a start that holds the receiver, if there is one, or nil if it cannot be made.
func (r *runner) construct(o origin) *start {
	st, known := r.constructed[o]
	if known {
		return st
	}
	s := r.initial[o.side].Clone()
	st = &start{machine: r.machines[o.side], state: s, steady: r.effort >= bounded, initialised: s.Goroutines() > 0}
	switch {
	case r.library == nil || r.types[o.side] == nil:
	case o.constructor != nil:
		call, text := st.call(o.constructor, o.made)
		made, events, ok := st.run.Finish(s, call)
		for _, e := range events { // its code counts as run
			r.observers[o.side].chain(e.Stack)
		}
		st.run, st.setup = made, []string{text}
		if ok {
			st.object, ok = s.Object(made.Last().Results[0], o.constructor.Body().Results[0].Type, r.types[o.side].Type)
		}
		if !ok {
			st = nil
		}
	default:
		st.run = st.run.Start(s, client.Call{Zero: r.types[o.side].Type})
		st.object = st.run.Last().Object(s)
		if o.made == unknowns {
			s.Store(st.object, s.Unknown())
		}
	}
	// The goroutines of a constructor that changed must meet the calls from their start.
	if st != nil && st.steady && (o.constructor == nil || !r.versions[o.side].summary(o.constructor).changed) {
		st.state = s.Clone()
		if !st.rest() {
			st = nil
		} else {
			st.prefix = nil
		}
	}
	r.constructed[o] = st
	return st
}

// setUp makes the receiver and calls the prefix. It returns nil if it cannot.
func (r *runner) setUp(side Side, sc scenario) *start {
	made := r.construct(origin{side, sc.constructor[side], sc.made})
	if made == nil {
		return nil
	}
	st := new(*made)
	st.roles, st.calls, st.state = map[string]string{}, map[int]string{}, made.state.Clone()
	for i, f := range sc.prefix {
		call, text := st.call(f[side], i+1)
		run, events, ok := st.run.Finish(st.state, call)
		if !ok {
			return nil
		}
		st.setup, st.prefix = append(slices.Clip(st.setup), text), append(st.prefix, events...)
		st.run, st.state = run, st.state.Clone()
		if st.steady && !sc.busy && !st.rest() {
			return nil
		}
	}
	return st
}

// maxRest bounds the turns that goroutines take in coming to rest.
const maxRest = 400

// rest lets the object's goroutines finish what the last call has given them to do.
// It reports whether the program is still running.
func (st *start) rest() bool {
	s := st.state
	for range maxRest {
		enabled := s.Enabled()
		i := slices.IndexFunc(enabled, func(t machine.Transition) bool { return t.Cause == machine.Program })
		if i < 0 {
			break
		}
		s.Apply(enabled[i])
	}
	st.prefix = append(st.prefix, s.Events()...)
	s.PassTime(time.Nanosecond) // or deadlines would be met exactly
	st.state = s.Clone()
	st.state.Forget()
	end, _ := s.End()
	return end == machine.Alive
}

// start returns nil if the scenario cannot be set up.
func (r *runner) start(side Side, sc scenario) *start {
	st := r.setUp(side, sc)
	if st == nil {
		return nil
	}
	s := st.state
	if sc.late {
		s.PassTime(longTime)
		st.setup = append(slices.Clip(st.setup), "a long time")
	}
	for i, f := range r.calls {
		call, text := st.call(f[side], sc.samples[i])
		call.Goroutine = i + 1
		st.run = st.run.Start(s, call)
		id := st.run.Last().G
		st.calls[id], st.roles[s.Name(id)] = text, pairRoles[i]
		if len(r.calls) == 1 {
			st.roles[s.Name(id)] = driverRole
		}
	}
	return st
}

// call makes the arguments of a call of f, and spells the call.
func (st *start) call(f *model.Func, sample int) (client.Call, string) {
	call, params := client.Call{Func: f}, f.Body().Params
	for _, p := range params {
		if st.steady && sample == 0 && p.Type.Origin == "time.Duration" { // on a clock that stands still, it would end exactly now
			call.Args = append(call.Args, argument(p.Type, 1))
		} else {
			call.Args = append(call.Args, argument(p.Type, sample))
		}
	}
	if f.Recv != nil && len(st.run) > 0 {
		call.Args[0] = (client.Arg{Kind: client.Given, Value: st.object})
		if f.Recv.Kind != model.Pointer {
			call.Args[0].Value = st.state.Load(st.object)
		}
	}
	call = st.run.Prepare(st.state, call)
	var texts []string
	for i := points(1, f.Recv != nil); i < len(params); i++ {
		text := st.state.Format(call.Args[i].Value, params[i].Type)
		if len(text) > maxArgument {
			text = "…"
		}
		texts = append(texts, cmp.Or(text, "?"))
	}
	return call, f.Ident + "(" + strings.Join(texts, ", ") + ")"
}

func argument(t *model.Type, sample int) client.Arg {
	switch {
	case sample == zeroes, t.Kind == model.Slice && !machine.CanSample(t): // most likely options
		return client.Arg{Kind: client.Zero}
	case sample == unknowns:
		return client.Arg{Kind: client.Unknown}
	case t.Origin == "time.Duration":
		return client.Arg{Kind: client.Given, Value: machine.Int(int64(sample) * 1e9)}
	}
	return client.Arg{Kind: client.Sample, N: sample}
}

// maxArgument is the length of the longest argument that a schedule spells out.
const maxArgument = 24
