package excuse

// The rules of package locks on a lock that is still held at a return.
var (
	DroppedObject   = row("dropped-object", "the function made the object and fails, so nobody gets to use its lock")
	GuardsNothing   = row("guards-nothing", "the function does nothing under the lock, so it takes that for its caller or to keep others out")
	PutAway         = row("put-away", "the loop stores or passes on each locked object, so other code can release it")
	ReleasedLater   = row("released-later", "a function value, a goroutine or an unlock of another of its kind may release the lock")
	ReturnsLock     = row("returns-lock", "the function returns a lock, which its caller can release")
	EnsuresLocked   = row("ensures-locked", "the function's ensures says that it may return with the lock, and the proof checks that")
	CallerReleases  = row("caller-releases", "a caller of the function releases the lock")
	PartnerReleases = row("partner-releases", "the results can tell that the lock is held, and another function is there to release it")
	OthersCanUnlock = row("others-can-unlock", "code out of sight can name the lock, and may be meant to release it")
	NamedForLocking = row("named-for-locking", "the results can tell that the lock is held, and the function's name says that it takes one")
	LastAct         = row("last-act", "a test, main or a whole goroutine may lock the others out as it ends")
	SoleTaker       = row("sole-taker", "no other place takes the lock, so nobody waits for it")
)

// The rules of package locks on which paths can run, and on which objects.
var (
	LostTrack       = row("lost-track", "the function also passes the lock around in a way that was not followed")
	HiddenFlag      = row("hidden-flag", "whether the callee locks or unlocks depends on a flag that only it keeps")
	UntestedRelease = row("untested-release", "the caller does not ask whether the callee released the lock, so it counts on that")
	NotFromHere     = row("not-from-here", "with the arguments of this call, the callee does not get to the lock")
	Replaced        = row("replaced", "a call in between can put another object in that place")
	ManyGuesses     = row("many-guesses", "the path needs three guessed targets of dynamic calls, which are seldom all right for one object")
	ManyTargets     = row("many-targets", "the call has more than three likely targets, and each is unlikely from this place")
	FarAway         = row("far-away", "the wait is so many calls away that the path or the object is likely another")
	Wrapper         = row("wrapper", "a method or a function literal that seems to call itself dynamically wraps another of its kind")
	NoWriter        = row("no-writer", "read locks wait for each other only behind a writer, and nothing locks for writing")
	ComputedField   = row("computed-field", "the path needs a field to have a certain value, and the field only gets values that the program computes")
	MarkedMessage   = row("marked-message", "the receiver drops only messages with a certain flag, which may say that the latch is open")
	AlreadyStopped  = row("already-stopped", "the goroutine makes the call only once it was told to stop, when a second Close returns at once")
	ShowsInTest     = row("shows-in-test", "the test could not pass with this fault, so it is the point of the test or follows a failure")
)

// The rules of package locks on the order in which locks are taken.
var (
	NewObject       = row("new-object", "the function has just made the object, so no other goroutine holds its lock")
	ArrangedByTest  = row("arranged-by-test", "a test that holds a lock of the code under test has arranged what else runs")
	NestedInstances = row("nested-instances", "two objects of this type are locked here, and a cycle would likely concern the other one")
	RankedOperands  = row("ranked-operands", "the function ranks or links its operands, or holds a further lock, before it locks both")
	NeverSwapped    = row("never-swapped", "all calls are in sight, and no two that run together swap the operands")
)
