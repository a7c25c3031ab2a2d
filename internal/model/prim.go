package model

// A Prim is the meaning of a built-in or library function. The comments give the
// arguments where they are not simply those of the Go function of that name.
type Prim uint8

// The primitives. Facts store their numbers, but never outlive the binary.
const (
	NoPrim Prim = iota

	// Atomics take the address first. The address of an atomic.Int64 and that of
	// an int64 are alike. On an atomic.Value the callee also has the trait Loops,
	// because the first store can make others spin.
	AtomicLoad
	AtomicStore
	AtomicSwap
	AtomicCAS // address, old, new
	AtomicAdd // returns the new value
	AtomicAnd // returns the old value
	AtomicOr  // returns the old value

	// Locks take the address of a Mutex or RWMutex. The methods of sync.Locker
	// are Abstract and have no Prim.
	Lock
	Unlock
	TryLock
	RLock
	RUnlock
	TryRLock
	RLocker // returns an interface holding the same address, whose Lock is RLock; see Program.ReadLocker

	WaitGroupAdd
	WaitGroupDone
	WaitGroupWait
	WaitGroupGo

	NewCond
	CondWait
	CondSignal
	CondBroadcast

	OnceDo
	OnceFunc // sync.OnceFunc, OnceValue and OnceValues
	PoolGet  // not a fresh allocation: it may return anything that was Put, or call New
	PoolPut

	// The methods of context.Context are Abstract and have no Prim.
	ContextRoot      // Background, TODO and WithoutCancel: never done
	ContextCancel    // parent: WithCancel and WithCancelCause, returning (context, cancel)
	ContextDeadline  // parent, ...: WithTimeout, WithDeadline and signal.NotifyContext, which end by themselves
	ContextValue     // parent, key, value
	ContextAfterFunc // context, f: returns stop
	ContextCause

	TimeAfter
	TimeTick
	TimeAfterFunc // duration, f: returns a *time.Timer
	NewTimer      // returns a pointer to a struct whose field 0 is the channel
	NewTicker     // likewise
	TimerStop     // of a timer or a ticker
	TimerReset    // likewise
	Sleep
	Gosched

	Exit   // ends the process: os.Exit, log.Fatal
	Goexit // ends the goroutine, running deferred calls: runtime.Goexit, t.Fatal, t.Skip
	Raise  // panics: log.Panic

	Format   // a fmt or log function, which may call String and Error; see package effect
	NewError // errors.New: a new error that is not nil
	Bits     // x: math.Float64bits and its kin, which are one-to-one

	Len
	Cap
	Append // slice, slice or string
	CopySlice
	Close
	Delete
	Clear
	Min
	Max
	Recover
	DeferStack // none: a handle on the current frame, for Instr.Stack
	NilCheck   // pointer, ...: returns the pointer, and panics if it is nil
)

// IsAtomic reports whether p is an operation of sync/atomic.
func (p Prim) IsAtomic() bool { return AtomicLoad <= p && p <= AtomicOr }

// IsAtomicWrite reports whether p is an operation of sync/atomic that may write.
func (p Prim) IsAtomicWrite() bool { return AtomicStore <= p && p <= AtomicOr }

// IsLockOp reports whether p takes or releases a Mutex or RWMutex.
func (p Prim) IsLockOp() bool { return Lock <= p && p <= TryRLock }
