package spec

import (
	"fmt"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
)

// Silences reports whether c is an ignore that names the category or its analyzer.
func (c Clause) Silences(category string) bool {
	return c.Word == Ignore && (c.Names[0] == category || c.Names[0] == AnalyzerOf(category))
}

// IsClaimCategory reports whether every finding of the category is a failed claim.
func IsClaimCategory(category string) bool {
	return slices.Contains([]string{"class", "bound", "contract", "view", "history"}, category)
}

// Waiver words why a claim counts as trusted, when the ignore c silences its finding.
func (c Clause) Waiver(file string, line int) string {
	return fmt.Sprintf("its finding is ignored at %s:%d: %s", filepath.Base(file), line, c.Reason)
}

// waive sets Waived on the claims that others rely on and whose findings an ignore can
// silence. A dependency's claims are not checked, so this goes by position alone.
func waive(fset *token.FileSet, directives []*Directive) {
	for _, ignore := range directives {
		if ignore.Word != Ignore {
			continue
		}
		for _, d := range directives {
			if d.Waived == "" && covers(ignore, d, directives) {
				at := fset.PositionFor(ignore.Pos, false)
				d.Waived = ignore.Waiver(at.Filename, at.Line)
			}
		}
	}
}

func covers(ignore, claim *Directive, all []*Directive) bool {
	switch claim.Word {
	case WaitFree, LockFree, ObstructionFree, StarvationFree, DeadlockFree:
		return ignore.Silences("class") && touches(ignore, claim)
	case Bound:
		return ignore.Silences("bound") && touches(ignore, claim)
	case Mutex:
		// The finding may be in any function that uses the type's fields.
		elsewhere := func(d *Directive) bool { return (d.Word == Mutex || d.Word == View) && touchesType(ignore, d) }
		return ignore.Silences("view") && (touchesType(ignore, claim) || !slices.ContainsFunc(all, elsewhere))
	}
	return false
}

// touches reports whether an ignore covers d, or a part of the function that d stands on.
func touches(ignore, d *Directive) bool {
	fn, _ := d.Object.(*types.Func)
	return ignore.From <= d.Pos && d.Pos <= ignore.To || fn != nil && touchesFunc(ignore, fn)
}

func touchesFunc(ignore *Directive, fn *types.Func) bool {
	return fn.Scope() != nil && ignore.From <= fn.Scope().End() && fn.Pos() <= ignore.To
}

// touchesType reports whether an ignore covers d, or a part of a method of the type that d stands on.
func touchesType(ignore, d *Directive) bool {
	if named, ok := types.Unalias(d.Object.Type()).(*types.Named); ok {
		for method := range named.Methods() {
			if touchesFunc(ignore, method) {
				return true
			}
		}
	}
	return touches(ignore, d)
}
