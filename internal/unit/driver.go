package unit

// A Role is what the driver wants of the package under analysis.
type Role uint8

// The roles.
const (
	// Unstated is the role under drivers other than cmd/concvet. Packages of the
	// standard library then count as dependencies, and all others as targets.
	Unstated Role = iota
	Target
	Dependency
)

// Driver holds what go/analysis has no way to tell an analyzer. Under go vet each
// package has a process of its own, and cmd/concvet sets this before analysis starts.
var Driver struct {
	Role Role

	// Records asks for the records that the concvet command reads; see emit.Record.
	Records bool

	// Verdicts asks for a verdict on every function that synchronises, claimed or not.
	Verdicts bool

	// Excuses asks for each candidate that a rule of package excuse silenced.
	Excuses bool

	// OmitSteps leaves the schedule out of each finding.
	OmitSteps bool

	// LargeBodies passes bodies on to importers however large each one is.
	LargeBodies bool
}
