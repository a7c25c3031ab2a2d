package cover

import (
	"cmp"
	"maps"
	"slices"
	"strings"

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
	if d.in, d.role = p.newEntry.rootOf(f); inOld && len(p.newEntry.roots)+len(p.oldEntry.roots) > 2 {
		d.in, d.role = p.oldEntry.rootOf(f)
	}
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

// compareBuffers compares the capacity of the channels on which a wait sends.
func (p *pair) compareBuffers(s subject) {
	for _, c := range s.cases() {
		name, ok := strings.CutPrefix(c, sending+"\t")
		was, is := p.old.buffers[name], p.now.buffers[name]
		if !ok || was == nil || is == nil || !p.now.isOwn(name) || len(was.sizes)+len(is.sizes) > 2 {
			continue
		}
		from, to := was.sizes[0], is.sizes[0]
		if from != to && from != unknownSize && to != unknownSize && (from == "0" || to == "0" || from != "" && to != "") {
			f := &fact{subject: subject{action: wait, name: c}, at: is.at, near: is.at}
			p.report(newBuffer, "", f, false).detail = bufferChange(from, to)
		}
	}
}

// pairOff removes each subject that went, together with the first that came and matches it.
func (p *pair) pairOff(went, came []subject, match func(old, now subject) bool) (_, _ []subject) {
	went = slices.DeleteFunc(went, func(old subject) bool {
		i := slices.IndexFunc(came, func(now subject) bool { return old.action == now.action && match(old, now) })
		if i >= 0 {
			came = slices.Delete(came, i, i+1)
		}
		return i >= 0
	})
	return went, came
}

// pairWaits compares the waits that differ in some of their cases, the most alike first,
// and returns the other subjects.
func (p *pair) pairWaits(went, came []subject) (_, _ []subject) {
	isOther := func(s subject) bool { return s.action != wait }
	oldWaits, newWaits := slices.DeleteFunc(slices.Clone(went), isOther), slices.DeleteFunc(slices.Clone(came), isOther)
	var pairs [][2]subject
	for _, old := range oldWaits {
		for _, now := range newWaits {
			if likeness(old, now) > 0 {
				pairs = append(pairs, [2]subject{old, now})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b [2]subject) int { return cmp.Compare(likeness(b[0], b[1]), likeness(a[0], a[1])) })
	for _, x := range pairs {
		if i, j := slices.Index(went, x[0]), slices.Index(came, x[1]); i >= 0 && j >= 0 {
			went, came = slices.Delete(went, i, i+1), slices.Delete(came, j, j+1)
			p.compareWaits(x[0], x[1])
		}
	}
	return went, came
}

// likeness returns the share of their cases that two waits have in common, or 0 if they are
// unlikely to be the same statement.
func likeness(old, now subject) float64 {
	lost, gained := minus(old.cases(), now.cases()), minus(now.cases(), old.cases())
	kept := minus(old.cases(), lost)
	share := float64(len(kept)) / float64(len(kept)+len(lost)+len(gained))
	if slices.Equal(kept, []string{noWait}) || len(lost) > 0 && len(gained) > 0 && share < 1.0/3 {
		return 0
	}
	return share
}

func (p *pair) compareWaits(old, now subject) {
	lost, gained := minus(old.cases(), now.cases()), minus(now.cases(), old.cases())
	kept := minus(old.cases(), lost)
	f := *p.after[now][0]
	f.name = waitName(kept)
	switch oldSite := p.before[old][0].at; {
	case len(lost) == 0:
		p.report(gainsWayOut, "", &f, false).detail = describeCases(gained, f.at)
	case len(gained) == 0:
		p.report(losesWayOut, "", &f, false).detail = describeCases(lost, oldSite)
	default:
		p.report(gainsWayOut, "", &f, false).detail = describeCases(gained, f.at) + ", in place of " + describeCases(lost, oldSite)
	}
	p.compareCover(p.before[old], p.after[now])
}

// isRespelt reports whether two subjects may be one, of which a version does not show the
// field or variable, and if so compares them.
func (p *pair) isRespelt(old, now subject) bool {
	if old.op != now.op || old.action != callback && old.action != wait && old.action != signal {
		return false
	}
	lost, gained := minus(old.names(), now.names()), minus(now.names(), old.names())
	isVague := func(name string) bool { return name == localChan || name == "" || strings.HasPrefix(name, argument) }
	if old.action == wait && len(old.cases()) != len(now.cases()) {
		return false
	}
	isSame := old.action != wait && len(lost)+len(gained) == 0 // one callback has become a list of them
	if !isSame && (len(lost) == 0 || len(gained) == 0 || !slices.ContainsFunc(slices.Concat(lost, gained), isVague)) {
		return false
	}
	if old.action == callback {
		p.compareCover(p.before[old], p.after[now])
	}
	return true
}

// isReplacedCall reports whether one call of unknown code stands for another under the same locks.
func (p *pair) isReplacedCall(old, now subject) bool {
	return (old.action == library || old.action == callback) && slices.Equal(p.before[old].locks(), p.after[now].locks())
}

func minus(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return slices.Contains(others, s) })
}

