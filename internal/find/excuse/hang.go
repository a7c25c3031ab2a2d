package excuse

// The rules of the search for hangs.
var (
	Parked = row("parked",
		"the channel is made for nothing but this receive, which is a way to block on purpose")
	WaitsForWork = row("waits-for-work",
		"the goroutine waits for work in a loop that has no exit")

	FurtherCall = row("further-call",
		"a further call of the type's methods would end the wait")
	CountsDown = row("counts-down",
		"each further call brings a count closer to its limit, as at a barrier")
	BesideClose = row("beside-close",
		"a call overlaps with the closer, and nothing shows that the type allows that")
	OrderOfCalls = row("order-of-calls",
		"two calls meet on the value's own channel or condition, for which the type may have a rule")
	Unprepared = row("unprepared",
		"the channel is nil, and some call that was not made sets it")
	CrashesInTurn = row("crashes-in-turn",
		"the calls also panic when they are made one after another, so the type forbids them")
	BufferMayFit = row("buffer-may-fit",
		"the buffer was made small for the search, and nothing shows that the real one can fill")

	GuessedTimer = row("guessed-timer",
		"whether the timer is set again follows from data that was guessed")
	GuessedOutside = row("guessed-outside",
		"the wait rests on a guess about the state of another package or of a connection")
	GuessedCount = row("guessed-count",
		"a count in a field was guessed, and says that goroutines run which no call has started")
	GuessedCrash = row("guessed-crash",
		"the panic needs two guesses to disagree that are likely to be about one thing")
)
