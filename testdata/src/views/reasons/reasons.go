// Package reasons has claims that fail although no schedule refutes them.
package reasons

import "sync/atomic"

//verify:constraint emp ==> n >= 0
type Escaping struct{ n atomic.Int32 }

func (e *Escaping) Counter() *atomic.Int32 {
	return &e.n // want `"constraint emp ==> n >= 0" of Escaping is not proved: n escapes from \(\*Escaping\).Counter, where it is returned, so any code may write it; use the field in place \(view\)`
}

//verify:constraint emp ==> N >= 0
type Exported struct{ N int } // want `not proved: the field N is exported`

//verify:constraint emp ==> n >= 0
type Overwritten struct{ n int }

func (o *Overwritten) Set(p *Overwritten) {
	o.n = 1
	*p = Overwritten{} // want `not proved: \(\*Overwritten\).Set overwrites a whole Overwritten`
}

//verify:view held()
//verify:constraint held() ==> n > 0 // want `not proved: the constraints on held contradict each other`
//verify:constraint held() ==> n < 0
type Contradictory struct{ n atomic.Int32 }

//verify:constraint emp ==> n <= 1000
type Weak struct{ n atomic.Int32 }

func (w *Weak) Add() {
	w.n.Add(1) // want `not proved: the outline does not show that this step of \(\*Weak\).Add keeps it, with n going from 1000 to 1001; add a constraint`
}
