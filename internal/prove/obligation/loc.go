package obligation

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A loc is a variable, a part of one, a channel or a map.
//
// A loc that the run allocated is exactly one object. A foreign loc is one that it
// found, and may be the same as any other foreign loc or any loc that has escaped.
// So wherever the run loses track of a value, it lets that value escape.
//
// The flags are set for good and on every path, which errs on the safe side.
type loc struct {
	id, born int
	typ      *model.Type
	name     string
	site     *site
	made     model.Pos
	owner    *thread // that allocated it; nil if it is foreign
	isNil    smt.Term

	// variable tells a variable of channel type from a channel, which has the same typ.
	variable bool

	parent *loc
	parts  map[any]*loc // by field number or index term

	class    string       // the field or package variable that it is
	holder   string       // the field or package variable in which a reference to it was seen
	seen     *model.Value // a value that refers to it, by which to ask package share
	path     string       // as in source
	constant bool         // it is assigned only while its struct is being built
	fixed    value        // the content of a foreign constant, once it has been read

	escaped  bool // code that the run does not see may reach it
	lent     bool // a summarised function may reach it
	passed   bool // a lock, wait group or channel that such a function is handed by itself
	visited  bool // a goroutine other than the owner uses it
	visitor  int  // the id of that goroutine, or -1 if there are several
	taken    bool // that goroutine writes to it
	appended bool // an array that append may have copied

	written     bool // by some goroutine
	used        bool // a lock, wait group or channel on which some operation has been run
	copiedInUse *Fault
	sentUnder   *unit.Directive // a channel invariant that describes it to the receiver of a message

	level   *level          // its place in the wait order, if that is settled
	spoiled map[role]*Fault // why the obligations on it cannot be relied on

	kin      *loc     // a loc that may be the same channel, and whose wait levels it has
	carrier  *carrier // of the passengers in its messages or elements
	unpacked bool     // a struct that came with passengers in it
	ghost    bool     // a counter that the program does not have
	hasGaps  bool     // see collections.noteView

	seat       *seat    // of a channel in a slice
	fillers    []filler // of a map
	hasRepeats bool     // a collection that may have one channel in two elements

	lastAdd       int  // of a wait group: when it was last added to
	addedByOthers bool // than its owner
	isAwaited     bool
	isStandIn     bool // a wait group, by the name that the receiver of a message has for it

	channel *channel
	done    ref  // of a context that the run made
	context bool // done is set
	latch   *latch
	tally   *tally
	awaited []node // on a condition variable
	once    *once

	isGain    bool                  // see atomicFloor
	hop       hop                   // of a node that was reached by a link
	deadlines map[string][]smt.Term // of a net.Conn: by method, conditions under which it has one
	backings  []backing             // of a function or an interface
}

func (l *loc) isExposed() bool { return l.owner == nil || l.escaped || l.lent }

func (l *loc) isChannel() bool { return l.typ.Kind == model.Chan && !l.variable }

// isUntouched reports whether a lock or a wait group is still as it was made.
func (l *loc) isUntouched() bool {
	return !l.isExposed() && !l.used && !l.passed && l.spoiled == nil && l.typ.Kind != model.Cond
}

// isPassedIn reports whether a parameter of the root refers to l.
func (l *loc) isPassedIn() bool { return l.seen != nil && l.seen.Kind == model.Param && l.holder == "" }

// changeable reports whether another goroutine, or an unknown alias, may write to l.
func (l *loc) changeable() bool { return l.site.volatile || l.isExposed() && !l.constant }

// whole returns the object of which l is a part, or l itself.
func (l *loc) whole() *loc {
	for l.parent != nil {
		l = l.parent
	}
	return l
}

// isWithin reports whether l is outer or a part of it.
func (l *loc) isWithin(outer *loc) bool {
	return l == outer || l.parent != nil && l.parent.isWithin(outer)
}

func byID(a, b *loc) int { return a.id - b.id }

func (l *loc) source() source { return source{l.name, l.path, l.site, l.born} }

func (l *loc) sortedParts() []*loc {
	if l.parts == nil {
		return nil
	}
	return slices.SortedFunc(maps.Values(l.parts), byID)
}

func (l *loc) rename(name string) {
	if l.site.name == "" {
		l.site.name = name
	}
	l.name = name
}

// labels returns the names by which an order can mention l.
func (l *loc) labels() []string {
	return slices.DeleteFunc([]string{l.class, l.holder}, func(name string) bool { return name == "" })
}

// spoil records that obligations on l prove nothing. That is a fault only if
// something waits for one.
func (l *loc) spoil(f *Fault, roles ...role) {
	if l.spoiled == nil {
		l.spoiled = map[role]*Fault{}
	}
	for _, r := range roles {
		if l.spoiled[r] == nil {
			l.spoiled[r] = f
		}
	}
}

// String names l in a message.
func (l *loc) String() string {
	switch {
	case l.name != "" && l.name[0] != '[':
		return l.name
	case l.site.name != "":
		return l.site.name
	case l.typ.Kind == model.Chan && l.made.IsValid():
		return "the channel made at " + l.made.String()
	case l.typ.Kind == model.Chan:
		return "a channel"
	case l.class != "":
		return model.ShortClass(l.class)
	}
	return "a variable"
}
