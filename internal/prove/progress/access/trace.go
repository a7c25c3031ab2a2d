package access

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// trace makes l the cells to which its pointers can lead, if only the package can change
// those. That closes a word which no field names, such as an entry of a private map.
// Share lists every instruction that can change such a cell, by whatever way.
func (l *Location) trace() {
	p, cells := l.p, l.own
	if !isClosed(*cells) {
		return
	}
	i := slices.IndexFunc(p.traced, func(known *share.Places) bool { return known.Within(*cells) && cells.Within(*known) })
	if i < 0 {
		i, p.traced = len(p.traced), append(p.traced, cells)
	}
	l.all, l.anchors, l.traced = cells, p.holdingClasses(*cells), true
	l.key += fmt.Sprintf(" among %d", i)
}

// holdingClasses returns the nearest fields and package variables that lead to the cells.
func (p *Package) holdingClasses(cells share.Places) (classes []string) {
	for seen := cells; ; {
		isLoose := false
		for _, path := range cells.Paths() {
			anchors := p.anchorsOn(path)
			classes, isLoose = append(classes, anchors...), isLoose || anchors == nil
		}
		if cells = cells.Holders(); !isLoose || cells.Within(seen) {
			slices.Sort(classes)
			return slices.Compact(classes)
		}
		seen = seen.Union(cells)
	}
}

// IsTraced reports whether l is known by where its pointers lead, and not by its path.
// Another way to the same cell may then have another key.
func (l *Location) IsTraced() bool { return l.traced }

// Escape returns how other packages come to be able to change l, if they are.
func (l *Location) Escape() (share.Escape, bool) {
	if !l.named() {
		return l.own.Outside(changing)
	}
	return l.all.Outside(changing)
}

// IsWrittenBy reports whether a call that runs no more of the package than these functions
// may write l.
func (l *Location) IsWrittenBy(call *model.Instr, runs []*model.Func) bool {
	return isWrittenBy(*l.own, call, runs)
}

// MayChange is IsWrittenBy for what v refers to.
func (p *Package) MayChange(v *model.Value, call *model.Instr, runs []*model.Func) bool {
	return isWrittenBy(p.Share.At(v), call, runs)
}

// SharesLists reports whether other packages can change a container/list that this one uses.
func (p *Package) SharesLists() bool {
	return slices.ContainsFunc(p.listCalls, func(call *model.Instr) bool {
		_, open := p.Share.At(call.Args[0]).Outside(share.Write)
		return open
	})
}

// OverwritesElements reports whether the package assigns a whole element of a container/list,
// and with it the links, which may then form a cycle.
func (p *Package) OverwritesElements() bool { return p.overwritesElements }

func (p *Package) mayBeElement(t *model.Type) bool {
	isElement := func(t *model.Type) bool { return t.Origin == ListPackage+".Element" }
	return isElement(t) || t.Parameter && slices.ContainsFunc(closure([]*model.Type{t}, p.argumentsOf), isElement)
}

func isWrittenBy(cells share.Places, call *model.Instr, runs []*model.Func) bool {
	return !isClosed(cells) || slices.ContainsFunc(cells.Accesses(share.Write), func(x share.Access) bool {
		f := x.Instr.Func()
		return x.Instr == call || !f.Is(model.Local) || slices.Contains(runs, f)
	})
}
