package excuse

// The rules on a cycle of the wait graph.
var (
	OneGoroutine  = row("one-goroutine", "one goroutine makes two of the waits, and cannot be at both")
	GateLock      = row("gate-lock", "two of the waits are made under one further lock, so they do not overlap")
	TwoGuesses    = row("two-guesses", "two of the waits rest on guessed targets of dynamic calls, which seldom concern one object")
	TestAndCode   = row("test-and-code", "one wait is in a test and another is not, and the test decides what runs beside it")
	OtherOwner    = row("other-owner", "the two locks belong to different fields, variables or constant keys")
	CommonType    = row("common-type", "the two locks have only a library type or an embedded base in common")
	LongReadCycle = row("long-read-cycle", "besides three or more goroutines, it needs a writer to queue between two readers")
)
