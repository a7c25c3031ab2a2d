package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestGolangciLint(t *testing.T) {
	lint := filepath.Join(t.TempDir(), "golangci-lint")
	// The linters compile faster unoptimised. The packages that other builds share stay as they are.
	shell{t: t, dir: "."}.run(0, "go", "build", "-tags=golangci", "-ldflags=-s -w",
		"-gcflags=all=-N -l -dwarf=false", "-gcflags=std=", "-gcflags=golang.org/x/...=", "-o", lint, "./golangci-lint")
	user := buggyModule(t)
	user.env = []string{"GOLANGCI_LINT_CACHE=" + t.TempDir()}
	config := documented(t, ".golangci.yml")
	args := []string{lint, "run", "--allow-parallel-runners", "--enable-only=concvet", "./..."}

	user.write(".golangci.yml", config)
	user.finds(1, args...)
	user.write(".golangci.yml", strings.Replace(config, "disable: [", "disable: [lockfree, ", 1))
	user.run(0, args...)
	user.write(".golangci.yml", strings.Replace(config, "disable: [", "disable: [locks, ", 1))
	if out := user.run(1, args...); !strings.Contains(out, `unknown analyzer "locks"`) {
		t.Errorf("a misspelt analyzer should be named:\n%s", out)
	}

	// A budget reaches its analyzer.
	user.write("double.go", "package app\n\n//verify:finiteblock\nfunc Echo(n int) int {\n\tc := make(chan int, 1)\n\tc <- n\n\treturn <-c\n}\n")
	user.write(".golangci.yml", config)
	user.run(0, args...)
	user.write(".golangci.yml", regexp.MustCompile(`proof-steps: \d+`).ReplaceAllString(config, "proof-steps: 1"))
	if out := user.run(1, args...); !strings.Contains(out, "(contract)") {
		t.Errorf("a claim over budget should be reported:\n%s", out)
	}

	// golangci-lint has a driver and a cache of facts of its own. They change no finding.
	user.write(".golangci.yml", config)
	check(t, os.CopyFS(filepath.Join(user.dir, "examples"), os.DirFS(filepath.Join(checkout, "examples"))))
	user.writeAcrossPackages()
	for _, state := range []string{"cold", "warm"} {
		user.write("client/state.go", "package client // "+state+"\n")
		want := regexp.MustCompile(`(?m)^\S+\.go:\d+:\d+: (.*)$`).FindAllStringSubmatch(user.run(3, concvet, "./..."), -1)
		out := user.run(1, args...)
		for _, finding := range want {
			if !strings.Contains(out, finding[1]) {
				t.Errorf("with a %s cache, golangci-lint lacks %s", state, finding[0])
			}
		}
		if !strings.Contains(out, fmt.Sprintf("* concvet: %d\n", len(want))) {
			t.Errorf("with a %s cache, want %d findings:\n%s", state, len(want), out)
		}
	}
}
