package cover

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file words the differences.

// entryNames returns the functions of a group, and the words for them. Those leave out the
// receiver if all have the same.
func entryNames(group []difference) (functions []string, words string) {
	group = slices.Clone(group)
	slices.SortStableFunc(group, func(d, e difference) int {
		return cmp.Or(cmp.Compare(d.distance(), e.distance()), cmp.Compare(d.size, e.size))
	})
	receiver := func(d difference) string {
		if f := d.in.Outermost(); f.Recv != nil {
			return model.ShortClass(f.Recv.Deref().Origin) + "."
		}
		return ""
	}
	isMixed := slices.ContainsFunc(group, func(d difference) bool { return receiver(d) != receiver(group[0]) })
	var names []string
	for _, d := range group {
		name := d.in.Ident
		if isMixed || d.role != called {
			name = receiver(d) + name
		}
		switch {
		case d.role == started && d.in.Parent != nil:
			name = "a goroutine of " + name
		case d.role == started:
			name = "goroutine " + name
		case d.in.Parent != nil:
			name = "a function made by " + name
		}
		functions, names = appendNew(functions, d.in.Short), appendNew(names, name)
	}
	return functions, list(names)
}

// distance is lower for an entry that is nearer to the code that changed.
func (d difference) distance() int {
	entry, holder := d.in.Outermost(), d.fact.near.Func().Outermost()
	switch {
	case entry == holder:
		return 0
	case entry.Recv != nil && holder.Recv != nil && entry.Recv.Deref().Origin == holder.Recv.Deref().Origin:
		return 1
	case entry.Pos.File == holder.Pos.File:
		return 2
	}
	return 3
}

