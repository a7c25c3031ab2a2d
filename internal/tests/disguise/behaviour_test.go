package disguise

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

var mixed = flag.Int("runs", 4, "the number of stacks of all rewrites to compile and run")

// repeats is how often a rewrite is applied to the one program that tests it alone,
// so that it comes to most of its places.
const repeats = 12

// TestBehaviourIsKept links many disguises of a program into one binary. Each must
// print what the program itself does.
func TestBehaviourIsKept(t *testing.T) {
	stacks := []Stack{nil}
	rng := rand.New(rand.NewPCG(uint64(*first), 0))
	for _, r := range Rewrites {
		var stack Stack
		for range repeats {
			stack = append(stack, Step{r, rng.Uint64()})
		}
		stacks = append(stacks, stack)
	}
	for range *mixed {
		var stack Stack
		for _, i := range rng.Perm(len(Rewrites)) {
			stack = append(stack, Step{Rewrites[i], rng.Uint64()})
		}
		stacks = append(stacks, stack)
	}

	var modules []modeltest.Module
	for i, stack := range stacks {
		original := check(t, modeltest.ReadModule(t, fmt.Sprint("variants/v", i), filepath.Join("testdata", "behaviour")))
		p, err := stack.Apply(original)
		if err != nil {
			t.Fatal(err)
		}
		if p == original && stack != nil {
			t.Errorf("the program has no place for %s", stack[0].Name)
		}
		modules = append(modules, p.Module)
	}
	traces := runAll(t, modules)
	want := traces[modules[0].Path]
	if want == "" {
		t.Fatal("the program prints nothing")
	}
	for i, m := range modules {
		if got := traces[m.Path]; got != want {
			t.Errorf("after %s it prints\n%s\nand not\n%s\n%s", stacks[i], got, want, Listing(m))
		}
	}
}

// runAll returns, by module, what its initialisation prints.
func runAll(t *testing.T, modules []modeltest.Module) map[string]string {
	const separator = "=== "
	files := map[string]string{"variants/go.mod": "module variants\n\ngo 1.25\n"}
	main := "package main\n"
	for _, m := range modules {
		for name, text := range m.Files {
			files[m.Path+"/"+name] = text
		}
		// Variables are initialised before init runs.
		files[m.Path+"/start.go"] = fmt.Sprintf("package behaviour\nvar _ = func() int { println(%q); return 0 }()", separator+m.Path)
		main += fmt.Sprintf("import _ %q\n", m.Path)
	}
	files["variants/main.go"] = main + "func main() {}\n"

	dir := t.TempDir()
	for name, text := range files {
		name = filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command("go", "run", ".")
	cmd.Dir = filepath.Join(dir, "variants")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v, after\n%s", err, out[max(strings.LastIndex(string(out), separator), 0):])
	}
	traces := map[string]string{}
	for _, part := range strings.Split(string(out), separator)[1:] {
		path, trace, _ := strings.Cut(part, "\n")
		traces[path] = trace
	}
	return traces
}
