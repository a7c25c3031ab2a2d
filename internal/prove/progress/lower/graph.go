package lower

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// Classes is a set of progress classes.
type Classes uint8

// The classes.
const (
	WaitFree Classes = 1 << iota
	LockFree
	ObstructionFree
	StarvationFree
	DeadlockFree

	Fair = StarvationFree | DeadlockFree
	All  = WaitFree | LockFree | ObstructionFree | Fair
)

// A Graph is a lowered operation. Node 0 is its entry.
type Graph struct {
	Func  *model.Func
	Terms *symbolic.Table
	Nodes []Node
	Edges []Edge
	Norms []Norm

	access *access.Package
	links  []*Link
	cells  map[*term]cell
	heads  []*term // the nodes that were taken to be placed on every level
}

// A Node is a state of the operation.
type Node struct {
	Returned bool // or ended by a panic
	Locks    []Lock
	Debts    []Debt
	Facts    symbolic.Facts
}

// An Edge is a stretch of the operation. It ends at the latest where the locks or
// debts change.
type Edge struct {
	From, To int

	Repeat     *Repeat // it ends by going round again
	CASes      []CAS
	Changes    []Change
	Writes     []Write
	Waits      []Lock             // it waits to take these
	Returns    []Lock             // it takes back the values that it has put into these channels
	Settles    []*access.Location // it makes sure that these pointers have moved over the node that it linked
	Prints     bool               // it writes output, which is assumed to return
	Heeds      bool               // it reads an atomic word, by which others may hand plain memory over
	Hazards    []Hazard
	Skipped    []*model.Func  // callees that were not entered
	CalledBack []*model.Func  // functions that library code may call
	Passed     []*model.Instr // calls and go statements whose effect on memory is not followed
	Trusted    []*model.Func  // callees whose claims are taken for granted
	Assumed    []Assumption
	Cycle      []*Link // it can be taken only if these links have a cycle
	Resets     []rgcore.Reset
	Lowers     []int
	Disturbs   []*access.Location // it uses these locks or channels, other than to take a Lock or release its own
}

// A Site is a statement of the package, and how it names its subject.
type Site struct {
	Pos  model.Pos
	Text string
}

// A CAS is an execution of a compare-and-swap.
type CAS struct {
	Pos   model.Pos
	Stack []*model.Instr // the calls under way, and then itself
}

// A Repeat is a return to the top of a loop, or a recursive call.
type Repeat struct {
	Site
	Loop      *model.Loop // or nil
	RangeBody *model.Func // or nil

	Own bool // it is in the function that was lowered, or in a literal of that

	// Echo marks a repeat that the count for the whole call leaves out: that of an
	// iterator whose range loop has just repeated, or of a function whose bound is trusted.
	Echo bool

	// Polls are the shared values read since the repeat before.
	Polls   []Poll
	Refused []Lock // that TryLock has found taken since then
	Debts   []Debt
	Facts   symbolic.Facts
}

// A Poll is a value that the operation read.
type Poll struct {
	Site
	Loc         *access.Location
	Addr, Value *symbolic.Term
	Own         bool // it has not read the value, but written it
}

// A Change says that another goroutine has changed a location since the operation
// last looked. No two changes of a location stand for the same write.
type Change struct {
	Site
	Loc    *access.Location // nil for state of which nothing is known
	Addr   *symbolic.Term
	From   *symbolic.Term // what it held, if that is a constant
	ToZero bool           // it was not zero, and now is

	// Mirrored says that the call may have any number of such changes yet to notice.
	Mirrored bool

	// Spans says that two changes of this kind may stand for one write. It has no Addr.
	Spans bool
}

// A Write is a write that may change a location.
type Write struct {
	Site
	Loc      *access.Location
	Addr     *symbolic.Term
	Old, New *symbolic.Term // each nil if not known
	Facts    symbolic.Facts

	// Fresh is what New points to, if no other goroutine can have seen that.
	Fresh *symbolic.Term

	Private bool // no other goroutine can see the location yet
	Inward  bool // New points into the middle of something that no other goroutine can see

	// Inserts says that it may put a node into a list, a tree or a level that was not there before.
	Inserts bool

	heap        []object // before the write
	keepsLevels bool

	// Seen is what the operation last saw there. Unlike Old it may be stale.
	Seen  *symbolic.Term
	Known []Poll // the values that it had last seen or written anywhere
	Locks []Lock // held at the time
	Debts []Debt // before the write
}

