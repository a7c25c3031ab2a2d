package extract

import (
	"go/types"
	"strings"
)

// linkedName returns the function of the runtime that a declaration without a body
// stands for, by a //go:linkname in its doc comment; or else name.
func (b *builder) linkedName(obj *types.Func, name string) string {
	if decl := b.decls[obj]; decl != nil && decl.Doc != nil {
		for _, c := range decl.Doc.List {
			words := strings.Fields(c.Text)
			if len(words) == 3 && words[0] == "//go:linkname" && words[1] == obj.Name() && strings.HasPrefix(words[2], "runtime.") {
				return words[2]
			}
		}
	}
	return name
}
