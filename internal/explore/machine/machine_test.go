package machine_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// outcomes returns the ways in which a call of f can end, and the number of states.
func outcomes(prog *model.Program, f *model.Func, cfg machine.Config, reduce bool) (string, int) {
	m := machine.New(prog, cfg)
	start := m.NewState()
	start.Init()
	id := start.Start(f)
	var seen []string
	states := 0
	for s, enabled := range search.States(m, start, reduce) {
		if states++; len(enabled) > 0 {
			continue
		}
		end, _ := s.End()
		outcome := [...]string{"hang", "crash", "exit", "cut"}[end]
		if results, ok := s.Results(id); ok && end == machine.Alive {
			outcome = s.Format(results[0], f.Body().Results[0].Type)
		}
		seen = append(seen, outcome)
	}
	if m.Spent() {
		seen = append(seen, "cut")
	}
	slices.Sort(seen)
	return strings.Join(slices.Compact(seen), " | "), states
}

// TestSemantics runs each function of testdata/semantics whose doc comment lists
// its outcomes, at every grain that must give them.
func TestSemantics(t *testing.T) {
	u := modeltest.LoadDir(t, "testdata/semantics")
	for name, want := range expectations(t, "testdata/semantics") {
		t.Run(name, func(t *testing.T) {
			grains := []machine.Grain{machine.Accesses, machine.Syncs, machine.Acquires}
			if strings.HasPrefix(name, "racy") {
				grains = grains[:1]
			} else if strings.HasPrefix(name, "try") {
				grains = grains[:2]
			}
			for _, grain := range grains {
				for _, reduce := range []bool{false, true} {
					if got, _ := outcomes(u.Program, modeltest.Func(t, u, name), machine.Config{Grain: grain}, reduce); got != want {
						t.Errorf("grain %d, reduce %t: got %s, want %s", grain, reduce, got, want)
					}
				}
			}
		})
	}
}

func expectations(t *testing.T, dir string) map[string]string {
	files, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	want := map[string]string{}
	for _, file := range files {
		src, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile(`// Outcomes: (.*)\r?\nfunc (\w+)`).FindAllStringSubmatch(string(src), -1) {
			want[m[2]] = strings.TrimSpace(m[1])
		}
	}
	if len(want) == 0 {
		t.Fatal("no cases")
	}
	return want
}
