// Package helped makes many calls of another package's operation, through a helper of that package.
package helped

import "progress/parts"

type Meter struct{ remote *parts.Remote }

func New(r *parts.Remote) *Meter { return &Meter{r} }

func (m *Meter) Many() { parts.Hammer(m.remote) }

//verify:bound N-1
func (m *Meter) One() {
	m.remote.Inc() // want `"bound N-1" of \(\*Meter\).One is`
}
