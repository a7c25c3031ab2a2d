package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// Unlocked is what a client's callback can run, and still return, while its caller holds a lock:
// all that outside code reaches without coming to a call that takes that lock.
type Unlocked struct {
	p       *Package
	lock    *Location
	entered map[*model.Block]bool
	runs    map[*model.Instr]bool
}

// Unlocked returns what can run while the lock at l is held.
func (l *Location) Unlocked() *Unlocked {
	p := l.p
	if u := p.unlocked[l.key]; u != nil {
		return u
	}
	u := &Unlocked{p: p, lock: l, entered: map[*model.Block]bool{}, runs: map[*model.Instr]bool{}}
	for _, f := range p.Share.Funcs() {
		if p.Share.IsOpen(f) && f.Is(model.Local|model.Synthetic) {
			u.enter(f.Body().Blocks[0])
		}
	}
	p.unlocked[l.key] = u
	return u
}

func (u *Unlocked) enter(b *model.Block) {
	if u.entered[b] {
		return
	}
	u.entered[b] = true
	for _, in := range b.Instrs {
		if in.Op == model.OpCall && in.Prim() == model.Lock && u.p.Share.At(in.Args[0]).Meets(*u.lock.all) {
			return
		}
		u.runs[in] = true
		if !in.IsCall() {
			continue
		}
		callees, _ := u.p.Share.Callees(in)
		callbacks, _ := u.p.Share.Callbacks(in)
		for _, f := range slices.Concat(callees, callbacks) {
			if f.Body() != nil {
				u.enter(f.Body().Blocks[0])
			}
		}
	}
	for _, next := range b.Succs {
		u.enter(next)
	}
}

// Writes reports whether it may write l while that is in use.
func (u *Unlocked) Writes(l *Location) bool { return u.writes(*l.own) }

// Changes is Writes for what v refers to.
func (u *Unlocked) Changes(v *model.Value) bool { return u.writes(u.p.Share.At(v)) }

func (u *Unlocked) writes(cells share.Places) bool {
	return slices.ContainsFunc(cells.Accesses(share.Write), func(x share.Access) bool { return !x.Initial && u.runs[x.Instr] })
}

// GrowsLists reports whether it may add or move an element of a container/list.
func (u *Unlocked) GrowsLists() bool {
	return slices.ContainsFunc(u.p.listCalls, func(call *model.Instr) bool {
		return u.runs[call] && stdlib.InsertsIntoList(call.Callee)
	})
}
