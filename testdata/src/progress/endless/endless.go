// Package endless has an operation that keeps calling those of another package.
package endless

import "progress/parts"

type T struct{ r *parts.Remote }

func New() *T { return &T{parts.NewRemote()} }

func (t *T) Run() {
	for {
		t.r.Inc()
	}
}

//verify:obstructionfree
//verify:lockfree
//verify:bound O(N)
func (t *T) One() {
	t.r.Inc() // want `"lockfree" of \(\*T\).One is` `"bound O\(N\)" of \(\*T\).One is`
}
