// Package stored makes many calls of another package's operation, through a stored method value.
package stored

import "progress/parts"

type Meter struct {
	remote *parts.Remote
	inc    func()
}

func New(r *parts.Remote) *Meter { return &Meter{r, r.Inc} }

func (m *Meter) Many() { m.inc(); m.inc() }

//verify:bound N-1
func (m *Meter) One() {
	m.remote.Inc() // want `"bound N-1" of \(\*Meter\).One is`
}
