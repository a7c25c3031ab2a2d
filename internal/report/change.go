package report

// A Change is what concvet diff says about two versions.
type Change struct {
	Version   int             `json:"version"`
	Rank      int             `json:"rank"`
	Complete  bool            `json:"complete"`
	Added     []DependencySet `json:"added"`
	Removed   []DependencySet `json:"removed"`
	Unmatched []Access        `json:"unmatched"`
	Gaps      []Gap           `json:"gaps,omitempty"` // why it is not complete

	// Assumptions say how the programs were simplified.
	Assumptions []string `json:"assumptions,omitempty"`

	// OldDir and NewDir are what the positions in each version are relative to.
	OldDir, NewDir string `json:"-"`
}

// A DependencySet is dependencies that occur together in one version only. Its
// positions are in that version.
type DependencySet struct {
	Package      string       `json:"package"`
	Program      string       `json:"program"`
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
