package cover

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/unit"
)

// A Change is one difference in locking, with all the entry points that share it.
type Change struct {
	// Kind is one of:
	//
	//	return    a function returns with a lock held, or no longer does
	//	call      a call of unknown code comes under a lock or leaves it
	//	panic     a panic under a lock now releases it, or no longer does
	//	wait      a wait appears, goes, comes under a lock, leaves it, or has other ways out
	//	access    a read or write comes under a lock, leaves it, or has it in another mode
	//	atomic    plain access becomes atomic or the reverse, or an atomic operation appears or goes
	//	section   a lock is taken more often, or less often, in one call
	//	signal    a go statement, close or signal appears, goes, comes under a lock or leaves it
	//	lock      a lock is now taken, no longer taken, or taken in another mode
	//	nesting   a lock is now taken under another, or no longer
	Kind string

	Functions []string  // the entry points and goroutine bodies in which it shows: "(*Cache).Add"
	Lock      string    // "Cache.lock", or empty
	Message   string    // stands alone on one line
	Pos       model.Pos // in the new version, unless InOld
	InOld     bool
}

// Compare returns the changes from before to after, the most telling first. It fails on a
// package that is too large for package share.
func Compare(before, after *unit.Unit, names *rename.Names) (changes []Change, err error) {
	if !synchronises(before) && !synchronises(after) {
		return nil, nil
	}
	defer func() {
		if p := recover(); p == any(share.ErrBudget) {
			err = share.ErrBudget
		} else if p != nil {
			err = fmt.Errorf("internal error: %v", p)
		}
	}()
	old, now := survey(before, names), survey(after, nil)
	matchNames(old, now)
	c := newComparison(old, now)
	for _, p := range pairEntries(old, now) {
		c.compare(p[0], p[1])
	}
	return merge(c.differences), nil
}

func synchronises(u *unit.Unit) bool {
	return slices.ContainsFunc(u.Funcs, func(f *model.Func) bool { return f.Has(model.Synchronises | model.Contends) })
}
