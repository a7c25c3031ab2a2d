package share_test

import (
	"testing"

	"github.com/concvet/concvet/internal/share"
)

func TestSliceHelpersKeepElementsInSight(t *testing.T) {
	_, s := load(t, `
		import "slices"
		type T struct{ c chan int; all []chan int }
		func (t *T) Add() { t.c = make(chan int); t.all = append(t.all, t.c) }
		func (t *T) Drop() { i := slices.Index(t.all, t.c); t.all = slices.Delete(t.all, i, i+1) }
		func (t *T) Send() { slices.Clone(t.all)[0] <- 1 }`)
	if got := users(places(s, "T.c").Contents(), share.Send); got != "Send" {
		t.Errorf("the channel is sent on by %s", got)
	}
}
