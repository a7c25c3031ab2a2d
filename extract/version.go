package extract

import (
	"go/version"
	"strings"
)

// mayPredate reports whether a program that holds this package may keep the run-time
// behaviour of the time before a Go release, which a GODEBUG setting also selects. The
// go line of a main module is never older than that of a module which it requires.
func (b *builder) mayPredate(release, setting string) bool {
	if own := b.pkg.Pkg.GoVersion(); version.IsValid(own) && version.Compare(version.Lang(own), release) < 0 {
		return true
	}
	for _, file := range b.files {
		for _, group := range file.Comments {
			if group.Pos() > file.Package {
				break
			}
			for _, c := range group.List {
				if value, ok := strings.CutPrefix(c.Text, "//go:debug "+setting+"="); ok && value != "0" {
					return true
				}
			}
		}
	}
	return false
}
