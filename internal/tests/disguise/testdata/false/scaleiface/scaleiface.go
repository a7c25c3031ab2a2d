package scaleiface

import (
	"false/scaleiface/dep"
)

type scaler interface{ Scale(int64) int }
type Meter struct {
	total *dep.Total
	s     scaler
}

func New() *Meter { t := new(dep.Total); return &Meter{t, t} }
func (m *Meter) Many() {
	for i := 0; i < 100000; i++ {
		m.s.Scale(1)
	}
}

//verify:bound N-1 // FALSE
func (m *Meter) One() int { return m.total.Scale(1) }
