package extract

import (
	"go/parser"
	"strings"
	"testing"
)

// Builders make chains like this one, which 2^100 steps would not get through.
func TestTextOfLongChain(t *testing.T) {
	e, err := parser.ParseExpr("b" + strings.Repeat(".With(1)", 100))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := text(e), "b"+strings.Repeat(".With(...)", 100); got != want {
		t.Errorf("got %s", got)
	}
}
