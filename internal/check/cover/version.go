package cover

import (
	"fmt"
	"strings"

	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/unit"
)

// Beyond these bounds a function is walked once more, with nothing known.
const (
	maxContexts    = 200 // of one function
	maxAllContexts = 50_000
)

// A version holds the facts of one version of the package.
type version struct {
	unit    *unit.Unit
	renamed *rename.Names
	share   *share.Info
	locks   *locks.Survey

	roots    map[string]*context // the entry points, by key
	contexts []*context
	buffers  map[string]*buffer   // by the name of a channel
	sources  map[string][]string  // by the name of a callback: the parameters that supply it
	declared map[string]bool      // the keys of the functions
	own      map[string]bool      // the names that the package declares
	avoided  map[*model.Func]bool // the guesses that the current traversal does not follow
	visits   int                  // counts the traversals of the contexts

	// Answers that are computed on first use.
	byKey    map[contextKey]*context
	counts   map[*model.Func]int
	closures map[contextKey]*closure
	stored   map[*model.Func]*closure
	results  map[resultKey]origin
	holdings map[contextKey]*locks.Holdings
	names    map[string]string
	keys     map[*model.Func]string
}

// A context is a function as it runs with certain arguments and under certain locks.
type context struct {
	fn    *model.Func
	given []origin
	held  lockset
	via   *model.Instr // for a function of another package, the call that left this one

	facts   facts
	exits   facts // its returns, which matter for an entry alone
	calls   []edge
	starts  []*context // goroutines
	handsOn []*context // function values that outside code may call

	isStarted bool // some context has it among its starts
	visit     int  // the last traversal that came here
	tally     tallyState
}

type edge struct {
	at *model.Instr
	to *context

	isGuess bool // the call has other targets too
}

type contextKey struct {
	fn            *model.Func
	origins, held string
	via           *model.Instr
}

// survey gathers the facts of u, under the names that renamed gives.
func survey(u *unit.Unit, renamed *rename.Names) *version {
	v := &version{
		unit: u, renamed: renamed, share: share.Of(u.Program), locks: locks.NewSurvey(u),
		roots: map[string]*context{}, buffers: map[string]*buffer{}, sources: map[string][]string{}, own: map[string]bool{},
		declared: map[string]bool{},
		byKey:    map[contextKey]*context{}, counts: map[*model.Func]int{}, closures: map[contextKey]*closure{},
		stored: map[*model.Func]*closure{}, results: map[resultKey]origin{},
		holdings: map[contextKey]*locks.Holdings{}, names: map[string]string{}, keys: map[*model.Func]string{},
	}
	for _, f := range u.Funcs {
		v.declared[v.keyOf(f)] = true
		isMain := u.Name == "main" && f.Short == "main"
		if f.Parent == nil && f.Body() != nil && !f.Is(model.InTest) && (isMain || v.share.IsOpen(f)) {
			v.roots[v.keyOf(f)] = v.context(f, arguments(f), nil, nil)
		}
	}
	if u.Init != nil && u.Init.Body() != nil {
		v.roots["init"] = v.context(u.Init, nil, nil, nil)
	}
	for i := 0; i < len(v.contexts); i++ { // a walk adds to them
		v.walk(v.contexts[i])
	}
	v.markLocking()
	return v
}

func (v *version) context(fn *model.Func, given []origin, held lockset, via *model.Instr) *context {
	key := contextKey{fn, originsKey(given), held.key(), via}
	if v.byKey[key] == nil && (v.counts[fn] >= maxContexts || len(v.contexts) >= maxAllContexts) {
		given, held, via = nil, anyLock, nil
		key = contextKey{fn: fn, held: held.key()}
	}
	if v.byKey[key] == nil {
		v.byKey[key] = &context{fn: fn, given: given, held: held, via: via}
		v.contexts = append(v.contexts, v.byKey[key])
		v.counts[fn]++
	}
	return v.byKey[key]
}

// keyOf names a declared function alike in both versions: "Cache.Add".
func (v *version) keyOf(f *model.Func) string {
	if v.keys[f] == "" {
		key := f.Ident
		if f.Recv != nil {
			key = model.ShortClass(f.Recv.Deref().Origin) + "." + key
		}
		v.keys[f] = v.renamed.Of(key)
	}
	return v.keys[f]
}

// nameOf names a class alike in both versions: "Cache.lock", or "list.List.len" for one of
// another package.
func (v *version) nameOf(class string) string {
	name, ok := v.names[class]
	if !ok {
		name = class[strings.LastIndexByte(class, '/')+1:]
		if v.unit.Declares(class) {
			name = v.renamed.Of(strings.TrimPrefix(class, v.unit.Path+"."))
			v.own[holder(name)] = true
		}
		v.names[class] = name
	}
	return name
}

func (v *version) isOwn(name string) bool { return v.own[holder(name)] }

// isLocal reports whether the source of f is in the package, or f is a wrapper with none.
func (v *version) isLocal(f *model.Func) bool {
	return f.Is(model.Local) || f.Is(model.Synthetic) && (f.Pkg == v.unit.Path || f.Pkg == "")
}

// flags returns the arguments of c that are constant, and may choose among its paths.
func (c *context) flags() (flags []locks.Flag) {
	for slot, o := range c.given {
		if o.constant == isBool || o.constant == isEnum {
			flags = append(flags, locks.Flag{Slot: slot, Value: o.number, IsBool: o.constant == isBool})
		}
	}
	return flags
}

// holdingsOf returns what package locks says of c, or nil if it gave up. It reports false
// if there is no need to ask.
func (v *version) holdingsOf(c *context) (*locks.Holdings, bool) {
	flags := c.flags()
	if len(flags) == 0 && !v.locks.MayLock(c.fn) {
		return nil, false
	}
	key := contextKey{fn: c.fn, origins: fmt.Sprint(flags)}
	h, ok := v.holdings[key]
	if !ok {
		h = v.locks.Holdings(c.fn, flags)
		v.holdings[key] = h
	}
	return h, true
}