// compareAtomicity finds plain accesses that became atomic and the reverse, and returns the other subjects.
func (p *pair) compareAtomicity(went, came []subject) (_, _ []subject) {
	done := map[string]bool{}
	for _, s := range slices.Concat(went, came) {
		if done[s.name] || s.action != read && s.action != write {
			continue
		}
		isAtomic := func(t subject) bool {
			isSame := holder(t.name) == holder(s.name)
			return t.action == atomic && isSame && (t.op == atomicLoad) == (s.action == read)
		}
		if now := p.after.having(isAtomic); p.after[s] == nil && len(now) > 0 {
			p.report(nowAtomic, "", now[0], false)
			done[s.name], done[now[0].name] = true, true
		} else if old := p.before.having(isAtomic); p.before[s] == nil && len(old) > 0 {
			p.report(notAtomic, "", p.after[s][0], false).partly = len(p.after.having(isAtomic)) > 0
			done[s.name], done[old[0].name] = true, true
		}
	}
	isDone := func(s subject) bool { return done[s.name] && (s.action == atomic || s.action.isPlainAccess()) }
	return slices.DeleteFunc(went, isDone), slices.DeleteFunc(came, isDone)
}

// lone reports a subject that the other version lacks, if it concerns other goroutines.
func (p *pair) lone(list facts, other table, inOld bool) {
	s, v := list[0].subject, appears
	if inOld {
		v = goes
	}
	if other[subject{benign, s.name, s.op}] != nil && (s.action == callback || s.action.isPlainAccess()) {
		return
	}
	isVague := func(t subject) bool {
		return t.action == s.action && slices.Contains(t.names(), "") && t.name != sleeping
	}
	switch s.action {
	case callback, library:
		for _, lock := range list.locks() {
			if under := list.in(lock, held); len(under) > 0 && len(other.having(isVague).in(lock, held)) == 0 {
				p.report(v, lock, under[0], inOld)
			}
		}
	case read, write, use:
		i := slices.IndexFunc(list, func(f *fact) bool { return len(f.held) == 0 })
		if i >= 0 && p.contended[s.name] {
			p.report(v, "", list[i], inOld)
		}
	case wait:
		if !isPoll(s) {
			p.reportUnder(v, list, inOld)
		}
	case signal, spawn:
		p.report(v, "", list[0], inOld)
	case atomic:
		if s.name != "" && other[subject{atomic, "", s.op}] == nil {
			p.report(v, "", list[0], inOld)
		}
	case take:
		if s.name != "" && !p.explained[s.name] && len(other.having(isVague)) == 0 {
			p.report(v, s.name, list[0], inOld)
		}
	}
}

// isPoll reports whether s neither waits nor sends.
func isPoll(s subject) bool {
	return slices.Contains(s.cases(), noWait) && !strings.Contains(s.name, sending)
}

// reportUnder reports a subject with the first lock that is held at it, if any.
func (p *pair) reportUnder(v verdict, list facts, inOld bool) {
	if locks := list.locks(); len(locks) > 0 {
		p.report(v, locks[0], list.in(locks[0], held)[0], inOld)
	} else {
		p.report(v, "", list[0], inOld)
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

// compareTallies finds critical sections that were split or joined. The longest path may be
// one that cannot run, so the number of places that lock, or a loop, must bear it out.
func (p *pair) compareTallies() {
	if len(p.oldEntry.roots) != 1 || len(p.newEntry.roots) != 1 {
		return
	}
	before, ok1 := p.oldEntry.roots[0].tallies()
	after, ok2 := p.newEntry.roots[0].tallies()
	if !ok1 || !ok2 {
		return
	}
	for _, lock := range slices.Sorted(maps.Keys(after)) {
		was, is := before[lock], after[lock]
		isLooped := max(was.most, is.most) == many && min(was.most, is.most) == 1
		if lock == "" || was.most == 0 || was.most == is.most || !isLooped && (is.most-was.most)*(is.sites-was.sites) <= 0 {
			continue
		}
		takes := p.after.having(func(s subject) bool { return s.action == take && s.name == lock })
		last := slices.MaxFunc(takes, func(f, g *fact) int { return position(f).Compare(position(g)) })
		v := fewerSections
		if is.most > was.most {
			v = moreSections
		}
		d := p.report(v, lock, last, false)
		d.counts, d.isMinor = [2]int{was.most, is.most}, min(was.most, is.most) > 1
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
