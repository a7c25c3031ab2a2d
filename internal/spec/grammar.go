package spec

import (
	"maps"
	"slices"
)

// A form is the syntax of what follows a word.
type form uint8

const (
	bare       form = iota // nothing
	polynomial             // [cas] expression, in which ^ is a power
	expression             //
	chain                  // name << name ...
	signature              // name(name type, ...)
	definition             // view ==> expression or ?
	oneName                //
	twoNames               //
	reason                 // free text
	excuse                 // category, then free text
)

// A rule says how a word is written and where it may stand.
type rule struct {
	form    form
	example string // of what follows the word
	sites   []Site
	where   string // the sites, in words
}

var classRule = rule{bare, "", []Site{OnFunc, OnType, OnInterfaceMethod, OnFuncHolder}, "a function, a type or a field that holds functions"}

var grammar = map[Word]rule{
	WaitFree:        classRule,
	LockFree:        classRule,
	ObstructionFree: classRule,
	StarvationFree:  classRule,
	DeadlockFree:    classRule,
	Bound:           {polynomial, "N-1", []Site{OnFunc, OnType, OnLoop, OnInterfaceMethod, OnFuncHolder}, "a function, a type or a loop"},
	FiniteBlock:     {bare, "", []Site{OnFunc, OnType, OnPackage, OnInterfaceMethod, OnFuncHolder}, "a function, a type, the package, or a field that holds functions"},
	Requires:        {expression, "releases(t.mu)", []Site{OnFunc, OnInterfaceMethod}, "a function or an interface method"},
	Ensures:         {expression, "releases(t.mu)", []Site{OnFunc, OnInterfaceMethod}, "a function or an interface method"},
	Invariant:       {expression, "n >= 0", []Site{OnLoop}, "a loop"},
	Assert:          {expression, "held()", []Site{OnStatement}, "a statement"},
	Channel:         {expression, "sends(msg.reply, -1)", []Site{OnType, OnField, OnStatement}, "a channel type, a channel field or a statement that makes a channel"},
	Order:           {chain, "A.mu << B.mu", []Site{OnPackage, OnType, OnVariable}, "the package, a type or a package variable"},
	View:            {signature, "ticket(t uint64)", []Site{OnType}, "a struct type"},
	Constraint:      {definition, "held() ==> locked", []Site{OnType}, "a struct type"},
	Mutex:           {twoNames, "Lock Unlock", []Site{OnType}, "a struct or integer type"},
	Linearizable:    {oneName, "seqQueue", []Site{OnType}, "a type"},
	Trusted:         {reason, "the hook only sets a gauge", []Site{OnFunc, OnInterfaceMethod, OnFuncHolder}, "a function, an interface method, or a field or type that holds functions"},
	Ignore:          {excuse, "lock-leak the caller unlocks", []Site{OnLine}, "a line"},
}

// categories lists the kinds of finding of each analyzer.
var categories = map[string][]string{
	"finiteblock":     {"lock-leak", "bad-unlock", "self-deadlock", "wait-cycle", "abandoned", "closed-channel", "negative-count", "busy-loop", "held-forever", "contract"},
	"lockfree":        {"stale-cas", "endless-spin", "livelock", "class"},
	"boundedprogress": {"bound"},
	"views":           {"view"},
	"linearizable":    {"history"},
	"directives":      {"annotation"},
}

// AnalyzerOf returns the analyzer whose findings an ignore of name silences, or "" if
// name is neither an analyzer nor a category.
func AnalyzerOf(name string) string {
	for analyzer, list := range categories {
		if name == analyzer || slices.Contains(list, name) {
			return analyzer
		}
	}
	return ""
}

// ignorable returns all that an ignore may name.
func ignorable() []string {
	var names []string
	for _, analyzer := range slices.Sorted(maps.Keys(categories)) {
		names = append(append(names, analyzer), categories[analyzer]...)
	}
	return names
}