// A Lock is a Mutex, an RWMutex, a Once, or a slot in a buffered channel.
type Lock struct {
	Site
	Loc    *access.Location
	Addr   *symbolic.Term
	Shared bool // others may hold it too
}

// A Debt sums up the writes of one call to a watched address, or is a node that the
// call has linked to the end of a list.
type Debt struct {
	Site
	Loc  *access.Location
	Addr *symbolic.Term
	Link bool

	// Last is what the call wrote last. It is nil once another has overwritten it.
	Last *symbolic.Term

	// Net is what its writes have added, if Counted. That takes it on trust that
	// each store replaced the value seen last.
	Net     int64
	Counted bool
	writes  int

	// Ticket is what its first write replaced, if known, and Called is the
	// address in Config.Serving at which it has seen that value.
	Ticket, Called *symbolic.Term
}

// A Hazard is a step that is not known to be wait-free.
type Hazard struct {
	Pos    model.Pos
	What   string         // "calls f, which other packages can supply"
	Allows Classes        // those that it does not rule out
	Hides  Counts         // what it may do unseen
	Stack  []*model.Instr // the calls under way
}

func (h *Hazard) Error() string { return h.What }

// Counts is a set of the things that a bound can count.
type Counts uint8

// What can be counted.
const (
	Repeats Counts = 1 << iota
	CASes

	anything = Repeats | CASes
)

// A Norm says what one of the graph's norms measures. For a counter it is zero.
type Norm struct {
	// Links are those whose chains it measures: one for a list, and more for a tree. That
	// is a norm only if they can form no cycle, which takes all operations to tell.
	Links []*Link

	// OnLevel says that it is reset whenever the walk goes by a cell with another index.
	OnLevel bool

	// Locked says that it is reset whenever another goroutine could write the links.
	Locked bool
}

// A Trust is what may be taken for granted of a function.
type Trust struct {
	Classes Classes

	// Repeats and CASes are nil if there is no such bound.
	Repeats, CASes func(Sizes) rgcore.Bound
}

// Sizes gives a bound on each argument of a call, or on its length.
type Sizes func(arg int, length bool) rgcore.Bound

// Config is the setting in which an operation is lowered.
type Config struct {
	Program *model.Program
	Access  *access.Package
	Budget  int // steps

	// Trust returns what is taken for granted of f, or nil. Own says that the
	// first argument is a part of this package's state.
	Trust func(f *model.Func, own bool) *Trust

	// Returning holds the paths of the values that the operation requires to return, and
	// Claimed returns the classes of the functions in a field, variable or named type.
	Returning []string
	Claimed   func(class string) Classes

	// MayAbort reports whether a function in such a holder may panic or end its goroutine unseen.
	MayAbort func(class string) bool

	// Hopeful takes every call of unknown code for one step.
	Hopeful bool

	// Given, if not nil, is what it takes for granted besides.
	Given *Given

	// Values, if not nil, returns all that an integer location can hold, in order, or nil.
	Values func(*access.Location) []int64

	// Trend, if not nil, returns the way in which all writes move an integer location.
	Trend func(*access.Location) Trend

	// Turn, if not nil, reports whether the locations are the stamps and a cursor of a
	// ring of that size, and how far a stamp leads a position when it is that cursor's turn.
	Turn func(stamp, cursor *access.Location, size int64) (lead int64, ok bool)

	// OnlyFlagsLinked, if not nil, reports whether the field with this index is set only in the
	// boxes of nodes to which the link has led.
	OnlyFlagsLinked func(l *Link, flag int) bool

	// Impatient makes a hazard that leaves nothing to prove of the whole call an error.
	Impatient bool

	// Watch lists the locations for which debts are kept.
	Watch []*access.Location

	// Serving, if not nil, is one of those and holds the ticket whose turn it is.
	// Adding 1 to it in turn clears the debt for the ticket.
	Serving *access.Location

	// Only, if not nil, holds the callees worth entering. Those that are handed an
	// address or a closure are entered anyway.
	Only map[*model.Func]bool
}
