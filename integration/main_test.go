package integration

import (
	"bytes"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// checkout is the root of the repository, and concvet the command built from it.
var checkout, concvet string

// moduleCache keeps the versions of concvet that the tests make up out of the user's cache.
var moduleCache string

func TestMain(m *testing.M) {
	temp, err := os.MkdirTemp("", "concvet-integration")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(temp)
	if checkout, err = filepath.Abs(".."); err != nil {
		log.Panic(err)
	}
	concvet, moduleCache = filepath.Join(temp, "concvet"), filepath.Join(temp, "modules")
	if out, err := exec.Command("go", "build", "-C", checkout, "-o", concvet, "./cmd/concvet").CombinedOutput(); err != nil {
		log.Panicf("%v\n%s", err, out)
	}
	m.Run()
}

// A shell runs commands in a directory, with additions to the environment.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

// newShell returns a shell in a new directory that holds the files.
func newShell(t *testing.T, files map[string]string) shell {
	sh := shell{t: t, dir: t.TempDir()}
	for name, content := range files {
		sh.write(name, content)
	}
	return sh
}

func (sh shell) write(name, content string) {
	sh.t.Helper()
	path := filepath.Join(sh.dir, name)
	check(sh.t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(sh.t, os.WriteFile(path, []byte(content), 0o666))
}

// run checks the command's exit status, and returns its standard output and then its standard error.
func (sh shell) run(status int, args ...string) string {
	sh.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = sh.dir, &stdout, &stderr
	cmd.Env = append(cmd.Environ(), sh.env...)
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		sh.t.Fatalf("%q: %v, want status %d\n%s%s", args, err, status, &stdout, &stderr)
	}
	return stdout.String() + stderr.String()
}

// finds checks that the command reports the bug of [buggyModule] once.
func (sh shell) finds(status int, args ...string) {
	sh.t.Helper()
	if out := sh.run(status, args...); strings.Count(out, "(stale-cas)") != 1 || !strings.Contains(out, "double.go:") {
		sh.t.Errorf("%q should report one stale-cas in double.go:\n%s", args, out)
	}
}

func (sh shell) commitAll() {
	sh.run(0, "git", "init", "-q")
	sh.run(0, "git", "add", "-A")
	sh.run(0, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "test")
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const buggySource = `package app

import "sync/atomic"

func Double(n *atomic.Int64) {
	old := n.Load()
	for !n.CompareAndSwap(old, 2*old) {
	}
}
`

// buggyModule returns a shell in a user's module that has one finding.
func buggyModule(t *testing.T) shell {
	return newShell(t, map[string]string{"go.mod": "module example.com/app\n\ngo 1.26.0\n", "double.go": buggySource})
}

// writeAcrossPackages adds to a module one finding that rests on another package's facts.
func (sh shell) writeAcrossPackages() {
	sh.write("guard/guard_test.go", "package guard\n")
	sh.write("guard/guard.go", `package guard

import "sync"

var mu sync.Mutex

func With(f func()) {
	mu.Lock()
	defer mu.Unlock()
	f()
}
`)
	sh.write("client/client.go", `package client

import "example.com/app/guard"

func Twice() {
	guard.With(func() { guard.With(func() {}) })
}
`)
}

func manual(t *testing.T) string {
	page, err := os.ReadFile(filepath.Join(checkout, "docs", "integration.md"))
	check(t, err)
	return string(page)
}

// documented returns the code block of docs/integration.md that starts with the comment "# name".
func documented(t *testing.T, name string) string {
	_, rest, ok := strings.Cut(manual(t), "\n# "+name+"\n")
	if !ok {
		t.Fatalf("docs/integration.md does not show %s", name)
	}
	block, _, _ := strings.Cut(rest, "```")
	return block
}
