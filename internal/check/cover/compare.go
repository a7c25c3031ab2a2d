package cover

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A comparison collects the differences between two versions.
type comparison struct {
	old, now    *version
	written     map[string]bool // in either version, once other code can see it
	contended   map[string]bool // in both versions, by the evidence of [version.contended]
	differences []difference
}

func newComparison(old, now *version) *comparison {
	c := &comparison{old: old, now: now, written: map[string]bool{}, contended: old.contended()}
	for _, x := range slices.Concat(old.contexts, now.contexts) {
		for _, f := range x.facts {
			if (f.action == write || f.action == atomic && f.op != atomicLoad) && x.fn.Ident != "init" {
				c.written[f.name] = true
			}
		}
	}
	still := now.contended()
	maps.DeleteFunc(c.contended, func(name string, _ bool) bool { _, ok := still[name]; return !ok })
	for name := range c.contended {
		c.contended[name] = c.contended[name] || still[name]
	}
	return c
}

// contended tells, of each name that is accessed, whether goroutines are seen to share it:
// it is written under a lock, atomically, or by a goroutine of the package.
func (v *version) contended() map[string]bool {
	names := map[string]bool{}
	changes := func(f *fact) bool { return f.action == write || f.action == use || f.action == atomic }
	v.beginTraversal(nil)
	for _, c := range v.contexts {
		for _, f := range c.facts {
			names[f.name] = names[f.name] || changes(f) && (len(f.held) > 0 || f.action == atomic)
		}
		for _, g := range c.starts {
			v.traverse(g, func(c *context) {
				for _, f := range c.facts {
					names[f.name] = names[f.name] || changes(f)
				}
			})
		}
	}
	return names
}

// matters leaves out the reads of what never changes.
func (c *comparison) matters(f *fact) bool { return f.action != read || c.written[f.name] }

// A pair is the two versions of one entry.
type pair struct {
	*comparison
	oldEntry, newEntry *entry
	before, after      table
	explained          map[string]bool // the locks of which a difference has been found
}

func (c *comparison) compare(old, now *entry) {
	p := &pair{c, old, now, old.table(c.matters), now.table(c.matters), map[string]bool{}}
	for _, s := range slices.SortedFunc(maps.Keys(p.after), subject.compare) {
		if p.before[s] != nil && s.action != benign && (s.action != atomic || s.name != "") {
			p.compareCover(p.before[s], p.after[s])
			p.compareBuffers(s)
		}
	}
	p.compareModes()
	went, came := p.before.only(p.after), p.after.only(p.before)
	went, came = p.pairOff(went, came, p.isRespelt)
	went, came = p.pairWaits(went, came)
	went, came = p.pairOff(went, came, p.isReplacedCall)
	went, came = p.compareAtomicity(went, came)
	for _, s := range came {
		p.lone(p.after[s], p.before, false)
	}
	for _, s := range went {
		p.lone(p.before[s], p.after, true)
	}
	p.compareTallies()
}

// report notes a difference that shows at f, which is of the old version if inOld is set.
func (p *pair) report(v verdict, lock string, f *fact, inOld bool) *difference {
	d := difference{verdict: v, lock: lock, fact: f, inOld: inOld, size: len(p.after)}
	named := p.newEntry
	if inOld && len(p.newEntry.roots)+len(p.oldEntry.roots) > 2 {
		named = p.oldEntry
	}
	d.in, d.role = named.rootOf(f)
	if f.near != f.at && !p.old.isOwn(lock) && !p.now.isOwn(lock) && !slices.ContainsFunc(f.names(), p.now.isOwn) {
		return &d // it is all inside another package, whose own comparison shows it
	}
	d.isMinor = f.action == read && !p.contended[f.name]
	p.explained[lock] = p.explained[lock] || !d.isMinor
	p.differences = append(p.differences, d)
	return &p.differences[len(p.differences)-1]
}

const held = shared | exclusive

