package machine

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A Grain says at which operations goroutines take turns.
type Grain uint8

// The grains.
const (
	// Syncs are the operations of channels, package sync, atomics, contexts and
	// timers. They give every behaviour of a program that has no data race.
	Syncs Grain = iota

	// Accesses adds the plain reads and writes of memory that is shared.
	Accesses

	// Acquires leaves out Unlock, RUnlock and Done, which then follow at once on the
	// goroutine's previous operation. That loses no deadlock, short of one that
	// needs a TryLock to fail.
	Acquires
)

// The defaults of a Config.
const (
	DefaultSteps  = 5_000_000
	DefaultUnroll = 3
)

// A Config sets up a Machine. The zero Config is valid.
type Config struct {
	Grain Grain

	// Memory asks for Read and Write events, and for Event.Loc. The grain Accesses
	// implies it.
	Memory bool

	// Library runs sync.Map, text buffers, sorting, small random numbers and common functions of numbers
	// and strings by their meaning, for a client that depends on the data.
	Library bool

	// Pools, with Library, lets a sync.Pool return what was put into it.
	Pools bool

	// Exact, with Library, is for a search that must cover every behaviour. The machine
	// tries each order of a map and two capacities after an append, and formats text as
	// fmt does. Wherever else it only approximates Go, the run has a doubt. It implies Memory.
	Exact bool

	// World runs the stand-ins of package world, and lets connections wait for their peers.
	// It is for a search for likely bugs, and not for one that must be exact.
	World bool

	// Concrete, with Library and World, is for a run that a test will repeat. The machine keeps
	// a clock, formats text as fmt does, and asks its Host. See [State.Ready].
	Concrete bool

	// Steady, with Library, takes chance out of the surroundings, for runs that are compared with
	// each other. There are two processors, and only [State.PassTime] moves the clock, though a
	// timer may fire whenever a goroutine waits for it. Unknown code does not panic, and no run
	// is dropped for an error that its caller ignores.
	Steady bool

	// Spawns makes each go statement a scheduling point, for a client that bounds the goroutines.
	Spawns bool

	// Stacks asks for Event.Stack.
	Stacks bool

	// Constants gives the integer constants of the program that stand for others.
	// It lets a client shorten loops.
	Constants map[int64]int64

	// Repeats asks for Repeat events.
	Repeats bool

	// Ends asks for Finish events.
	Ends bool

	// Symmetric gives one Hash to most states that differ only in which goroutine
	// is which. It suits a search that does not follow particular goroutines.
	Symmetric bool

	// Steps is the number of instructions that the machine runs, over all its states,
	// before every run is Cut. Copying and hashing a state count as a few.
	Steps int

	// Unroll is the greatest value that is tried for an unknown length or count.
	Unroll int

	// Typical, if it is not 0, keeps to the runs that a typical caller would cause,
	// which are far fewer. Every unknown length or count is this number; see
	// typical.go for the rest.
	Typical int

	// Skip, if set, may let the machine treat a function as unknown code. It is asked
	// when the arguments of a call lead to nothing to wait on but locks; data says
	// whether they lead to other variables of the run.
	Skip func(fn *model.Func, data bool) bool

	// Decides, if set, lets a run go only the first way where it reports false for an
	// instruction that depends on something unknown.
	Decides func(*model.Instr) bool

	// Initial, if set, may return the operand with which a package variable of the program is
	// initialised and that it keeps: a constant, a function, or an interface that holds a constant.
	Initial func(global *model.Value) *model.Value

	// MaxBuffer, if it is not 0, is the largest buffer that keeps its size. A larger one gets
	// a single slot, and a run that fills it may not be one of the program; see [State.FullSize].
	MaxBuffer int

	// Yields, if it is not 0, is how many values an unknown iterator has in a typical run.
	Yields int

	// EmptyLists lets a typical run also try an unknown list with no elements.
	EmptyLists bool

	// Cache, if set, is shared with other machines of the same program.
	Cache *Cache
}

// The limits of one state. A run that passes one is Cut.
const (
	maxDepth      = 200  // frames of one goroutine
	maxGoroutines = 1024 // ever started
	maxElems      = 4096 // stored parts of one array, and entries of one map
	quantum       = 256  // repeats after which a goroutine lets others run
)

