// Package revision turns the name of a version, a directory or a git revision, into
// a directory that the go command can read.
//
// A revision is copied out of the object database. Nothing here writes the index or
// the work tree, and no checkout filter or hook runs.
package revision

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A Version is a tree of source files on disk.
type Version struct {
	Name string // as the user gave it
	Dir  string // where package patterns are resolved

	copy string // the temporary directory that holds Dir, if it is a revision

	borrowed []string // the ignored files of the work tree that were put into copy
}

// Versions returns the old and the new version that one or two names mean to someone
// standing in dir. A...B stands for the merge base of A and B, and B. A missing new
// version is the work tree. The caller closes both.
func Versions(ctx context.Context, dir string, names []string) (versions [2]*Version, err error) {
	left, right, isRange := strings.Cut(names[0], "...")
	isRange = isRange && !spellsPath(names[0])
	switch {
	case isRange && len(names) > 1:
		err = fmt.Errorf("%s names both versions; packages go after --", names[0])
	case isRange:
		versions[0], err = openMergeBase(ctx, dir, cmp.Or(left, "HEAD"), cmp.Or(right, "HEAD"))
	default:
		versions[0], err = open(ctx, dir, names[0])
	}
	switch {
	case err != nil:
		return versions, err
	case isRange && right != "":
		versions[1], err = openRevision(ctx, dir, right, right)
	case len(names) > 1:
		versions[1], err = open(ctx, dir, names[1])
	default:
		versions[1] = &Version{Name: "the work tree", Dir: dir}
	}
	if err != nil {
		err = errors.Join(err, versions[0].Close())
	}
	return versions, err
}

func openMergeBase(ctx context.Context, dir, left, right string) (*Version, error) {
	for _, name := range []string{left, right} {
		if _, err := resolve(ctx, dir, name); err != nil {
			return nil, err
		}
	}
	base, err := git(ctx, dir, "merge-base", "--end-of-options", left, right)
	if err != nil {
		return nil, fmt.Errorf("%s and %s have no merge base%s", left, right, shallowHint(ctx, dir))
	}
	return openRevision(ctx, dir, "the merge base with "+left, base)
}

// HaveDiverged reports whether each of two revisions has commits that the other lacks.
func HaveDiverged(ctx context.Context, dir, left, right string) bool {
	counts, err := git(ctx, dir, "rev-list", "--left-right", "--count", "--end-of-options", left+"..."+right, "--")
	return err == nil && !slices.Contains(strings.Fields(counts), "0")
}

// open returns the version that name means. For a revision, Dir is the same folder of
// the repository as dir is.
func open(ctx context.Context, dir, name string) (*Version, error) {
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

	if !isDir {
		return openRevision(ctx, dir, name, name)
	}
	if _, err := resolve(ctx, dir, name); err == nil {
		return nil, fmt.Errorf("%s is both a directory and a git revision: write ./%[1]s or %[1]s^{commit}", name)
	}
	return &Version{Name: name, Dir: path}, nil
}

func openRevision(ctx context.Context, dir, name, revision string) (*Version, error) {
	tree, err := resolve(ctx, dir, revision)
	if err != nil {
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
		return "", fmt.Errorf("%s is a range: give two arguments, or write A...B to start from the merge base", name)
	}
	tree, err := git(ctx, dir, "rev-parse", "--verify", "--quiet", "--end-of-options", name+"^{tree}")
	if err != nil {
		return "", fmt.Errorf("unknown revision or directory %q%s", name, shallowHint(ctx, dir))
	}
	return tree, nil
}

func shallowHint(ctx context.Context, dir string) string {
	if shallow, _ := git(ctx, dir, "rev-parse", "--is-shallow-repository"); shallow == "true" {
		return "; this clone is shallow, and git fetch --unshallow may bring it"
	}
	return ""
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
	top := dir + string(filepath.Separator) + up
	if err := export(ctx, top, tree, v.copy); err != nil {
		return err
	}
	if err := v.borrowIgnored(ctx, top); err != nil {
		return err
	}
	if _, err := os.Stat(v.Dir); err != nil {
		return fmt.Errorf("it has no folder %s", prefix)
	}
	return nil
}

// IsRevision reports whether v is a temporary copy of a git revision.
func (v *Version) IsRevision() bool { return v.copy != "" }

// Close removes the copy of a revision.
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
