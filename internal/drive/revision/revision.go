// Package revision turns the name of a version, a directory or a git revision, into
// a directory that the go command can read.
//
// A revision is copied out of the object database. Nothing here reads or writes the
// index or the work tree, and no checkout filter or hook runs.
package revision

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A Version is a tree of source files on disk.
type Version struct {
	Name string // as the user gave it
	Dir  string // where package patterns are resolved

	copy string // the temporary directory that holds Dir, if it is a revision
}

// WorkTree returns the version that stands in dir, uncommitted changes included.
func WorkTree(dir string) *Version { return &Version{Name: "the work tree", Dir: dir} }

// Open returns the version that name means to someone standing in dir. For a
// revision, Dir is the same folder of the repository as dir is.
func Open(ctx context.Context, dir, name string) (*Version, error) {
	path := name
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, name)
	}
	info, err := os.Stat(path)
	isDir := err == nil && info.IsDir() && name != ""
	if isDir && spellsPath(name) {
		return &Version{Name: name, Dir: path}, nil
	} else if spellsPath(name) {
		return nil, fmt.Errorf("%s is not a directory", name)
	}

	tree, err := resolve(ctx, dir, name)
	switch {
	case isDir && err == nil:
		return nil, fmt.Errorf("%s is both a directory and a git revision: write ./%[1]s or %[1]s^{commit}", name)
	case isDir:
		return &Version{Name: name, Dir: path}, nil
	case err != nil:
		return nil, err
	}
	v := &Version{Name: name}
	if err := v.copyFrom(ctx, dir, tree); err != nil {
		return nil, errors.Join(fmt.Errorf("reading %s: %w", name, err), v.Close())
	}
	return v, nil
}

// spellsPath reports whether name can only be a path: git allows no such reference.
func spellsPath(name string) bool {
	first, _, _ := strings.Cut(filepath.ToSlash(name), "/")
	return filepath.IsAbs(name) || first == "." || first == ".."
}

// resolve returns the hash of the tree of a revision.
func resolve(ctx context.Context, dir, name string) (string, error) {
	if _, err := git(ctx, dir, "rev-parse", "--git-dir"); err != nil {
		return "", fmt.Errorf("%s is not a directory, and %s is not in a git repository: %w", name, dir, err)
	}
	if strings.Contains(name, "..") {
		return "", fmt.Errorf("%s is a range: give the two revisions as two arguments", name)
	}
	tree, err := git(ctx, dir, "rev-parse", "--verify", "--quiet", "--end-of-options", name+"^{tree}")
	if err != nil {
		hint := ""
		if shallow, _ := git(ctx, dir, "rev-parse", "--is-shallow-repository"); shallow == "true" {
			hint = "; this clone is shallow, and git fetch --unshallow may bring it"
		}
		return "", fmt.Errorf("unknown revision or directory %q%s", name, hint)
	}
	return tree, nil
}

func (v *Version) copyFrom(ctx context.Context, dir, tree string) error {
	prefix, err := git(ctx, dir, "rev-parse", "--show-prefix")
	if err != nil {
		return err
	}
	up, err := git(ctx, dir, "rev-parse", "--show-cdup")
	if err != nil {
		return err
	}
	if v.copy, err = os.MkdirTemp("", "concvet-diff-"); err != nil {
		return err
	}
	// The whole tree is copied, because go.work and replace lines reach out of a module.
	v.Dir = filepath.Join(v.copy, prefix)
	if err := export(ctx, dir+string(filepath.Separator)+up, tree, v.copy); err != nil {
		return err
	}
	if _, err := os.Stat(v.Dir); err != nil {
		return fmt.Errorf("it has no folder %s", prefix)
	}
	return nil
}

// IsRevision reports whether v is a temporary copy of a git revision.
func (v *Version) IsRevision() bool { return v.copy != "" }

// Close removes what Open wrote.
func (v *Version) Close() error { return os.RemoveAll(v.copy) }

func command(ctx context.Context, dir string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "git", args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "GIT_OPTIONAL_LOCKS=0", "GIT_TERMINAL_PROMPT=0")
	return cmd
}

// git returns the output of a git command, less its last newline.
func git(ctx context.Context, dir string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := command(ctx, dir, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if message, _, _ := strings.Cut(stderr.String(), "\n"); err != nil && message != "" {
		err = errors.New("git: " + strings.TrimPrefix(message, "fatal: "))
	}
	return strings.TrimSuffix(string(out), "\n"), err
}