// compareCover compares the locks that are held at a subject that both versions have.
func (p *pair) compareCover(before, after facts) {
	a := after[0].action
	for _, lock := range slices.Concat(before, after).locks() {
		was, is := before.modes(lock), after.modes(lock)
		if (was|is)&unsure != 0 {
			continue
		}
		if a == callback || a == panics {
			p.comparePanics(lock, before.in(lock, held), after.in(lock, held))
		}
		switch {
		case a == panics || after[0].op == asOnce:
		case a.isPlainAccess() || a == atomic:
			p.compareProtection(lock, before, after)
		default:
			p.compareExposure(lock, before, after)
		}
	}
}

// compareProtection is for data, where the weakest cover counts.
func (p *pair) compareProtection(lock string, before, after facts) {
	was, is := before.modes(lock), after.modes(lock)
	switch {
	case was&free != 0 && is&free == 0:
		p.report(nowUnder, lock, after[0], false).partly = was != free
	case was&free == 0 && is&free != 0:
		p.report(notUnder, lock, after.in(lock, free)[0], false).partly = is != free
	case was&shared != 0 && is&held == exclusive && is&free == 0:
		p.report(nowExclusive, lock, after[0], false)
	case was == exclusive && is&shared != 0:
		p.report(nowShared, lock, after.in(lock, shared)[0], false)
	default:
		p.compareShares(lock, before, after)
	}
}

// compareExposure is for calls, waits and signals, where any cover counts.
func (p *pair) compareExposure(lock string, before, after facts) {
	was, is := before.modes(lock), after.modes(lock)
	switch {
	case was == free && is != free:
		p.report(nowUnder, lock, after.in(lock, held)[0], false).sometimes = is&free != 0
	case was != free && is == free:
		p.report(notUnder, lock, after[0], false)
	case after[0].action == returns || after[0].action == take:
	case was&free != 0 && is&free == 0:
		p.report(nowUnder, lock, after[0], false).partly = true
	case was&free == 0 && is&free != 0:
		p.report(notUnder, lock, after.in(lock, free)[0], false).partly = true
	default:
		p.compareShares(lock, before, after)
	}
}

// compareShares finds statements that crossed a lock while others of their subject stayed.
// Extracting or inlining a helper changes their numbers too, but not in opposite directions.
func (p *pair) compareShares(lock string, before, after facts) {
	under, outside := after.in(lock, held), after.in(lock, free)
	switch gain := under.sites() - before.in(lock, held).sites(); {
	case gain != before.in(lock, free).sites()-outside.sites():
	case gain > 0:
		p.report(moreUnder, lock, under[0], false)
	case gain < 0:
		p.report(fewerUnder, lock, outside[0], false)
	}
}

// comparePanics compares what becomes of a lock if a subject under it panics.
func (p *pair) comparePanics(lock string, before, after facts) {
	if len(before) == 0 || len(after) == 0 {
		return
	}
	leaks := func(f *fact) bool { h, _ := f.held.find(lock); return !h.deferred }
	switch leaked, i := slices.ContainsFunc(before, leaks), slices.IndexFunc(after, leaks); {
	case leaked && i < 0:
		p.report(nowReleased, lock, after[0], false)
	case !leaked && i >= 0:
		p.report(notReleased, lock, after[i], false)
	}
}

// compareModes finds the locks that are taken in another mode, unless what they cover has said so.
func (p *pair) compareModes() {
	isExclusive := func(f *fact) bool { return f.op == forWriting }
	for _, f := range p.after.having(func(s subject) bool { return s.action == take && s.name != "" }) {
		s := subject{action: take, name: f.name}
		was, is := slices.ContainsFunc(p.before[s], isExclusive), slices.ContainsFunc(p.after[s], isExclusive)
		if p.before[s] != nil && was != is && isExclusive(f) == is && !p.explained[f.name] {
			p.report(newMode, f.name, f, false).detail = f.op
		}
	}
}

// position returns the place in the package's source that is nearest to f.
func position(f *fact) model.Pos {
	for _, in := range slices.Backward(f.near.Block.Instrs[:f.near.Seq+1]) {
		if in.Pos.IsValid() {
			return in.Pos
		}
	}
	return f.near.Func().Pos
}
