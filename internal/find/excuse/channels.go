package excuse

// The rules of package channels. A suspicion that one of them silences is still searched,
// or has been.
var (
	EndsWithProcess   = row("ends-with-process", "a goroutine of a command that nothing waits for ends with the process")
	ServesForGood     = row("serves-for-good", "nothing shows that the range over a channel is meant to end")
	ReadToTheEnd      = row("read-to-the-end", "the closer only ends the input, so the user is to read the output to its end")
	StartsItsReceiver = row("starts-its-receiver", "the sender starts a new receiver when it needs one")
	SearchedInVain    = row("searched-in-vain", "the search ran the suspected operations to the end, and found no hang")
	ClaimsItsReceiver = row("claims-its-receiver", "the sender first wins an atomic operation, which may commit the receiver to stay")
)
