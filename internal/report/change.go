package report

// A Change is what concvet diff says about two versions.
type Change struct {
	Version  int  `json:"version"`
	Rank     int  `json:"rank"`
	Complete bool `json:"complete"`

	Findings  Difference[Finding]  `json:"findings"`
	Claims    []ClaimChange        `json:"claims"`
	Locking   []LockingChange      `json:"locking"`
	WaitGraph Difference[WaitEdge] `json:"waitGraph"`
	Classes   []ClassChange        `json:"classes"`

	Added     []DependencySet `json:"added"`
	Removed   []DependencySet `json:"removed"`
	Unmatched []Access        `json:"unmatched"`
	Gaps      []Gap           `json:"gaps,omitempty"` // why it is not complete

	// Assumptions say how the programs were simplified.
	Assumptions []string `json:"assumptions,omitempty"`

	// Programs is how many were searched. The rounds of a loop that were told apart in each
	// are from LeastUnroll to MostUnroll.
	Programs, LeastUnroll, MostUnroll int `json:"-"`

	// OldDir and NewDir are what the positions in each version are relative to.
	OldDir, NewDir string `json:"-"`
}

// Fails reports whether the change adds a finding or a set, or loses a claim.
func (c *Change) Fails() bool { return len(c.Findings.Added)+len(c.Added)+c.lostClaims() > 0 }

func (c *Change) lostClaims() (n int) {
	for _, claim := range c.Claims {
		if claim.Lost {
			n++
		}
	}
	return n
}

// PackageNames returns every field that holds the import path of a package.
func (c *Change) PackageNames() (names []*string) {
	for _, findings := range [][]Finding{c.Findings.Added, c.Findings.Removed} {
		names = appendEach(names, findings, func(f *Finding) *string { return &f.Package })
	}
	for _, edges := range [][]WaitEdge{c.WaitGraph.Added, c.WaitGraph.Removed} {
		names = appendEach(names, edges, func(e *WaitEdge) *string { return &e.Package })
	}
	for _, sets := range [][]DependencySet{c.Added, c.Removed} {
		names = appendEach(names, sets, func(s *DependencySet) *string { return &s.Package })
	}
	names = appendEach(names, c.Claims, func(c *ClaimChange) *string { return &c.Package })
	names = appendEach(names, c.Locking, func(l *LockingChange) *string { return &l.Package })
	names = appendEach(names, c.Classes, func(c *ClassChange) *string { return &c.Package })
	return appendEach(names, c.Gaps, func(g *Gap) *string { return &g.Package })
}

func appendEach[T any](fields []*string, items []T, field func(*T) *string) []*string {
	for i := range items {
		fields = append(fields, field(&items[i]))
	}
	return fields
}

// A Difference holds what only the new version has, and what only the old has. Each
// thing has the positions of its version.
type Difference[T any] struct {
	Added   []T `json:"added"`
	Removed []T `json:"removed"`
}

// A ClaimChange is a claim that comes, goes, or has another text or status.
type ClaimChange struct {
	Package  string      `json:"package"`
	Name     string      `json:"name"`
	Position string      `json:"position"` // in the new version, if that has the claim
	Old      *ClaimState `json:"old"`
	New      *ClaimState `json:"new"`

	// Lost says that the old claim held, that its subject is still there, and that
	// nothing is proved in its place.
	Lost bool `json:"lost"`
}

// A ClaimState is a claim as one version has it.
type ClaimState struct {
	Directive string `json:"directive"`
	Status    string `json:"status"`
}

// A LockingChange says that locks cover something else than they did.
type LockingChange struct {
	Package   string   `json:"package"`
	Kind      string   `json:"kind"`
	Functions []string `json:"functions"`
	Lock      string   `json:"lock"`
	Message   string   `json:"message"`
	Position  string   `json:"position"`
	Side      string   `json:"side"` // of Position: "old" or "new"
}

// A ClassChange is a function whose progress class or bound is another than it was.
type ClassChange struct {
	Package  string   `json:"package"`
	Name     string   `json:"name"`
	Position string   `json:"position"` // in the new version
	Old      Progress `json:"old"`
	New      Progress `json:"new"`
}

// Progress is the part of a [Function] that two versions are compared by.
type Progress struct {
	Class   string `json:"class"`
	Repeats string `json:"repeats"` // if it depends on the number of goroutines
}

// A DependencySet is dependencies that occur together in one version only. Its
// positions are in that version.
type DependencySet struct {
	Package      string       `json:"package"`
	Program      string       `json:"program"`
	Group        int          `json:"group"` // from 1; the same for sets on the same variables
	Message      string       `json:"message"`
	Dependencies []Dependency `json:"dependencies"`
	Schedule     []Step       `json:"schedule"`
}

// A Dependency says that a read sees a write, or that a write comes after another.
type Dependency struct {
	Kind string  `json:"kind"` // "read-from" or "store-order"
	From *Access `json:"from"` // nil for the initial value
	To   Access  `json:"to"`
}

// An Access is a read or a write of shared data.
type Access struct {
	Kind      string `json:"kind"` // "read" or "write"
	Variable  string `json:"variable"`
	Position  string `json:"position"`
	Goroutine int    `json:"goroutine,omitempty"` // in a dependency, as the schedule numbers it
	Side      string `json:"side,omitempty"`      // if unmatched: "old" or "new"
}

// A Gap is a program or function that a comparison does not cover in full.
type Gap struct {
	Package string `json:"package"`
	Name    string `json:"name"`
	Reason  string `json:"reason"`
}
