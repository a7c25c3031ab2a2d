package access

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file covers what a client's callback can change while its caller holds a lock.

// runsUnlocked reports whether outside code can run f by calls of functions that take no lock.
func (p *Package) runsUnlocked(f *model.Func) bool {
	if p.unlocked == nil {
		p.unlocked = map[*model.Func]bool{}
		for _, entry := range p.Share.Funcs() {
			if p.Share.IsOpen(entry) && entry.Is(model.Local|model.Synthetic) {
				p.addUnlocked(entry)
			}
		}
	}
	return p.unlocked[f]
}

func (p *Package) addUnlocked(f *model.Func) {
	if p.unlocked[f] || f.Body() == nil || takesLock(f) {
		return
	}
	p.unlocked[f] = true
	for in := range f.Body().Instrs() {
		if !in.IsCall() {
			continue
		}
		callees, _ := p.Share.Callees(in)
		callbacks, _ := p.Share.Callbacks(in)
		for _, g := range slices.Concat(callees, callbacks) {
			p.addUnlocked(g)
		}
	}
}

// takesLock reports whether f itself does.
func takesLock(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		if in.Prim() == model.Lock {
			return true
		}
	}
	return false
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
