package share_test

import (
	"testing"

	"github.com/concvet/concvet/internal/share"
)

func TestPart(t *testing.T) {
	_, s := load(t, `
		type core struct{ n int }
		type T struct{ a, b core }
		func (t *T) A() { t.a.n = 1 }
		func (t *T) B() *int { return &t.b.n }`)
	a, b := places(s, "T.a").Part("n"), places(s, "T.b").Part("n")
	if got := users(a, share.Write) + "; " + users(b, share.Write); got != "A; outside" {
		t.Errorf("the parts are written by %s", got)
	}
	if a.Shares(b) || a.Shares(places(s, "T.a")) || !a.Shares(places(s, "core.n")) {
		t.Error("a part is shared with what it is not, or not with its class")
	}
}

func TestPartsThatOnlyOutsideCodeNames(t *testing.T) {
	for _, c := range []struct{ class, want, src string }{
		{"Inner.n", "Reset Set", `
			type Inner struct{ n int }
			func (i *Inner) Set() { i.n = 1 }
			type Outer struct{ In [2]Inner }
			func (o *Outer) Reset() { *o = Outer{} }`},
		{"T.word", "Get Set", `
			type word int
			func (w *word) Set() { *w = 1 }
			type T struct{ word }
			func (t *T) Get() { t.word = 0 }`},
	} {
		if _, s := load(t, c.src); users(places(s, c.class), share.Write) != c.want {
			t.Errorf("%s is written by %q, want %q", c.class, users(places(s, c.class), share.Write), c.want)
		}
	}
}
