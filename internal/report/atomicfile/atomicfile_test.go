package atomicfile

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestReplacesThroughLink(t *testing.T) {
	dir := t.TempDir()
	file, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	if err := os.WriteFile(file, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(file, link); err != nil {
		t.Fatal(err)
	}
	reader := must(os.Open(file))
	defer reader.Close()

	if err := Write(link, []byte("new")); err != nil {
		t.Fatal(err)
	}
	if got := must(io.ReadAll(reader)); string(got) != "old" {
		t.Errorf("a reader that came first got %q", got)
	}
	if got, mode := must(os.ReadFile(file)), must(os.Stat(file)).Mode(); string(got) != "new" || mode != 0o600 {
		t.Errorf("the file holds %q, with mode %v", got, mode)
	}
	if entries := must(os.ReadDir(dir)); len(entries) != 2 || entries[1].Type() != os.ModeSymlink {
		t.Errorf("the directory holds %v", entries)
	}
}

func TestErrorNamesTheTarget(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "file")
	if err := Write(path, nil); err == nil || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), ".concvet-") {
		t.Errorf("error %v", err)
	}
}
