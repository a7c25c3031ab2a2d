// Package twice has an operation that is two operations of another package.
package twice

import "progress/parts"

type T struct{ r *parts.Remote }

func New() *T { return &T{parts.NewRemote()} }

func (t *T) Two() { t.r.Inc(); t.r.Inc() }

//verify:lockfree
//verify:bound 2*(N-1)
//verify:bound N-1
func (t *T) One() {
	t.r.Inc() // want `"bound N-1" of \(\*T\).One is`
}

//verify:lockfree
func Any(c *parts.Counter) { c.Inc() }
