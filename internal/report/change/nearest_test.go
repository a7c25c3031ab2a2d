package change

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/model"
)

func TestNearestSetLeads(t *testing.T) {
	dir, other := t.TempDir(), t.TempDir()
	for name, text := range map[string]string{dir: "a\nb\nc\nd\ne\nnew\nf\n", other: "a\nb\nc\nd\ne\nf\n"} {
		if err := os.WriteFile(filepath.Join(name, "p.go"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	set := func(variable string, line int32) diff.Set {
		at := model.Pos{File: filepath.Join(dir, "p.go"), Line: line}
		return diff.Set{Dependencies: []diff.Dependency{{To: diff.Access{Variable: variable, Pos: at}}}}
	}
	got := Groups([]diff.Set{set("x", 3), set("y", 1), set("x", 4), set("y", 7)}, dir, other)
	want := [][]diff.Set{{set("y", 7), set("y", 1)}, {set("x", 4), set("x", 3)}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
