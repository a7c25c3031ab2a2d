package cover

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A verdict is what became of a subject.
type verdict uint8

const (
	nowUnder verdict = iota
	notUnder
	nowReleased // by a panic
	notReleased
	gainsWayOut
	losesWayOut
	newBuffer
	nowAtomic
	notAtomic
	nowExclusive
	nowShared
	moreUnder
	fewerUnder
	moreSections
	fewerSections
	newMode
	appears
	goes
)

// A difference is what became of one subject in one entry.
type difference struct {
	verdict verdict
	lock    string
	fact    *fact
	inOld   bool

	partly    bool   // it was so in some places already, or still is not in all
	sometimes bool   // it is so in some places only
	detail    string // the rest of the message, for the verdicts that need one
	counts    [2]int // of critical sections, before and after
	isMinor   bool   // it is unlikely to be what the change was for

	role role
	in   *model.Func
	size int // the number of subjects of the entry, which is lower for one that does little else
}

// A heading is shared by the differences that make one Change.
type heading struct {
	verdict   verdict
	family    action
	lock      string
	detail    string
	sometimes bool
}

func (d difference) heading() heading {
	family := d.fact.action
	switch {
	case d.verdict == nowAtomic || d.verdict == notAtomic:
		family = atomic
	case family.isPlainAccess() || family == atomic && d.verdict < appears:
		family = write
	case family == spawn:
		family = signal
	case family == panics || family == library && d.verdict < appears:
		family = callback
	}
	return heading{d.verdict, family, d.lock, d.detail, d.sometimes}
}

var kinds = map[action]string{
	callback: "call", library: "call", write: "access", atomic: "atomic",
	wait: "wait", signal: "signal", take: "nesting", returns: "return",
}

func (h heading) kind() string {
	switch {
	case h.verdict == nowReleased || h.verdict == notReleased:
		return "panic"
	case h.verdict == moreSections || h.verdict == fewerSections:
		return "section"
	case h.family == take && h.verdict >= newMode:
		return "lock"
	}
	return kinds[h.family]
}

// rank is lower for what tells more of the purpose of a change. What happened to code that
// both versions have comes before code that was added or deleted.
func (d difference) rank() int {
	a := d.fact.action
	switch {
	case d.isMinor:
		return 7
	case a == returns:
		return 0
	case d.verdict <= notAtomic && a != take && a != library && (a != atomic || d.verdict >= nowAtomic):
		return 1
	case d.verdict <= nowShared || d.verdict == moreSections || d.verdict == fewerSections:
		return 2
	case d.verdict <= newMode:
		return 3
	case a == take || a == wait || a == callback:
		return 4
	case a == signal || a == spawn:
		return 5
	}
	return 6
}

// merge makes one Change of the differences under each heading.
func merge(differences []difference) (changes []Change) {
	slices.SortStableFunc(differences, func(d, e difference) int {
		return cmp.Or(
			cmp.Compare(d.rank(), e.rank()), cmp.Compare(d.fact.action, e.fact.action),
			cmp.Compare(d.verdict, e.verdict), cmp.Compare(d.role, e.role),
		)
	})
	var headings []heading
	groups := map[heading][]difference{}
	for _, d := range differences {
		h := d.heading()
		if groups[h] == nil {
			headings = append(headings, h)
		}
		groups[h] = append(groups[h], d)
	}
	for _, h := range headings {
		group := groups[h]
		functions, who := entryNames(group)
		changes = append(changes, Change{
			Kind: h.kind(), Functions: functions, Lock: h.lock, Message: who + ": " + h.sentence(group),
			Pos: position(group[0].fact), InOld: group[0].inOld,
		})
	}
	return changes
}
