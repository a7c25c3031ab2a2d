package load

import (
	"crypto/sha256"
	"fmt"
	"go/scanner"
	"go/token"
	"io"
	"os"
	"slices"
	"strings"
)

// markChanges finds the packages that differ, and those that import them.
func markChanges(versions [2]*version) error {
	for i, v := range versions {
		for _, p := range v.order {
			twin := versions[1-i].packages[p.id]
			if p.standard {
				continue
			}
			if i == 1 && twin != nil {
				// Equal files have equal imports, so the first pass has settled it.
				p.reached, p.matched = twin.reached, p.matched || twin.matched
				twin.matched = p.matched
				continue
			}
			same, err := sameCode(p, twin)
			if err != nil {
				return err
			}
			p.edited, p.reached = !same, !same
			for _, dep := range p.imports {
				p.reached = p.reached || dep != nil && dep.reached
			}
		}
	}
	return nil
}

// dropBroken leaves out the importers that the go command can load in neither version,
// and returns them. The change is not to blame for those.
func dropBroken(before, after *version) (ids []string) {
	for _, p := range before.order {
		if q := after.packages[p.id]; p.isTarget() && !p.edited && p.broken && q != nil && q.broken {
			p.matched, q.matched, ids = false, false, append(ids, p.id)
		}
	}
	return ids
}

// sameCode reports whether two packages differ at most in layout, and in comments that are
// no directives.
func sameCode(p, q *pkg) (bool, error) {
	if q == nil || p.goVersion() != q.goVersion() || len(p.GoFiles) != len(q.GoFiles) || len(p.Errors) != len(q.Errors) {
		return false, nil
	}
	if slices.Equal(p.GoFiles, q.GoFiles) {
		return true, nil
	}
	for i := range p.GoFiles {
		before, err := os.ReadFile(p.GoFiles[i])
		if err != nil {
			return false, err
		}
		after, err := os.ReadFile(q.GoFiles[i])
		if err != nil {
			return false, err
		}
		if !slices.Equal(before, after) && tokenHash(before) != tokenHash(after) {
			return false, nil
		}
	}
	return true, nil
}

// goVersion is the language version, on which the meaning of loops and timers depends.
func (p *pkg) goVersion() string {
	if p.Module == nil || p.Module.GoVersion == "" {
		return ""
	}
	return "go" + p.Module.GoVersion
}

func tokenHash(src []byte) (sum [sha256.Size]byte) {
	h := sha256.New()
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(src)), src, func(_ token.Position, problem string) { io.WriteString(h, problem) }, scanner.ScanComments)
	for {
		_, tok, text := s.Scan()
		switch tok {
		case token.EOF:
			return [sha256.Size]byte(h.Sum(nil))
		case token.COMMENT:
			if !strings.Contains(text, "verify:") {
				continue
			}
		case token.SEMICOLON:
			text = "" // written or implied
		}
		fmt.Fprintf(h, "%d %q", tok, text)
	}
}
