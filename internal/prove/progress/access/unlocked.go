package access

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file covers what a client's callback can change while its caller holds a lock.

// runsUnlocked reports whether outside code can run f by a call that takes no lock.
func (p *Package) runsUnlocked(f *model.Func) bool {
	if p.unlocked == nil {
		p.unlocked = map[*model.Func]bool{}
		for _, entry := range p.Share.Funcs() {
			if !entry.Is(model.Local|model.Synthetic) || entry.Has(model.Locks) || !p.Share.IsOpen(entry) {
				continue
			}
			p.unlocked[entry] = true
			for _, g := range effect.Of(p.prog).Func(entry).Runs {
				p.unlocked[g] = true
			}
		}
	}
	return p.unlocked[f]
}

// IsWrittenUnlocked reports whether such a call may write l while that is in use.
func (l *Location) IsWrittenUnlocked() bool { return l.p.isWrittenUnlocked(*l.own) }

// MayChangeUnlocked is IsWrittenUnlocked for what v refers to.
func (p *Package) MayChangeUnlocked(v *model.Value) bool { return p.isWrittenUnlocked(p.Share.At(v)) }

func (p *Package) isWrittenUnlocked(cells share.Places) bool {
	return slices.ContainsFunc(cells.Accesses(share.Write), func(x share.Access) bool {
		return !x.Initial && p.runsUnlocked(x.Instr.Func())
	})
}

// GrowsListsUnlocked reports whether such a call may add or move an element of a container/list.
func (p *Package) GrowsListsUnlocked() bool {
	return slices.ContainsFunc(p.listCalls, func(call *model.Instr) bool {
		isNamed := func(prefix string) bool { return strings.HasPrefix(call.Callee.Ident, prefix) }
		return slices.ContainsFunc([]string{"Push", "Insert", "Move"}, isNamed) && p.runsUnlocked(call.Func())
	})
}