// A Machine holds what the states of one search have in common.
type Machine struct {
	// Watch, while it is not nil, is told the operands of each binary operator, and
	// the value found and the value expected by each compare-and-swap.
	Watch func(in *model.Instr, x, y Value)

	// Visit, while it is not nil, is told each instruction that a goroutine is about to run.
	Visit func(g int, in *model.Instr)

	// Commutes, while it is not nil, may let a goroutine go on without a turn of its own. It is asked
	// about each access to shared memory, and each operation of a lock that need not wait.
	// Every use of a context then takes a turn, even once that is done.
	Commutes func(op Op, prim model.Prim, loc *Location) bool

	Host Host // see Config.Concrete

	prog  *model.Program
	cfg   Config
	steps int
	epoch uint32 // the last that was given to a state

	strings table[string, string]
	funcs   table[*model.Func, *model.Func]
	types   table[string, *model.Type]
	globals table[string, *model.Value]

	paths     [][]int32 // the indices along each path
	pathNames []string
	extension map[pathStep]pathID
	locations map[Location]*Location
	parts     map[partKey]*Location

	marks   marks
	scratch []Value
	order   []ranked
	spare   []Event // see State.Forget
}

// New returns a machine for the functions of prog.
func New(prog *model.Program, cfg Config) *Machine {
	cfg.Steps = cmp.Or(cfg.Steps, DefaultSteps)
	cfg.Unroll = cmp.Or(cfg.Unroll, DefaultUnroll)
	cfg.Memory = cfg.Memory || cfg.Exact || cfg.Grain == Accesses
	if cfg.Cache == nil {
		cfg.Cache = new(Cache)
	}
	if cfg.Cache.codes == nil {
		cfg.Cache.codes, cfg.Cache.waitables = map[*model.Body]*code{}, map[*model.Type]Waitable{}
		cfg.Cache.roles = map[*model.Type]world.Role{}
	}
	m := &Machine{
		prog:      prog,
		cfg:       cfg,
		paths:     [][]int32{nil},
		pathNames: []string{""},
		extension: map[pathStep]pathID{},
		locations: map[Location]*Location{},
		parts:     map[partKey]*Location{},
	}
	m.strings.id("", "")
	return m
}

// Used returns the number of steps that m has run.
func (m *Machine) Used() int { return m.steps }

// Spent reports whether the budget of steps is used up.
func (m *Machine) Spent() bool { return m.steps >= m.cfg.Steps }

// Charge counts n steps for work that the client did on the machine's states.
func (m *Machine) Charge(n int) { m.steps += n }

// Allow sets the budget to n steps from now.
func (m *Machine) Allow(n int) { m.cfg.Steps = m.steps + n }

// String returns a string value.
func (m *Machine) String(s string) Value {
	if s == "" {
		return Value{}
	}
	return Value{kind: kString, n: m.strings.id(s, s)}
}

// Func returns a function value.
func (m *Machine) Func(f *model.Func, captured ...Value) Value {
	return Value{kind: kFunc, n: m.funcs.id(f, f), x: newParts(captured, Value{})}
}

// Box returns the interface value that holds v, of type t.
func (m *Machine) Box(t *model.Type, v Value) Value {
	return Value{kind: kBox, n: m.types.id(t.Name, t), x: newParts([]Value{v}, Value{})}
}

// A table numbers things in the order in which they are first seen.
type table[K comparable, V any] struct {
	ids   map[K]int64
	items []V
}

func (t *table[K, V]) id(key K, item V) int64 {
	id, ok := t.ids[key]
	if !ok {
		if t.ids == nil {
			t.ids = map[K]int64{}
		}
		id = int64(len(t.items))
		t.ids[key], t.items = id, append(t.items, item)
	}
	return id
}

// A pathID names a way down through the fields and elements of an object. The
// path 0 leads to the whole.
type pathID uint16

type pathStep struct {
	from  pathID
	index int32
}

// part returns the address of part i of what p points to.
func (m *Machine) part(p Value, i int) Value {
	step := pathStep{p.path, int32(i)}
	id, ok := m.extension[step]
	if !ok {
		if len(m.paths) > math.MaxUint16 || i > maxSlice {
			panic(cut("too many memory locations"))
		}
		id = pathID(len(m.paths))
		m.extension[step] = id
		m.paths = append(m.paths, append(slices.Clip(m.paths[p.path]), step.index))
		m.pathNames = append(m.pathNames, m.pathNames[p.path]+"."+strconv.Itoa(i))
	}
	return Value{kind: kPointer, obj: p.obj, path: id}
}
