package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

func TestSARIFSchema(t *testing.T) {
	// gosec, a part of golangci-lint, ships a copy of the OASIS schema.
	const module = "github.com/securego/gosec/v2"
	here := shell{t: t, dir: "."}
	here.run(0, "go", "mod", "download", module)
	gosec := here.run(0, "go", "list", "-m", "-f={{.Dir}}", module)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(filepath.Join(strings.TrimSpace(gosec), "report/sarif/testdata/sarif-schema-2.1.0.json"))
	check(t, err)

	log := shell{t: t, dir: checkout}.run(0, concvet, "-sarif", "./examples/...")
	if !strings.Contains(log, `"threadFlows"`) {
		t.Errorf("the examples should give a schedule:\n%s", log)
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(log))
	check(t, err)
	check(t, schema.Validate(value))
}

// fresh returns a flag under which nothing comes from vet's cache, whose key holds the
// flags: a budget that is too large to matter.
func fresh() string { return fmt.Sprint("-linearizable.steps=", 1e9+rand.IntN(1e9)) }

// The tests below compare runs, which says nothing if one is a copy of the other.
func TestFreshRunsAreNotCached(t *testing.T) {
	sh := buggyModule(t)
	sh.env = []string{"GOFLAGS=-x"}
	analysed := func(flag string) bool { return strings.Contains(sh.run(3, concvet, flag, "."), "vet.cfg") }
	first := fresh()
	if got := [...]bool{analysed(first), analysed(first), analysed(fresh())}; got != [...]bool{true, false, true} {
		t.Errorf("a first run, its repeat and a fresh run were analysed: %v", got)
	}
}

func TestSameBytesOnEveryRun(t *testing.T) {
	var first []string
	for _, procs := range []string{"1", "2", "8"} {
		sh := shell{t, checkout, []string{"GOMAXPROCS=" + procs}}
		page, flag := filepath.Join(t.TempDir(), "report.html"), fresh()
		lines := strings.Split(sh.run(0, concvet, "report", flag, "-json", "-html", page, "./examples/...", "context", "expvar", "io")+
			sh.run(0, "cat", page)+
			sh.run(3, concvet, flag, "./examples/...")+
			sh.run(0, concvet, flag, "-sarif", "./examples/...")+
			sh.run(3, concvet, "diff", "-json", "examples/change/before", "examples/change/after"), "\n")
		if first == nil {
			first = lines
		}
		for i := range max(len(first), len(lines)) {
			if i == min(len(first), len(lines)) || lines[i] != first[i] {
				t.Fatalf("GOMAXPROCS=%s gives\n%q\nwhere 1 gives\n%q", procs, lines[i:min(i+3, len(lines))], first[i:min(i+3, len(first))])
			}
		}
	}
}

// Shards that share a build cache see each other's packages as dependencies first.
func TestShardsAddUpToTheWhole(t *testing.T) {
	const packages = 6
	sh := newShell(t, map[string]string{"go.mod": "module example.com/app\n\ngo 1.26.0\n"})
	for i := range packages {
		sh.write(fmt.Sprintf("p%d/double.go", i), buggySource)
		if i+1 < packages {
			sh.write(fmt.Sprintf("p%d/next.go", i), fmt.Sprintf("package app\n\nimport _ \"example.com/app/p%d\"\n", i+1))
		}
		if i%2 == 1 {
			sh.write(fmt.Sprintf("p%d/app_test.go", i), "package app\n")
		}
	}
	sh.writeAcrossPackages()
	findings := func(out string) (list []string) {
		var parsed struct{ Findings []json.RawMessage }
		check(t, json.Unmarshal([]byte(out), &parsed))
		for _, f := range parsed.Findings {
			list = append(list, string(f))
		}
		return list
	}
	var sharded []string
	for shard := range 3 {
		sh.env = []string{"SHARDS=3", fmt.Sprint("SHARD=", shard)}
		script := strings.Replace(documented(t, "shard.sh"), "concvet", concvet+" -json", 1)
		sharded = append(sharded, findings(sh.run(0, "sh", "-c", script))...)
	}
	whole := findings(sh.run(0, concvet, fresh(), "-json", "./..."))
	slices.Sort(sharded)
	if len(whole) != packages+1 || !slices.Equal(sharded, whole) {
		t.Errorf("shards give\n%s\nand the whole gives\n%s", sharded, whole)
	}
}
