package finiteblock

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// TestFalseClaims checks the small programs in the archives of testdata/claims, which are
// sorted by what a prover must get right. The claims marked FALSE must fail, and no others.
// [modeltest.ReadArchive] gives their format.
func TestFalseClaims(t *testing.T) {
	// Whether a claim is also refuted makes no difference here, and takes most of the time.
	defer func(steps int) { hangSteps = steps }(hangSteps)
	hangSteps = 1

	archives, _ := filepath.Glob(contractsData(t, "claims", "*.txtar"))
	if len(archives) == 0 {
		t.Fatal("no archives")
	}
	for _, name := range archives {
		modules := modeltest.ReadArchive(t, name)
		for _, program := range slices.Sorted(maps.Keys(modules)) {
			t.Run(strings.TrimSuffix(filepath.Base(name), ".txtar")+"/"+program, func(t *testing.T) {
				checkClaims(t, modules[program])
			})
		}
	}
}

func checkClaims(t *testing.T, m modeltest.Module) {
	failed := map[int]string{} // by line
	for _, d := range modeltest.CheckModule(t, m).Analyze(t, proofsAlone) {
		for _, step := range d.Related {
			at := modeltest.Fset.Position(step.Pos)
			if strings.HasPrefix(step.Message, "the claim: ") && filepath.Base(at.Filename) == "p.go" {
				failed[at.Line] = d.Message
			}
		}
	}
	for i, line := range strings.Split(m.Files["p.go"], "\n") {
		switch message, isFalse := failed[i+1], strings.HasSuffix(line, "// FALSE"); {
		case isFalse && message == "":
			t.Errorf("line %d is proved: %s", i+1, line)
		case !isFalse && message != "":
			t.Errorf("line %d: %s", i+1, message)
		case isFalse && strings.Contains(message, "concvet failed"):
			t.Error(message)
		case isFalse:
			t.Log(message)
		}
	}
}