func appendNew(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

// list joins up to three words, and counts any more.
func list(words []string) string {
	switch n := len(words); {
	case n == 1:
		return words[0]
	case n <= 3:
		return strings.Join(words[:n-1], ", ") + " and " + words[n-1]
	default:
		return fmt.Sprintf("%s, %s and %d more", words[0], words[1], n-2)
	}
}

func (h heading) sentence(group []difference) string {
	what, isPlural := describe(group)
	is, has := "is", "has"
	if isPlural {
		is, has = "are", "have"
	}
	always := ""
	isPartly := func(d difference) bool { return d.partly }
	if slices.ContainsFunc(group, isPartly) {
		always = "always "
	}
	under := "under " + h.lock
	switch {
	case h.family == returns && h.verdict == nowUnder:
		return "can now return with " + h.lock + " held"
	case h.family == returns:
		return "no longer returns with " + h.lock + " held"
	case h.family == take:
		return h.lockSentence(group)
	}
	switch h.verdict {
	case nowUnder:
		if h.sometimes {
			return fmt.Sprintf("%s can now be %s", what, under)
		}
		return fmt.Sprintf("%s %s now %s%s", what, is, always, under)
	case notUnder:
		return fmt.Sprintf("%s %s no longer %s%s", what, is, always, under)
	case nowExclusive:
		return fmt.Sprintf("%s %s now under the write lock of %s, not the read lock", what, is, h.lock)
	case nowShared:
		return fmt.Sprintf("%s can now be under the read lock of %s, not the write lock", what, h.lock)
	case moreUnder:
		return fmt.Sprintf("%s %s %s in more places, though not in all", what, is, under)
	case fewerUnder:
		return fmt.Sprintf("%s %s outside %s in more places", what, is, h.lock)
	case nowReleased:
		return fmt.Sprintf("%s is now released on a panic in %s", h.lock, what)
	case notReleased:
		return fmt.Sprintf("%s is no longer released on a panic in %s", h.lock, what)
	case gainsWayOut:
		return fmt.Sprintf("%s now %s a way out: %s", what, has, h.detail)
	case losesWayOut:
		return fmt.Sprintf("%s %s lost a way out: %s", what, has, h.detail)
	case newBuffer:
		return fmt.Sprintf("%s now %s %s", what, has, h.detail)
	case nowAtomic:
		return "access to " + list(subjectNames(group)) + " is now atomic"
	case notAtomic:
		return "access to " + list(subjectNames(group)) + " is no longer " + always + "atomic"
	}
	if h.lock != "" {
		what += " " + under
	} else if h.family == write {
		what += " with no lock held"
	}
	if h.verdict == appears {
		return fmt.Sprintf("%s %s new", what, is)
	}
	return fmt.Sprintf("%s %s gone", what, is)
}

func (h heading) lockSentence(group []difference) string {
	takes := "takes "
	if group[0].fact.op == asOnce {
		takes = "calls Do of "
	}
	switch h.verdict {
	case moreSections, fewerSections:
		return h.sectionSentence(group)
	case newMode:
		return "now takes " + h.lock + " " + h.detail
	case appears:
		return "now " + takes + h.lock
	case goes:
		return "no longer " + takes + h.lock
	case nowUnder:
		return "now takes " + list(subjectNames(group)) + " while it holds " + h.lock
	}
	return "no longer takes " + list(subjectNames(group)) + " while it holds " + h.lock
}

// describe words the subjects of a group: "the write of a and the reads of b and c".
func describe(group []difference) (text string, isPlural bool) {
	var nouns, told []string
	names := map[string][]string{}
	for _, d := range group {
		noun, name := words(d.fact)
		if d.fact.action.isPlainAccess() {
			// Writes come first, and make the reads of the same field go without saying.
			base := holder(name)
			if slices.Contains(told, base) {
				continue
			}
			told = append(told, base)
		}
		nouns, names[noun] = appendNew(nouns, noun), appendNew(names[noun], name)
	}
	phrases := mapped(nouns, func(noun string) string {
		objects := names[noun]
		isPlural = isPlural || len(objects) > 1
		if noun == "" {
			return list(objects)
		}
		if i := strings.LastIndexByte(noun, ' '); len(objects) > 1 {
			noun = noun[:i] + "s" + noun[i:]
		}
		return "the " + noun + " " + list(objects)
	})
	return list(phrases), isPlural || len(phrases) > 1
}

// words returns a noun with its preposition, which may be empty, and what follows it.
func words(f *fact) (noun, name string) {
	switch f.action {
	case callback:
		return "call of", calleeName(f)
	case library:
		return "call of", f.name
	case write:
		return "write of", f.name
	case read:
		return "read of", f.name
	case use:
		return "use of", f.name
	case atomic:
		return "atomic " + f.op, f.name
	case signal:
		return f.op, spell(f.name, f.at.Text)
	case spawn:
		return "", "the start of a goroutine"
	case panics:
		return "", "its own code"
	case wait:
		return "", describeWait(f)
	}
	return "", f.name
}

func describeWait(f *fact) string {
	cases, article := minus(f.cases(), []string{noWait}), "the "
	if len(cases) < len(f.cases()) {
		article = "the non-blocking "
	}
	if len(cases) > 1 {
		return article + "select on " + list(mapped(cases, func(c string) string { return caseObject(c, "") }))
	}
	_, text, _ := strings.Cut(describeCases(cases, f.at), " ")
	return article + text
}

func subjectNames(group []difference) (names []string) {
	for _, d := range group {
		names = appendNew(names, cmp.Or(d.fact.name, "another lock"))
	}
	return names
}

func calleeName(f *fact) string {
	name := spell(f.name, f.at.Text)
	switch {
	case f.op == "":
		return cmp.Or(name, "a function value")
	case name == "" || strings.HasSuffix(name, "."+f.op):
		return cmp.Or(name, f.op)
	}
	return name + "." + f.op
}

// spell prefers the text of the source to a name that is not that of a field or variable.
func spell(name, text string) string {
	switch {
	case isDeclaredName(name) || name == aTimer:
		return name
	case strings.HasPrefix(name, argument):
		return cmp.Or(text, "an argument")
	}
	return cmp.Or(text, name)
}

func describeCases(cases []string, at *model.Instr) string {
	text := at.Text
	if at.Op == model.OpSelect && len(at.Cases) == 1 {
		text = at.Cases[0].Text
	}
	return list(mapped(cases, func(c string) string {
		op, _, _ := strings.Cut(c, "\t")
		if c == sleeping || c == noWait {
			return op
		}
		return op + " " + caseObject(c, text)
	}))
}

// caseObject names what one case of a wait waits on.
func caseObject(c, text string) string {
	op, name, _ := strings.Cut(c, "\t")
	if op == waiting {
		return cmp.Or(spell(name, text), "other goroutines")
	}
	return cmp.Or(spell(name, text), "a channel")
}

func bufferChange(from, to string) string {
	size := func(s string) string {
		switch s {
		case "":
			return "a buffer"
		case "0":
			return "no buffer"
		}
		return "a buffer of " + s
	}
	return size(to) + ", where it had " + size(from)
}

// sectionSentence gives the numbers of critical sections if the whole group has the same.
func (h heading) sectionSentence(group []difference) string {
	was, is := group[0].counts[0], group[0].counts[1]
	switch isUniform := !slices.ContainsFunc(group, func(d difference) bool { return d.counts != group[0].counts }); {
	case isUniform && was == 1:
		return fmt.Sprintf("%s was held for one critical section, and now for %s", h.lock, sections(is))
	case isUniform && is == 1:
		return fmt.Sprintf("%s is now held for one critical section, not %s", h.lock, sections(was))
	case h.verdict == moreSections:
		return h.lock + " is now held for more critical sections in one call"
	}
	return h.lock + " is now held for fewer critical sections in one call"
}

func sections(n int) string {
	if n == many {
		return "one in each round of a loop"
	}
	return fmt.Sprintf("up to %d", n)
}
