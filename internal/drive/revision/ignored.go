package revision

import (
	"context"
	"go/build"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// borrowIgnored adds to the copy of a revision what git ignores in the work tree at top,
// and a build may need: generated sources, a vendor folder, embedded files.
func (v *Version) borrowIgnored(ctx context.Context, top string) error {
	listed, err := git(ctx, top, "ls-files", "-z", "--others", "--ignored", "--exclude-standard")
	if err != nil {
		return ctx.Err() // a bare repository has no work tree
	}
	root, err := os.OpenRoot(v.copy)
	if err != nil {
		return err
	}
	defer root.Close()
	var assets []string
	for name := range strings.SplitSeq(listed, "\x00") {
		from := top + string(filepath.Separator) + filepath.FromSlash(name)
		if info, err := os.Stat(from); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if !isSource(name) {
			assets = append(assets, name)
		} else if !isOutOfBuild(name) {
			if data, err := os.ReadFile(from); err == nil {
				v.borrow(root, name, data)
			}
		}
	}
	embeds := embeds{top: v.copy, patterns: map[string][]string{}}
	for _, name := range assets {
		if embeds.match(name) {
			v.borrow(root, name, nil)
		}
	}
	return nil
}

// isOutOfBuild reports whether the file is in a folder where tools keep their own things.
func isOutOfBuild(name string) bool {
	folders := strings.Split(name, "/")
	return slices.ContainsFunc(folders[:len(folders)-1], func(folder string) bool {
		return folder == "node_modules" || strings.HasPrefix(folder, ".")
	})
}

// borrow writes a file, unless the revision has something in its place.
func (v *Version) borrow(root *os.Root, name string, data []byte) {
	if _, err := root.Lstat(name); err == nil || root.MkdirAll(path.Dir(name), 0o777) != nil {
		return
	}
	if root.WriteFile(name, data, 0o666) == nil {
		v.borrowed = append(v.borrowed, name)
	}
}

// DropIgnored takes the work tree's ignored files out of the copy of a revision, which they
// may be too new for. It reports whether there were any.
func (v *Version) DropIgnored() bool {
	borrowed := v.borrowed
	v.borrowed = nil
	for _, name := range borrowed {
		// Folders that are left empty go too: an empty vendor folder stops a build.
		for name != "." && os.Remove(filepath.Join(v.copy, name)) == nil {
			name = path.Dir(name)
		}
	}
	return len(borrowed) > 0
}

// embeds knows the //go:embed patterns of the folders beneath top.
type embeds struct {
	top      string
	patterns map[string][]string
}

// match reports whether a package embeds the file, or a folder around it.
func (e embeds) match(name string) bool {
	parts := strings.Split(name, "/")
	for depth := range parts {
		for _, pattern := range e.of(path.Join(parts[:depth]...)) {
			pattern = strings.TrimPrefix(pattern, "all:")
			end := min(depth+1+strings.Count(pattern, "/"), len(parts))
			if ok, _ := path.Match(pattern, path.Join(parts[depth:end]...)); ok {
				return true
			}
		}
	}
	return false
}

func (e embeds) of(folder string) []string {
	patterns, ok := e.patterns[folder]
	if !ok {
		anyTags := build.Default
		anyTags.UseAllFiles = true
		pkg, _ := anyTags.ImportDir(filepath.Join(e.top, folder), 0) // on an error it holds what could be read
		patterns = pkg.EmbedPatterns
		e.patterns[folder] = patterns
	}
	return patterns
}
