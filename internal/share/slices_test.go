package share_test

import (
	"testing"

	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestSliceHelpersKeepElementsInSight(t *testing.T) {
	u := modeltest.Load(t, `package p
		import "slices"
		type T struct{ c chan int; all []chan int }
		func (t *T) Add() { t.c = make(chan int); t.all = append(t.all, t.c) }
		func (t *T) Drop() { i := slices.Index(t.all, t.c); t.all = slices.Delete(t.all, i, i+1) }
		func (t *T) Send() { slices.Clone(t.all)[0] <- 1 }`)
	if got := users(places(share.Of(u.Program), "T.c").Contents(), share.Send); got != "Send" {
		t.Errorf("the channel is sent on by %s", got)
	}
}
