package excuse

// The rules of package locks on a lock that is still held at a return.
var (
	DroppedObject = row("dropped-object", "the function made the object and fails, so nobody gets to use its lock")
)
