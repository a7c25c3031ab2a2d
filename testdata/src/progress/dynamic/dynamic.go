// Package dynamic makes many calls of another package's operation, through an interface.
package dynamic

import "progress/parts"

type counter interface{ Inc() }

type Meter struct {
	remote *parts.Remote
	c      counter
}

func New() *Meter { r := parts.NewRemote(); return &Meter{r, r} }

func (m *Meter) Many() {
	for range 1000 {
		m.c.Inc()
	}
}

//verify:bound N-1
func (m *Meter) One() {
	m.remote.Inc() // want `"bound N-1" of \(\*Meter\).One is`
}
