package diff

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/model"
)

// The defaults and limits of Options.
const (
	DefaultRank   = 2
	DefaultUnroll = 2
	DefaultSteps  = 20_000_000
	DefaultTotal  = 40_000_000
	MaxRank       = 6
	MaxUnroll     = 16
)

// Options bound a comparison. A zero field has its default.
type Options struct {
	Rank   int // the size of the largest set of dependencies
	Unroll int // how many runs of an access in a loop are told apart
	Steps  int // of the explorer, for one program in both versions
	Total  int // for all programs

	// Renamed gives the new import path of each package whose old one differs.
	Renamed map[string]string

	floor effort // the first that is tried; it rises with the first program of a package that needs more
}

// A Package is the two versions of one package.
type Package struct {
	Old, New *model.Program
	Names    *rename.Names // of the declarations that were renamed; it may be nil
}

// A Side is one of the two versions.
type Side int

// The sides.
const (
	Old Side = iota
	New
)

var sides = [2]Side{Old, New}

func (s Side) other() Side { return 1 - s }

// A Result is the difference between two versions. It is complete if it has no Gaps.
type Result struct {
	Programs       []string // "Run", or "(*Account).Deposit | (*Account).Withdraw"
	Added, Removed []Set
	Unmatched      []Unmatched
	Gaps           []Gap

	// The lowest and the highest unrolling of the programs. The largest get less than Options.Unroll.
	LeastUnroll, MostUnroll int

	// Assumptions say how programs were simplified.
	Assumptions []string

	// Sequential names the changed types that never synchronise, and so were not compared.
	Sequential []string
}

// An Access is a read or a write by one goroutine.
type Access struct {
	Goroutine int    // as the schedule numbers it; 0 outside a Set
	Actor     string // the function that the goroutine runs, if it has a name
	Variable  string
	Write     bool
	Pos       model.Pos
	Iteration int // from 1
}

// A Dependency is a read-from edge if To is a read, and else a store-order edge.
type Dependency struct {
	From *Access // a write; nil for a value that the program starts with
	To   Access

	Prepared bool // that value was left by an earlier call, and is not the initial one
}

// A Set is dependencies that occur together in one version only, while each smaller
// part of it occurs in both. Its positions are in the version that has it.
type Set struct {
	Package, Program string
	Dependencies     []Dependency
	Schedule         []model.Step
}

// An Unmatched is an access to shared data that has no partner in the other version.
type Unmatched struct {
	Side    Side
	Package string
	Access
}

// A Gap is something that the comparison does not cover.
type Gap struct {
	Package string
	Name    string // of a program or a function
	Reason  string
}

// A comparison is the work on one package.
type comparison struct {
	Options
	ctx      context.Context
	result   *Result
	versions [2]*version
	reached  map[*model.Func]bool // of the new version, by a program that was compared

	endless   map[twins]bool // the methods that took too long as a prefix
	libraries []*library
	driven    []*reach // by the drivers that ran to the end, or need not run
}

// Compare compares the packages, those whose own code changed first. It stops early,
// with the error of ctx, if that is done.
func Compare(ctx context.Context, packages []Package, opts Options) (*Result, error) {
	opts.Rank, opts.Unroll = cmp.Or(opts.Rank, DefaultRank), cmp.Or(opts.Unroll, DefaultUnroll)
	opts.Steps, opts.Total = cmp.Or(opts.Steps, DefaultSteps), cmp.Or(opts.Total, DefaultTotal)
	result := new(Result)
	var changed, importers []*comparison
	for _, p := range packages {
		c := &comparison{Options: opts, ctx: ctx, result: result, reached: map[*model.Func]bool{}, endless: map[twins]bool{}}
		c.guard(p.New.Path, p.New.Name, func() {
			c.versions = newVersions(p, opts.Renamed)
			if c.versions[Old].hasChanges() || c.versions[New].hasChanges() {
				changed = append(changed, c)
			} else {
				importers = append(importers, c)
			}
		})
	}
	compareAll(slices.Concat(changed, importers), opts)
	return result, ctx.Err()
}

func (c *comparison) path() string { return c.versions[New].Path }

// guard makes a panic cost one program or package, and not the whole comparison.
func (c *comparison) guard(path, name string, do func()) {
	defer func() {
		if r := recover(); r != nil {
			c.result.Gaps = append(c.result.Gaps, Gap{path, name, fmt.Sprintf("internal error: %v", r)})
		}
	}()
	if c.ctx.Err() == nil {
		do()
	}
}

func (c *comparison) gap(name, reason string) {
	if gap := (Gap{c.path(), name, reason}); !slices.Contains(c.result.Gaps, gap) {
		c.result.Gaps = append(c.result.Gaps, gap)
	}
}

func (c *comparison) assume(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(c.result.Assumptions, text) {
		c.result.Assumptions = append(c.result.Assumptions, text)
	}
}
