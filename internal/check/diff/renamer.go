package diff

import (
	"regexp"
	"strings"

	"github.com/concvet/concvet/internal/check/rename"
)

// A renamer spells the qualified names of the old version as the new one does. A nil
// renamer leaves them as they are.
type renamer struct {
	paths    *strings.Replacer
	prefix   string         // of the package's own names
	declared *regexp.Regexp // such a name, with that of a member
	names    *rename.Names
	known    map[string]string
}

// newRenamer is given pairs of old and new import paths, and the package's new one.
func newRenamer(paths []string, path string, names *rename.Names) *renamer {
	declared := regexp.MustCompile(regexp.QuoteMeta(path) + `\.[\pL\pN_]+(\)?\.[\pL\pN_]+)?`)
	return &renamer{strings.NewReplacer(paths...), path + ".", declared, names, map[string]string{}}
}

// Replace translates each qualified name in text.
func (r *renamer) Replace(text string) string {
	if r == nil {
		return text
	}
	renamed, ok := r.known[text]
	if !ok {
		renamed = r.declared.ReplaceAllStringFunc(r.paths.Replace(text), func(name string) string {
			return r.prefix + r.names.Of(name[len(r.prefix):])
		})
		r.known[text] = renamed
	}
	return renamed
}
