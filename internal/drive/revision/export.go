package revision

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
)

// An entry is a file, symbolic link or submodule of a git tree.
type entry struct {
	mode, hash, path string
	size             int64
}

const (
	modeLink      = "120000"
	modeSubmodule = "160000"
)

// maxAssetSize is the size above which a file that is not source is written empty.
// It must exist for //go:embed to find it, and no analysis reads it.
const maxAssetSize = 256 << 10

func (e entry) isAsset() bool { return e.size > maxAssetSize && !isSource(e.path) }

// isSource reports whether the go command may read the content of the file.
func isSource(name string) bool {
	switch path.Ext(name) {
	case ".go", ".mod", ".sum", ".work", ".c", ".cc", ".cpp", ".h", ".hpp", ".inc", ".s", ".a", ".syso":
		return true
	}
	return path.Base(name) == "modules.txt"
}

// export writes a tree of the repository at top into the directory target. It does
// not use git archive, which leaves out and rewrites files as .gitattributes says.
func export(ctx context.Context, top, tree, target string) error {
	entries, err := list(ctx, top, tree)
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(target)
	if err != nil {
		return err
	}
	defer root.Close()

	var blobs []entry
	for _, e := range entries {
		if err := root.MkdirAll(path.Dir(e.path), 0o777); err != nil {
			return err
		}
		switch {
		case e.mode == modeSubmodule:
			err = exportSubmodule(ctx, top, e, root)
		case e.isAsset():
			err = root.WriteFile(e.path, nil, 0o666)
		default:
			blobs = append(blobs, e)
		}
		if err != nil {
			return err
		}
	}
	return writeBlobs(ctx, top, blobs, root)
}

// exportSubmodule leaves the folder empty if the submodule's commit is not at hand.
// Should the build need it, the go command says what is missing.
func exportSubmodule(ctx context.Context, top string, e entry, root *os.Root) error {
	if err := root.Mkdir(e.path, 0o777); err != nil {
		return err
	}
	dir := top + string(filepath.Separator) + filepath.FromSlash(e.path)
	if _, err := git(ctx, dir, "cat-file", "-e", e.hash); err != nil {
		return ctx.Err()
	}
	return export(ctx, dir, e.hash, filepath.Join(root.Name(), e.path))
}

func list(ctx context.Context, top, tree string) ([]entry, error) {
	out, err := git(ctx, top, "ls-tree", "-r", "-z", "--long", "--full-tree", tree)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for record := range strings.SplitSeq(out, "\x00") {
		header, name, _ := strings.Cut(record, "\t")
		if fields := strings.Fields(header); len(fields) == 4 {
			size, _ := strconv.ParseInt(fields[3], 10, 64) // a submodule has none
			entries = append(entries, entry{mode: fields[0], hash: fields[2], path: name, size: size})
		}
	}
	return entries, nil
}

func writeBlobs(ctx context.Context, top string, blobs []entry, root *os.Root) error {
	var hashes strings.Builder
	for _, e := range blobs {
		hashes.WriteString(e.hash + "\n")
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	cmd := command(ctx, top, "cat-file", "--batch", "--buffer")
	cmd.Stdin = strings.NewReader(hashes.String())
	pipe, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	out := bufio.NewReader(pipe)
	for _, e := range blobs {
		if err := writeBlob(out, e, root); err != nil {
			stop()
			_ = cmd.Wait() // it was killed
			return fmt.Errorf("%s: %w", e.path, err)
		}
	}
	return cmd.Wait()
}

// writeBlob copies the next answer of git cat-file: a header, the content, a newline.
func writeBlob(out *bufio.Reader, e entry, root *os.Root) error {
	header, err := out.ReadString('\n')
	if err != nil {
		return err
	}
	if strings.HasSuffix(header, " missing\n") {
		if path.Ext(e.path) == ".go" {
			return fmt.Errorf("the repository lacks its content")
		}
		return root.WriteFile(e.path, nil, 0o666)
	}
	data := make([]byte, e.size+1)
	if _, err := io.ReadFull(out, data); err != nil {
		return err
	}
	if e.mode == modeLink {
		return root.Symlink(string(data[:e.size]), e.path)
	}
	return root.WriteFile(e.path, data[:e.size], 0o666)
}
