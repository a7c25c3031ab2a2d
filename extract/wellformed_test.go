package extract_test

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/facts"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// TestRealCode converts real packages, and checks each body before and after a
// trip through a fact.
func TestRealCode(t *testing.T) {
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	unit.Driver.Role = unit.Target
	defer func() { unit.Driver.Role = unit.Unstated }()
	for _, path := range []string{"database/sql", "context", "slices", "text/template/parse", "regexp", "go/parser"} {
		u := modeltest.LoadDir(t, filepath.Join(strings.TrimSpace(string(goroot)), "src", path))
		if len(u.Funcs) < 30 {
			t.Fatalf("%s has only %d functions", path, len(u.Funcs))
		}
		all := func(*model.Func) bool { return true }
		fact := facts.Encode(u.Funcs, nil, all, nil)
		if facts.Encode(u.Funcs, nil, all, nil) != fact {
			t.Errorf("%s: the fact is not deterministic", path)
		}
		var set facts.Set
		set.Add(fact)
		for _, f := range u.Funcs {
			if f.Body() == nil {
				continue
			}
			decoded := set.Func(f.Name)
			checkBody(t, f.Body())
			checkBody(t, decoded.Body())
			if got, want := decoded.Body().String(), f.Body().String(); got != want || decoded.Traits != f.Traits {
				t.Errorf("%s changed in a fact:\n%s\nwas:\n%s", f.Name, got, want)
			}
		}
	}
}

func checkBody(t *testing.T, b *model.Body) {
	t.Helper()
	bad := func(what string, at any) { t.Fatalf("%s: %v\n%s", what, at, b) }
	for in := range b.Instrs() {
		if in.Block.Instrs[in.Seq] != in || !in.Pos.IsValid() {
			bad("misplaced", in)
		}
		if in.Op == model.OpPhi && len(in.Args) != len(in.Block.Preds) {
			bad("wrong number of edges", in)
		}
		if (in.Op >= model.OpJump) != (in == in.Block.Last()) {
			bad("terminator", in)
		}
		if in.Op == model.OpClosure && in.Callee.Body() != nil {
			for i, free := range in.Callee.Body().Free {
				if free.Type.Kind != in.Args[i].Type.Kind {
					bad("binding of another type", in)
				}
			}
		}
		for v := range in.Operands() {
			if v.Kind == model.Register && (v.Def == nil || v.Def.Dst != v || in.Op != model.OpPhi && v.Def.Block.Index > in.Block.Index) {
				bad("use before definition", in)
			}
		}
	}
	for _, block := range b.Blocks {
		for _, succ := range block.Succs {
			closes := func(l *model.Loop) bool { return l.Header == succ && slices.Contains(l.Latches, block) }
			if !slices.Contains(succ.Preds, block) || succ.Index <= block.Index && !slices.ContainsFunc(b.Loops, closes) {
				bad("stray edge from block", block.Index)
			}
		}
	}
}
