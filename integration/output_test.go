package integration

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

func TestSARIFSchema(t *testing.T) {
	// gosec, a part of golangci-lint, ships a copy of the OASIS schema.
	gosec := shell{t: t, dir: "."}.run(0, "go", "list", "-m", "-f={{.Dir}}", "github.com/securego/gosec/v2")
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

// fresh returns a setting under which nothing comes from vet's cache, whose key holds the build tags.
func fresh() string { return "GOFLAGS=-tags=" + rand.Text() }

// The tests below compare runs, which says nothing if one is a copy of the other.
func TestFreshRunsAreNotCached(t *testing.T) {
	sh := buggyModule(t)
	analysed := func(setting string) bool {
		sh.env = []string{setting + " -x"}
		return strings.Contains(sh.run(3, concvet, "."), "vet.cfg")
	}
	first := fresh()
	if got := [...]bool{analysed(first), analysed(first), analysed(fresh())}; got != [...]bool{true, false, true} {
		t.Errorf("a first run, its repeat and a fresh run were analysed: %v", got)
	}
}

func TestSameBytesOnEveryRun(t *testing.T) {
	var first string
	for _, procs := range []string{"1", "2", "8"} {
		sh := shell{t, checkout, []string{"GOMAXPROCS=" + procs, fresh()}}
		page := filepath.Join(t.TempDir(), "report.html")
		out := sh.run(0, concvet, "report", "-json", "-html", page, "./examples/...", "context", "expvar", "io") + sh.run(0, "cat", page) +
			sh.run(3, concvet, "./examples/...") + sh.run(0, concvet, "-sarif", "./examples/...") +
			sh.run(3, concvet, "diff", "-json", "examples/change/before", "examples/change/after")
		if first == "" {
			first = out
		} else if out != first {
			t.Errorf("the output with GOMAXPROCS=%s differs from that with 1", procs)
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
	sh.env = []string{fresh()}
	whole := findings(sh.run(0, concvet, "-json", "./..."))
	slices.Sort(sharded)
	if len(whole) != packages || !slices.Equal(sharded, whole) {
		t.Errorf("shards give\n%s\nand the whole gives\n%s", sharded, whole)
	}
}
