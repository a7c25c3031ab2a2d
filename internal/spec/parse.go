// Package spec reads the //verify: language of docs/annotations.md.
//
// A comment passes four stages: spelling.go decides whether it is meant as a
// directive, syntax.go parses it, site.go finds what it stands on, and clause.go
// checks it there against the package's types. A comment that is meant as a
// directive ends as a Directive or as a Problem, so no claim is lost on the way.
package spec

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// Parse returns the well-formed directives of a package, and the problems of the
// others, both in source order. The files must have been parsed with comments, and
// info must have its Types, Defs and Scopes.
func Parse(fset *token.FileSet, files []*ast.File, pkg *types.Package, info *types.Info) ([]*Directive, []Problem) {
	p := &reader{pkg: pkg, info: info, files: files}
	var drafts []*draft
	for _, file := range files {
		var sites *siteIndex
		for _, group := range file.Comments {
			for _, comment := range group.List {
				d := p.read(comment)
				if d == nil {
					continue
				}
				if sites == nil {
					sites = indexSites(fset, file, info)
				}
				d.place = sites.find(d.word, group, comment)
				drafts = append(drafts, d)
			}
		}
	}

	// What a type declares decides how the directives in its methods are read.
	var directives []*Directive
	for _, declarations := range []bool{true, false} {
		for _, d := range drafts {
			if declarations == (d.word == View || d.word == Mutex) {
				directives = append(directives, p.check(d)...)
			}
		}
	}
	slices.SortStableFunc(directives, func(a, b *Directive) int { return comparePos(fset, a.Pos, b.Pos) })
	slices.SortStableFunc(p.problems, func(a, b Problem) int { return comparePos(fset, a.Pos, b.Pos) })
	waive(fset, directives)
	return directives, p.problems
}

// comparePos goes by file name, because the order of files in a file set depends on
// which was parsed first.
func comparePos(fset *token.FileSet, a, b token.Pos) int {
	return cmp.Or(strings.Compare(fset.File(a).Name(), fset.File(b).Name()), cmp.Compare(a, b))
}

// A reader holds what is known of the package so far.
type reader struct {
	pkg      *types.Package
	info     *types.Info
	files    []*ast.File
	views    map[types.Object]*viewType
	problems []Problem
}

// A draft is a directive that has been parsed and not yet checked.
type draft struct {
	comment *ast.Comment
	spelling
	word Word
	syntax
	place *place
}

// A fault says why a directive is rejected. The parser and checker panic with it,
// and try recovers it.
type fault struct {
	offset  int    // in the comment
	message string // empty if the cause has been reported elsewhere
	typo    bool   // the message names what was probably meant
}

func fail(offset int, format string, args ...any) {
	panic(&fault{offset: offset, message: fmt.Sprintf(format, args...)})
}

func try(f func()) (failed *fault) {
	defer func() {
		if r := recover(); r != nil {
			var ok bool
			if failed, ok = r.(*fault); !ok {
				panic(r)
			}
		}
	}()
	f()
	return nil
}

func (p *reader) report(comment *ast.Comment, f *fault) {
	if f.message != "" {
		s, _ := spell(comment.Text)
		escapes := []string{string(Trusted), string(Ignore)}
		weakens := slices.Contains(escapes, s.first) || closest(s.first, escapes) != ""
		p.problems = append(p.problems, Problem{comment.Pos() + token.Pos(f.offset), f.message, !weakens})
	}
}

// read returns nil for prose, and for a directive whose syntax it has rejected.
func (p *reader) read(comment *ast.Comment) *draft {
	s, ok := spell(comment.Text)
	if !ok {
		return nil
	}
	d := &draft{comment: comment, spelling: s, word: Word(s.first)}
	if _, known := grammar[d.word]; !known {
		if f := s.unknownWord(); f != nil {
			p.report(comment, f)
		}
		return nil
	}
	if s.style != canonical && (d.word == Trusted || d.word == Ignore) {
		return nil
	}
	f := try(func() { d.syntax = parseSyntax(d.word, s) })
	switch {
	case f != nil && s.style == canonical:
		p.report(comment, f)
	case f != nil:
	case s.style != mistyped:
		return d
	case !s.couldBeProse():
		p.report(comment, &fault{message: fmt.Sprintf("this comment is not read as a directive; did you mean //verify:%s?", d.word)})
	}
	return nil
}

// check returns a directive for each name that the declaration under d declares.
func (p *reader) check(d *draft) []*Directive {
	var directives []*Directive
	f := try(func() {
		d.place.admit(d.word)
		objects := d.place.objects
		switch {
		case len(objects) == 0:
			objects = []types.Object{nil}
		case d.word == Order:
			objects = objects[:1]
		}
		for _, obj := range objects {
			c := &checker{reader: p, draft: d, object: obj}
			directives = append(directives, c.directive())
		}
	})
	if f == nil {
		return directives
	}
	// "verify: requires authentication" parses, but only by accident.
	if d.style == canonical || f.typo || !d.couldBeProse() {
		p.report(d.comment, f)
	}
	return nil
}
