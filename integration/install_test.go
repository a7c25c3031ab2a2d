package integration

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

const (
	modulePath = "github.com/concvet/concvet"
	command    = modulePath + "/cmd/concvet"
)

// release returns a shell in a new git repository that holds the work tree, tagged.
// Each test has a tag of its own, so that it finds nothing of another's in the module cache.
func release(t *testing.T, tag string) shell {
	repo := newShell(t, nil)
	listing := shell{t: t, dir: checkout}.run(0, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
	for name := range strings.SplitSeq(strings.TrimSuffix(listing, "\x00"), "\x00") {
		if data, err := os.ReadFile(filepath.Join(checkout, name)); !os.IsNotExist(err) {
			check(t, err)
			repo.write(name, string(data))
		}
	}
	repo.commitAll()
	repo.run(0, "git", "tag", tag)
	return repo
}

// offline returns an environment in which the go command has the tests' own module cache,
// and finds modules in the given folders and among those already downloaded.
func offline(t *testing.T, folders ...string) []string {
	here := shell{t: t, dir: checkout}
	here.run(0, "go", "mod", "download")
	folders = append(folders, filepath.Join(strings.TrimSpace(here.run(0, "go", "env", "GOMODCACHE")), "cache", "download"))
	return []string{"GOPROXY=file://" + strings.Join(folders, ",file://"), "GOSUMDB=off",
		"GOMODCACHE=" + moduleCache, "GOFLAGS=-modcacherw", "GOTOOLCHAIN=local"}
}

func TestFromModuleZip(t *testing.T) {
	const tag = "v0.0.1"
	repo := release(t, tag)
	var archive bytes.Buffer
	check(t, zip.CreateFromDir(&archive, module.Version{Path: modulePath, Version: tag}, repo.dir))
	goMod, err := fs.ReadFile(os.DirFS(repo.dir), "go.mod")
	check(t, err)
	proxy := newShell(t, map[string]string{
		modulePath + "/@v/list":             tag + "\n",
		modulePath + "/@v/" + tag + ".info": `{"Version": "` + tag + `"}`,
		modulePath + "/@v/" + tag + ".mod":  string(goMod),
		modulePath + "/@v/" + tag + ".zip":  archive.String(),
	})
	user := buggyModule(t)
	user.env = append(offline(t, proxy.dir), "CGO_ENABLED=0")
	installAndRun(user, tag)

	user.run(0, "go", "get", "-tool", command+"@"+tag)
	user.finds(3, "go", "tool", "concvet", "./...")
	user.finds(1, "sh", "-c", "go vet -vettool=$(go tool -n concvet) ./...")
	runWorkflows(user)
}

// runWorkflows runs the concvet steps of the GitHub Actions recipes on a history of two commits.
func runWorkflows(user shell) {
	for _, version := range []string{"before", "after"} {
		source, err := os.ReadFile(filepath.Join(checkout, "examples", "change", version, "account.go"))
		check(user.t, err)
		user.write("account/account.go", string(source))
		user.commitAll()
	}
	steps := regexp.MustCompile(`- run: (go tool concvet .*)`).FindAllStringSubmatch(manual(user.t), -1)
	if len(steps) != 2 {
		user.t.Fatalf("docs/integration.md has the steps %q", steps)
	}
	if out := user.run(0, "sh", "-c", steps[0][1]+" && cat concvet.sarif"); !strings.Contains(out, `"ruleId": "stale-cas"`) {
		user.t.Errorf("%s wrote\n%s", steps[0][1], out)
	}
	user.run(0, "git", "update-ref", "refs/remotes/origin/main", "HEAD~1")
	user.env = append(user.env, "GITHUB_BASE_REF=main", "GITHUB_STEP_SUMMARY=summary.md")
	user.run(3, "sh", "-c", steps[1][1])
	if out := user.run(0, "cat", "summary.md"); !strings.Contains(out, "two calls of Withdraw") {
		user.t.Errorf("%s wrote\n%s", steps[1][1], out)
	}
}

func TestFromGit(t *testing.T) {
	const tag = "v0.0.2"
	repo := release(t, tag)
	user := buggyModule(t)
	user.env = append(offline(t), "CGO_ENABLED=0", "GOPRIVATE="+modulePath, "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+repo.dir+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+modulePath)
	installAndRun(user, tag)
}

func installAndRun(user shell, tag string) {
	bin := user.t.TempDir()
	user.env = append(user.env, "GOBIN="+bin)
	user.run(0, "go", "install", command+"@"+tag)
	installed := filepath.Join(bin, "concvet")
	if out := user.run(0, installed, "version"); !strings.HasPrefix(out, "concvet "+tag+" ") {
		user.t.Errorf("version: %s", out)
	}
	user.finds(3, installed, "./...")
	user.finds(1, "go", "vet", "-vettool="+installed, "./...")
}

func TestPreCommit(t *testing.T) {
	const tag = "v0.0.3"
	repo := release(t, tag)
	user := buggyModule(t)
	user.env = append(offline(t), "PRE_COMMIT_HOME="+t.TempDir())
	config := documented(t, ".pre-commit-config.yaml")
	user.write(".pre-commit-config.yaml", strings.NewReplacer("https://"+modulePath, repo.dir, "COMMIT", tag).Replace(config))
	user.commitAll()
	user.finds(1, "pre-commit", "run", "--all-files")

	user.write("double.go", "package app\n")
	if out := user.run(0, "pre-commit", "run", "--all-files"); !strings.Contains(out, "Passed") {
		t.Errorf("the hook should run and pass:\n%s", out)
	}
}
