package excuse

// The rules of package spin on a loop that seems unable to end.
var (
	WatchesLocation = row("watches-location", "the loop compares a fresh load with the expected value or writes the location, so it waits for that value on purpose")
	PinnedValue     = row("pinned-value", "a test shows the loaded value to be one constant, for which the loop waits on purpose")
	Setting         = row("setting", "the loop does work and no other goroutine writes its condition, so that is a setting for running for ever")
	OutsideWriter   = row("outside-writer", "code in other packages can write the location")
)
